"""A first plan in near-linear time: group users of like place and data, then route the groups."""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flight_j, hops_m
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import inside_area
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.building.neighbours import likeness_space
from etpa_dist.search.memetic.building.repair import associated, demand_of, split_routes, with_sound_hovers
from etpa_dist.search.memetic.building.savings import join_routes
from etpa_dist.search.memetic.kinds import serving_is_free
from etpa_dist.search.memetic.state.tree import Points, middles, with_cuts


def construct(problem: Problem) -> Layout:
    """Within every limit but the fleet's, wherever `repair` can make it so."""
    p = problem.physics
    hovers, demand = with_sound_hovers(problem, associated(problem, _grouped(problem)))
    singles = hovers._replace(route_start=np.arange(len(hovers.hover_xy) + 1))
    # Savings leave long routes half empty, and cutting one long tour suits short routes badly.
    tour = join_routes(problem, singles, demand, limited=False)
    cut_tour = split_routes(problem, tour, demand_of(problem, tour))
    if cut_tour.routes == 1:
        return cut_tour
    return min(
        (cut_tour, join_routes(problem, singles, demand)),
        key=lambda layout: p.fixed_j * layout.routes + flights_of(problem, layout).joules.sum(),
    )


def _grouped(problem: Problem) -> Layout:
    """Halve the users again and again, until each group fits a hover and halving it saves nothing."""
    p = problem.physics
    if p.max_users == 1:
        return _hovers_of(problem, np.arange(problem.size), np.arange(problem.size + 1))
    points = Points.of(likeness_space(problem) * (1, 1, not (p.nearest or serving_is_free(problem))))
    # Users do not follow their groups exactly under nearest association, so leave room.
    full = max(1, round(0.7 * p.max_users)) if p.nearest else int(p.max_users)
    order, start = points.order, np.array([0, problem.size])
    while (sizes := np.diff(start)).max() > 1:
        too_full = sizes > full
        demand = None if too_full.all() else demand_of(problem, _hovers_of(problem, order, start))
        by_data = too_full if demand is None else too_full | ~demand.broken
        middle = np.where(too_full, middles(start, full), start[:-1] + sizes // 2)
        points.halve(start, middle, axes=2 + by_data)
        cut = too_full
        if demand is not None:
            cut = (sizes > 1) & (
                too_full | demand.broken | (_halved_cost(problem, order, start, middle) < demand.service_j(p))
            )
        if not cut.any():
            break
        start = with_cuts(start, middle, cut)
    return _hovers_of(problem, order, start)


def _halved_cost(problem: Problem, order: Ints, start: Ints, middle: Ints) -> Floats:
    """What each group would cost as two hovers with a hop between them."""
    halves_start = with_cuts(start, middle, middle > start[:-1])
    halves = _hovers_of(problem, order, halves_start)
    p = problem.physics
    service_j = demand_of(problem, halves).service_j(p)
    first, second = np.searchsorted(halves_start, start[:-1]), np.searchsorted(halves_start, middle)
    hop_j = flight_j(p, hops_m(p, halves.hover_xy[first], halves.hover_xy[second]))
    return service_j[first] + service_j[second] + hop_j + p.settle_j


def _hovers_of(problem: Problem, order: Ints, start: Ints) -> Layout:
    sizes = np.diff(start)
    hover_of = np.empty(problem.size, np.int64)
    hover_of[order] = np.repeat(np.arange(len(sizes)), sizes)
    middle = np.add.reduceat(problem.xy[order], start[:-1]) / sizes[:, None]
    return Layout(inside_area(problem, middle), np.array([0, len(sizes)]), hover_of)
