"""A proven lower bound on the energy of any feasible plan. docs/model.md has the proofs."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from etpa_dist.model.arrays import Floats
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.bounds.service import MARGIN, least_service, outside_area, seconds_per_bit
from etpa_dist.model.bounds.walk import least_walk
from etpa_dist.model.flight.hops import flight_j, hops_of_length_m
from etpa_dist.model.flight.sorties import opening_j, sortie_j
from etpa_dist.model.problem import Problem

_WORK = 1_000_000
"""About how many send times may go into tightening the bound."""


class LeastFleet(NamedTuple):
    """What every plan needs."""

    routes_for_storage: int
    routes_for_battery: int
    length_m: float


def lower_bound(problem: Problem) -> float:
    """Joules that no feasible plan goes below."""
    p = problem.physics
    fleet = least_fleet(problem)
    from_depot, nearest = np.hypot(*(problem.xy - problem.depot).T), outside_area(p, problem.xy)
    levels = int(np.clip(_WORK // problem.size, 8, 96)) if p.power_control else 1
    # A short flight leaves far users far from their hovers. Each band of lengths pays its least for both.
    enough_m = max(fleet.length_m, 2 * from_depot.max())
    bands = int(np.clip(_WORK // (problem.size * levels), 1, 48)) if enough_m > fleet.length_m else 1
    lengths = np.linspace(fleet.length_m, enough_m, bands + 1)
    variable_j = min(
        flight_j(p, shortest) + least_service(problem, np.maximum(nearest, from_depot - longest / 2), levels).joules
        for shortest, longest in itertools.pairwise(lengths)
    )
    routes = max(fleet.routes_for_storage, fleet.routes_for_battery)
    return float(variable_j + p.settle_j * max(_least_stops(problem), routes) + opening_j(p) * routes) / MARGIN


def least_fleet(problem: Problem) -> LeastFleet:
    p = problem.physics
    xy, reach = problem.xy - problem.depot, _usable_reach(problem)
    service = least_service(problem, outside_area(p, problem.xy))
    out_m = np.maximum(np.hypot(*xy.T) - reach, outside_area(p, problem.depot))
    order = np.argsort(-out_m)
    out_m = out_m[order]
    # How many routes must fly at least as far out as each user, counting from the farthest.
    for_storage = _whole(np.cumsum(problem.bits[order]) / p.storage_bits)
    left_j = p.battery_j * MARGIN - sortie_j(p, 2 * hops_of_length_m(p, out_m), 1, 1)
    hovering_j = p.hover_w * service.shares_s[order]
    for_battery = _whole(np.cumsum(np.divide(hovering_j, left_j, out=np.ones(len(order)), where=left_j > hovering_j)))
    radial_m = 2 * np.sum(np.maximum(for_storage, for_battery) * -np.diff(out_m, append=0.0))
    length_m = max(float(radial_m), least_walk(xy, reach))
    aloft_j = sortie_j(p, length_m, _least_stops(problem), 0) + p.hover_w * service.hover_s
    batteries = _whole(np.array(aloft_j / max(p.battery_j - p.launch_j, p.battery_j * (MARGIN - 1))))
    return LeastFleet(int(for_storage[-1]), int(max(for_battery[-1], batteries)), length_m)


def _least_stops(problem: Problem) -> int:
    return math.ceil(problem.size / problem.physics.max_users)


def _usable_reach(problem: Problem) -> Floats:
    """Each user's reach, cut to where it is too slow for `max_hover_s` or for a whole battery."""
    p = problem.physics
    reach = problem.reach * MARGIN + TOLERANCE
    longest_s = min(p.max_hover_s, p.battery_j / p.hover_w if p.hover_w else math.inf) * MARGIN
    if longest_s == math.inf:
        return reach
    ground_m = p.altitude_m * np.geomspace(1e-2, 1e3, 1024)
    with np.errstate(divide="ignore", invalid="ignore"):
        slowest = np.where(problem.bits > 0, (longest_s - problem.work_s) / problem.bits, math.inf)
    too_far = np.searchsorted(seconds_per_bit(problem, ground_m), slowest, side="right")
    return np.minimum(reach, np.append(ground_m, math.inf)[too_far])


def _whole(routes: Floats) -> Floats:
    return np.maximum(np.ceil(routes / MARGIN), 1.0)
