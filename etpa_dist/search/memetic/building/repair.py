"""Make any layout feasible by giving up sharing: more hovers and more routes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.geometry import ground_distances, inside_area, users_per_hover, without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, serve, stored_bits
from etpa_dist.model.problem import MIN_HOVER_SPACING_M, Problem
from etpa_dist.model.service.cpu import ROUNDING

_MAX_ROUNDS = 30


class Loads(NamedTuple):
    """For each hover, at full power."""

    duration_s: Floats
    service_j: Floats
    bits: Floats
    broken: np.ndarray
    """Whether it breaks a limit that no change of routes could mend."""


def hover_loads(problem: Problem, layout: Layout) -> Loads:
    p, count, slack = problem.physics, len(layout.hover_xy), 1 + 10 * ROUNDING
    service = serve(problem.at_full_power(), layout, np.zeros(count))
    bits = np.bincount(layout.hover_of, problem.bits, count).astype(np.float64)
    alone_j = p.hover_w * service.duration_s + 2 * p.flight_j_per_m * np.hypot(*(layout.hover_xy - problem.depot).T)
    broken = (users_per_hover(layout) > p.max_users) | (service.duration_s > p.max_hover_s * slack)
    broken |= (bits > p.storage_bits * slack) | (alone_j > p.battery_j * slack)
    broken[layout.hover_of[ground_distances(problem, layout) > problem.reach * slack + 10 * ROUNDING]] = True
    return Loads(service.duration_s, p.hover_w * service.duration_s + service.users_j, bits, broken)


def associated(problem: Problem, layout: Layout) -> Layout:
    """Under nearest association, give each user to its nearest hover, and drop hovers that crowd another."""
    if not problem.physics.nearest:
        return without_waypoints(layout)
    _, distinct = np.unique(layout.hover_xy, axis=0, return_index=True)
    crowded = KDTree(layout.hover_xy[distinct]).query_pairs(1.001 * MIN_HOVER_SPACING_M, output_type="ndarray")
    kept = np.delete(distinct, crowded[:, 1])
    return without_waypoints(layout._replace(hover_of=kept[KDTree(layout.hover_xy[kept]).query(problem.xy)[1]]))


def repaired(problem: Problem, layout: Layout) -> Layout:
    """A layout within every limit but the fleet's, if this simple way finds one. All users must have a hover."""
    layout, loads = with_sound_hovers(problem, layout)
    return split_routes(problem, layout, loads)


def with_sound_hovers(problem: Problem, layout: Layout) -> tuple[Layout, Loads]:
    loads = hover_loads(problem, layout)
    for attempt in range(_MAX_ROUNDS if problem.physics.nearest else 2):
        if not loads.broken.any():
            break
        layout = associated(problem, _broken_up(problem, layout, loads.broken, halve=attempt < 8))
        loads = hover_loads(problem, layout)
    return layout, loads


def _broken_up(problem: Problem, layout: Layout, broken: np.ndarray, halve: bool) -> Layout:
    """Replace each broken hover by one for each of its users or, under nearest association, first by two."""
    users = np.flatnonzero(broken[layout.hover_of])
    xy, parent = _own_points(problem.subset(users)), layout.hover_of[users]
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
    return without_waypoints(Layout(np.vstack((layout.hover_xy, xy))[order], route_start, np.argsort(order)[hover_of]))


def _means(values: Floats, group: np.ndarray) -> Floats:
    counts = np.maximum(np.bincount(group), 1)
    return np.column_stack([np.bincount(group, column) / counts for column in values.T])


def _own_points(problem: Problem) -> Floats:
    """A hover for each user alone: above it or, where the battery is too small for that, on the way there."""
    above = inside_area(problem, problem.xy)
    alone = Layout(above, np.array([0, problem.size]), np.arange(problem.size))
    xy, open_ = above.copy(), hover_loads(problem, alone).broken
    home = problem.depot - problem.xy
    distance = np.maximum(np.hypot(*home.T), 1e-300)
    for share in np.linspace(0, 1, 65)[1:]:
        if not open_.any():
            break
        nearer = inside_area(problem, problem.xy + home * (share * np.minimum(problem.reach / distance, 1))[:, None])
        mended = open_ & ~hover_loads(problem, alone._replace(hover_xy=nearer)).broken
        xy[mended], open_ = nearer[mended], open_ & ~mended
    return xy


def split_routes(problem: Problem, layout: Layout, loads: Loads) -> Layout:
    """Cut each overloaded route, as late as battery and storage allow."""
    p, slack = problem.physics, 1 + 2 * ROUNDING
    too_long = battery_use(problem, layout, loads.duration_s) > p.battery_j * slack
    overloaded = np.flatnonzero(too_long | (stored_bits(problem, layout) > p.storage_bits * slack))
    if not len(overloaded):
        return layout
    home_j = (p.flight_j_per_m * np.hypot(*(layout.hover_xy - problem.depot).T)).tolist()
    leg_j = [math.nan, *(p.flight_j_per_m * np.hypot(*np.diff(layout.hover_xy, axis=0).T)).tolist()]
    hover_j, bits = (p.hover_w * loads.duration_s).tolist(), loads.bits.tolist()
    battery, storage, cuts = float(p.battery_j * slack), float(p.storage_bits * slack), []
    for r in overloaded:
        first = layout.route_start[r]
        drain, stored = home_j[first] + hover_j[first], bits[first]
        for h in range(first + 1, layout.route_start[r + 1]):
            drain, stored = drain + leg_j[h] + hover_j[h], stored + bits[h]
            if drain + home_j[h] > battery or stored > storage:
                cuts.append(h)
                drain, stored = home_j[h] + hover_j[h], bits[h]
    return layout._replace(route_start=np.union1d(layout.route_start, np.array(cuts, np.int64)))
