"""Each region's share of the depots' sorties and of the aircraft's days, so that together they keep within them."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import route_vehicles
from etpa_dist.search.memetic.building.waits import cleared_s
from etpa_dist.search.memetic.control.quotas import days_of, first_own_day
from etpa_dist.search.memetic.regions.cutting import FIXED, Cut


def quota_limits(
    problem: Problem, layout: Layout, cut: Cut, schedule: Schedule | None, horizon_s: float, count: int
) -> list[Floats]:
    """By region, the limits of the quotas of the depots, of the named aircraft, and of its own pieces."""
    sorties = _sorties(problem, layout, cut, count)
    if schedule is None:
        return list(sorties)
    days, first_own = days_of(problem, route_vehicles(layout)), first_own_day(problem)
    route_ends_s = cleared_s(problem, layout, schedule)
    ends_s = np.full(first_own + layout.routes, -problem.physics.swap_s)
    np.maximum.at(ends_s, days, route_ends_s)
    dealt = cut.piece_region != FIXED
    used_s = np.zeros((count, len(ends_s)))
    np.add.at(used_s, (cut.piece_region[dealt], days[cut.piece_route[dealt]]), cut.piece_s[dealt])
    named_s = _shared(used_s, horizon_s - ends_s)[:, len(problem.depots) : first_own]
    own_s = cut.piece_s + cut.piece_share * (horizon_s - route_ends_s[cut.piece_route])
    return [np.concatenate((sorties[k], named_s[k], own_s[cut.piece_region == k])) for k in range(count)]


def _sorties(problem: Problem, layout: Layout, cut: Cut, count: int) -> Floats:
    """By region and depot, how many whole routes may fly."""
    depots, whole = len(problem.depots), cut.fragments.whole
    flying = np.zeros((count, depots))
    np.add.at(flying, (cut.piece_region[whole], cut.fragments.vehicle[whole] % depots), 1)
    spare = problem.depots["max_routes"] - np.bincount(route_vehicles(layout) % depots, minlength=depots)
    return np.diff(np.floor(np.cumsum(_shared(flying, spare), axis=0) + 1e-6), axis=0, prepend=0)


def _shared(used: Floats, spare: np.ndarray) -> Floats:
    """Limits by region. All get the same share of what is spare, and a lack falls on those that use most."""
    weights = np.where(spare >= 0, 1 / len(used), used / np.maximum(used.sum(axis=0), 1e-300))
    return np.maximum(used + weights * spare, 0)
