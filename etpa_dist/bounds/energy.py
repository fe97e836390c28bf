"""A proven lower bound on the cost of any feasible plan. docs/bound.md has the proofs."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.bounds.duals import Offers, fit_duals
from etpa_dist.bounds.optional import always_skipped, rationed_j
from etpa_dist.bounds.orders import least_in_any_order
from etpa_dist.bounds.passing import least_sending_j, with_free_stops
from etpa_dist.bounds.service import MARGIN, least_service, outside_area, usable_reach
from etpa_dist.bounds.sharing import Duals, least_duals
from etpa_dist.bounds.walk import Walk, from_depots_m, least_walk
from etpa_dist.model.flight.hops import flight_j, flight_s, hops_of_length_m
from etpa_dist.model.flight.sorties import opening_j, sortie_j, sortie_s
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j

# The shares of the bound's time.
_FOR_DUALS, _FOR_ORDERS, _FOR_BANDS = 0.65, 0.25, 0.1
_SEND_TIMES_A_SECOND = 5_000_000
_MOST_SEND_TIMES = 1_000_000


class LeastFleet(NamedTuple):
    """What every plan needs for the users who must be served, whatever the deadline."""

    routes_for_storage: int
    routes_for_battery: int
    length_m: float


class _Flying(NamedTuple):
    walk: Walk
    routes_for_storage: int
    routes_for_battery: int
    routes_for_deadline: int

    @property
    def routes(self) -> int:
        return max(self.routes_for_storage, self.routes_for_battery, self.routes_for_deadline)


def lower_bound(problem: Problem, seconds: float = 1.0) -> float:
    """Joules that no feasible plan's energy and skipping costs together go below.

    It takes up to about `seconds` of CPU, beyond a few passes over the users. The work is counted, so it repeats.
    """
    if problem.physics.in_flight:
        users_j, aloft_j = least_sending_j(problem)
        return max(lower_bound(with_free_stops(problem), seconds), aloft_j / MARGIN) + users_j / MARGIN
    forgone_j = problem.physics.forgone_j
    if problem.has_optional_users:
        skipped = always_skipped(problem)
        forgone_j += problem.skip_j[skipped].sum()
        problem = _only(problem, ~skipped)
    if not problem.size:
        return float(forgone_j)
    duals = least_duals(problem, _FOR_DUALS * seconds)
    if problem.has_optional_users:
        with_regrets_j = _with_regrets_j(problem, duals, _FOR_ORDERS * seconds)
        return float(forgone_j + max(with_regrets_j, rationed_j(problem, duals))) / MARGIN
    flying = _least_flying(problem, duals.seconds.sum(), _FOR_ORDERS * seconds)
    by_duals_j = _flying_j(problem, flying) + duals.joules.sum()
    return float(forgone_j + max(by_duals_j, _by_length_j(problem, flying, _FOR_BANDS * seconds))) / MARGIN


def least_fleet(problem: Problem) -> LeastFleet:
    flying = _least_flying(_only(problem, problem.skip_j == math.inf))
    return LeastFleet(flying.routes_for_storage, flying.routes_for_battery, flying.walk.length_m)


def compile_bound() -> None:
    """Compile the bound's kernels, or load them."""
    fit_duals(Offers(np.arange(2), np.arange(1), np.ones(1), np.ones(1)), 1, np.ones(1), np.ones(1))
    least_in_any_order(np.ones((1, 3)), 1)


def _least_flying(problem: Problem, stays_s: float = 0.0, seconds: float = 0.0) -> _Flying:
    """To serve all of these users. `stays_s` is a bound on settling and hovering, if one is known."""
    if not problem.size:
        return _Flying(Walk(0.0, 0.0), 1, 1, 1)
    p, reach = problem.physics, usable_reach(problem)
    service = least_service(problem, outside_area(p, problem.xy))
    out_m = np.maximum(from_depots_m(problem, problem.xy) - reach, outside_area(p, problem.depot_xy).min())
    order = np.argsort(-out_m)
    out_m = out_m[order]
    trip_m = 2 * hops_of_length_m(p, out_m)
    # How many routes must fly at least as far out as each user, counting from the farthest.
    for_storage = _whole(np.cumsum(problem.bits[order]) / p.storage_bits)
    left_j = p.battery_j * MARGIN - sortie_j(p, trip_m, 1, 1)
    serving_j = hovering_j(p, service.shares_s[order])
    for_battery = _whole(np.cumsum(np.divide(serving_j, left_j, out=np.ones(len(order)), where=left_j > serving_j)))
    turning_back = np.diff(np.maximum(for_storage, for_battery), prepend=0.0)
    radial = Walk(float(np.sum(turning_back * 2 * out_m)), float(np.sum(turning_back * (trip_m - 2 * out_m))))
    walk = Walk(*map(max, radial, least_walk(problem, reach, seconds)))
    stays_s = max(stays_s, service.hover_s + p.settle_s * _least_stops(problem))
    batteries = _filled(flight_j(p, sum(walk)) + hovering_j(p, stays_s), p.battery_j, p.launch_j)
    days = _filled(flight_s(p, sum(walk)) + stays_s, p.deadline_s, sortie_s(p, 0.0, 0))
    return _Flying(walk, int(for_storage[-1]), max(int(for_battery[-1]), batteries), days)


def _flying_j(problem: Problem, flying: _Flying) -> float:
    return flight_j(problem.physics, sum(flying.walk)) + opening_j(problem.physics) * flying.routes


def _by_length_j(problem: Problem, flying: _Flying, seconds: float) -> float:
    """A short flight leaves far users far from their hovers. Each band of lengths pays its least for both."""
    p, walk = problem.physics, flying.walk
    from_depot, nearest = from_depots_m(problem, problem.xy), outside_area(p, problem.xy)
    passes = min(seconds * _SEND_TIMES_A_SECOND, _MOST_SEND_TIMES) // problem.size
    levels = int(np.clip(passes, 8, 96)) if p.power_control else 1
    enough_m = max(walk.length_m, 2 * from_depot.max())
    bands = int(np.clip(passes // levels, 1, 48)) if enough_m > walk.length_m else 1
    variable_j = min(
        flight_j(p, shortest) + least_service(problem, np.maximum(nearest, from_depot - longest / 2), levels).joules
        for shortest, longest in itertools.pairwise(np.linspace(walk.length_m, enough_m, bands + 1))
    )
    stops_j = flight_j(p, walk.lost_m) + p.settle_j * max(_least_stops(problem), flying.routes)
    return variable_j + stops_j + opening_j(p) * flying.routes


def _with_regrets_j(problem: Problem, duals: Duals, seconds: float) -> float:
    """A plan flies to all users whose skipping costs some sum more than their dual, or it pays that sum."""
    regret_j = problem.skip_j - duals.joules

    def flying_j(served: Flags) -> float:
        return _flying_j(problem, _least_flying(_only(problem, served), duals.seconds[served].sum(), seconds / 2))

    to_all_j = flying_j(regret_j >= 0)
    least_j = min(to_all_j, regret_j.min() + opening_j(problem.physics))
    if least_j < to_all_j:
        least_j = max(least_j, min(flying_j(regret_j >= to_all_j), to_all_j))
    return duals.joules.sum() + least_j


def _only(problem: Problem, users: Flags) -> Problem:
    return problem if users.all() else problem.subset(np.flatnonzero(users))


def _least_stops(problem: Problem) -> int:
    return math.ceil(problem.size / problem.physics.max_users)


def _filled(need: float, limit: float, launching: float) -> int:
    """How many routes it takes, if each has this limit and uses some of it to take off and land."""
    return int(_whole(np.array(need / max(limit * MARGIN - launching, limit * (MARGIN - 1)))))


def _whole(routes: Floats) -> Floats:
    return np.maximum(np.ceil(routes / MARGIN), 1.0)
