"""The fleet of a plan that is dealt out. The coordinator changes its size, since a region may have no whole route."""

import math

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import hops_home_m, sortie_j
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import BATTERY, loads
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.regions.cutting import Cut
from etpa_dist.search.memetic.regions.draft import Draft, draft_of

_LEFT_FOR_LATER = 0.1
"""Of a cut. The estimate is rough, and a route is easier to drop than to win back."""


def next_fleet(problem: Problem, hot: Draft, quenched: Draft, progress: float) -> int:
    """The fleet for the loads that the plan is expected to end with. It must be cut while the plan is still hot."""
    p, routes = problem.physics, hot.layout.routes
    further_j = tuning.BEYOND_A_QUENCH * max(hot.used[:, BATTERY].sum() - quenched.used[:, BATTERY].sum(), 0)
    # The routes that take over from another fly that way already.
    route_j = sortie_j(p, 2 * hops_home_m(problem, quenched.layout.hover_xy).mean(), 0, 1)

    def mean_load(fleet: int) -> float:
        used = quenched.used.copy()
        used[:, BATTERY] -= (further_j + route_j * (routes - fleet)) / quenched.layout.routes
        return float(loads(p, used).sum() / fleet)

    # A fleet that is a little short may still come to fit, but ever less so. In the end it costs several more routes.
    fleet, most_load = routes, np.interp(progress, tuning.GROWING, (tuning.GROW_ABOVE, tuning.CUT_BELOW))
    while fleet > 1 and mean_load(fleet - 1) <= tuning.CUT_BELOW:
        fleet -= 1
    while fleet < min(2 * routes, p.max_routes) and mean_load(fleet) > most_load:
        fleet += 1
    return fleet + max(0, math.floor(_LEFT_FOR_LATER * (routes - fleet)))


def resized(problem: Problem, draft: Draft, fleet: int) -> Draft:
    """The routes that are left may be overloaded, and those that are added half empty. The moves even that out."""
    surplus = draft.layout.routes - fleet
    if surplus == 0:
        return draft
    # A route with a low multiplier has others near it that can take its load.
    order = np.lexsort((loads(problem.physics, draft.used), draft.multipliers.sum(axis=1)))
    return _without(problem, draft, order[:surplus]) if surplus > 0 else _halved(problem, draft, order[surplus:])


def _without(problem: Problem, draft: Draft, routes: Ints) -> Draft:
    """Put each hover of these routes behind the nearest of another."""
    layout = draft.layout
    leaves = np.isin(layout.route_of, routes)
    behind, staying = np.arange(len(leaves)), np.flatnonzero(~leaves)
    behind[leaves] = staying[KDTree(layout.hover_xy[staying]).query(layout.hover_xy[leaves])[1]]
    order = np.lexsort((leaves, behind))
    route_start = np.searchsorted(behind[order], layout.route_start)
    layout = layout.taking(order, route_start, renumbered(layout.hover_of, np.argsort(order)))
    return draft_of(problem, layout, draft.serving.taking(order), draft.multipliers)


def _halved(problem: Problem, draft: Draft, routes: Ints) -> Draft:
    start = draft.layout.route_start
    route_start = np.union1d(start, (start[routes] + start[routes + 1]) // 2)
    multipliers = draft.multipliers[draft.layout.route_of[route_start[:-1]]]
    return draft_of(problem, draft.layout._replace(route_start=route_start), draft.serving, multipliers)


def shared_fleet(cut: Cut, route_loads: Floats, spare: int, count: int) -> Ints:
    """How many whole routes each region may have. Those with least room get new ones first."""
    whole = cut.fragments.whole
    fleets = np.bincount(cut.piece_region[whole], minlength=count)
    rooms = np.bincount(cut.piece_region[whole], 1 - route_loads[cut.piece_route[whole]], count)
    return fleets + spare // count + (np.argsort(np.argsort(rooms, kind="stable")) < spare % count)
