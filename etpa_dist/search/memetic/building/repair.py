"""Make any layout feasible by giving up sharing: more hovers and more routes."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.geometry import renumbered, without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import MIN_HOVER_SPACING_M, Problem
from etpa_dist.model.routes.limits import route_usage
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.search.demand import Demand, hover_demand, own_hovers
from etpa_dist.search.memetic.building.vehicles import at_each_depot
from etpa_dist.search.memetic.kinds import is_plain
from etpa_dist.search.splitting import Tours, split_tours

_MAX_ROUNDS = 30


def demand_of(problem: Problem, layout: Layout) -> Demand:
    return hover_demand(problem, layout.hover_xy, layout.hover_of)


def usage_of(problem: Problem, layout: Layout) -> Floats:
    """By route, at full transmit power."""
    demand = demand_of(problem, layout)
    return route_usage(problem, layout, demand.duration_s, demand.bits)


def associated(problem: Problem, layout: Layout) -> Layout:
    """Under nearest association, give each user to its nearest hover, and drop hovers that crowd another."""
    if not problem.physics.nearest:
        return without_waypoints(layout)
    _, distinct = np.unique(layout.hover_xy, axis=0, return_index=True)
    crowded = KDTree(layout.hover_xy[distinct]).query_pairs(1.001 * MIN_HOVER_SPACING_M, output_type="ndarray")
    kept = np.delete(distinct, crowded[:, 1])
    return without_waypoints(layout._replace(hover_of=kept[KDTree(layout.hover_xy[kept]).query(problem.xy)[1]]))


def repaired(problem: Problem, layout: Layout) -> Layout:
    """A layout within the limits of each hover and each sortie, if this simple way finds one."""

    def repair(part: Problem, of_part: Layout) -> Layout:
        return split_routes(part, *with_sound_hovers(part, of_part))

    return reworked(problem, layout, repair)


def reworked(problem: Problem, layout: Layout, rework: Callable[[Problem, Layout], Layout]) -> Layout:
    """Apply a function that knows only one depot and no skipped users to the routes of each depot."""
    if is_plain(problem):
        return rework(problem, layout)

    def build(part: Problem, users: Ints) -> Layout:
        return rework(part, without_waypoints(layout._replace(hover_of=layout.hover_of[users], crew=None)))

    return at_each_depot(problem, renumbered(layout.hover_of, route_depots(problem, layout)[layout.route_of]), build)


def with_sound_hovers(problem: Problem, layout: Layout) -> tuple[Layout, Demand]:
    demand = demand_of(problem, layout)
    for attempt in range(_MAX_ROUNDS if problem.physics.nearest else 2):
        if not demand.broken.any():
            break
        layout = associated(problem, _broken_up(problem, layout, demand.broken, halve=attempt < 8))
        demand = demand_of(problem, layout)
    return layout, demand


def _broken_up(problem: Problem, layout: Layout, broken: np.ndarray, halve: bool) -> Layout:
    """Replace each broken hover by one for each of its users or, under nearest association, first by two."""
    users = np.flatnonzero(broken[layout.hover_of])
    xy, parent = own_hovers(problem.subset(users)), layout.hover_of[users]
    group = np.arange(len(users))
    if halve and problem.physics.nearest:
        offset = xy - _means(xy, parent)[parent]
        wide = _means(offset**2, parent).argmax(axis=1)[parent]
        keys, group = np.unique(2 * parent + (offset[group, wide] > 0), return_inverse=True)
        xy, parent = _means(xy, group), keys // 2
    return with_more_hovers(layout, xy, parent, users, group)


def with_more_hovers(layout: Layout, xy: Floats, behind: Ints, users: Ints, hover_of_users: Ints) -> Layout:
    """Add hovers, each behind one that is there, and hand some users to them. Hovers left empty are dropped."""
    hover_of = layout.hover_of.copy()
    hover_of[users] = len(layout.hover_xy) + hover_of_users
    position = np.concatenate((np.arange(len(layout.hover_xy)), behind))
    order = np.argsort(position, kind="stable")
    route_start = np.searchsorted(position[order], layout.route_start)
    more = layout.taking(position[order], route_start, renumbered(hover_of, np.argsort(order)))
    return without_waypoints(more._replace(hover_xy=np.vstack((layout.hover_xy, xy))[order]))


def _means(values: Floats, group: np.ndarray) -> Floats:
    counts = np.maximum(np.bincount(group), 1)
    return np.column_stack([np.bincount(group, column) / counts for column in values.T])


def split_routes(problem: Problem, layout: Layout, demand: Demand) -> Layout:
    """Cut each overloaded route, as late as the limits allow."""
    tours = Tours(np.arange(len(layout.hover_xy)), layout.route_of)
    return split_tours(problem, layout.hover_xy, layout.hover_of, demand, tours).layout
