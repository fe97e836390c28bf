"""What each hover asks of a UAV at full transmit power, and where a user can be served alone."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.sorties import round_trip_m, sortie_j, sortie_s
from etpa_dist.model.flight.ways import NO_WAY_M, beyond_straight_m
from etpa_dist.model.geometry import heights_over_users, inside_area
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.model.service.hovers import serve_hovers

_STEPS_TO_DEPOT = 256
STRAIGHT = np.empty(0)
"""In place of what zones and terrain add to each of some hops, where there are none."""


class Loads(NamedTuple):
    """By hover."""

    users: Ints
    bits: Floats
    duration_s: Floats
    users_j: Floats
    broken: Flags
    """It breaks a limit even with a UAV to itself."""

    def service_j(self, p: Physics) -> Floats:
        return p.hover_w * self.duration_s + self.users_j


def hover_loads(problem: Problem, hover_xy: Floats, hover_of: Ints) -> Loads:
    offset = problem.xy - hover_xy.take(hover_of, axis=0)
    ground_m = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2)
    height_m = heights_over_users(problem, hover_xy, hover_of)
    service = serve_hovers(problem.at_full_power(), hover_of, ground_m, np.zeros(len(hover_xy)), height_m=height_m)
    loads = Loads(*service, np.zeros(len(hover_xy), np.bool_))
    homeward_m = beyond_straight_m(problem, hover_xy, problem.depot) if problem.airspace else STRAIGHT
    _mark_broken(problem, hover_xy, hover_of, ground_m, homeward_m, loads)
    return loads


def own_hovers(problem: Problem) -> Floats:
    """Where each user alone can be served: overhead, or as far towards the depot as its range demands."""
    xy = inside_area(problem, problem.xy)
    far = np.flatnonzero(hover_loads(problem, xy, np.arange(problem.size)).broken)
    for share in np.linspace(0, 1, _STEPS_TO_DEPOT + 1)[1:]:
        if not len(far):
            break
        homeward = problem.depot - problem.xy[far]
        distance = np.maximum(np.hypot(*homeward.T), 1e-9)
        step = share * np.minimum(problem.reach[far] / distance, 1.0)
        tried = inside_area(problem, problem.xy[far] + homeward * step[:, None])
        broken = hover_loads(problem.subset(far), tried, np.arange(len(far))).broken
        xy[far[~broken]] = tried[~broken]
        far = far[broken]
    return xy


@inner
def sortie_fits(p: Physics, cruise_m: float, stops: int, hovering_s: float, bits: float) -> bool:
    drain_j = sortie_j(p, cruise_m, stops, 1) + p.hover_w * hovering_s
    is_on_time = _within(sortie_s(p, cruise_m, stops) + hovering_s, p.deadline_s)
    return is_on_time and _within(drain_j, p.battery_j) and _within(bits, p.storage_bits)


@inner
def _within(value: float, limit: float) -> bool:
    return value <= limit * (1 + ROUNDING) and value < math.inf


@kernel
def _mark_broken(
    problem: Problem, xy: Floats, hover_of: Ints, ground_m: Floats, homeward_m: Floats, loads: Loads
) -> None:
    p = problem.scalars[0]
    for hover in range(len(xy)):
        if loads.users[hover]:
            seconds, trip_m = loads.duration_s[hover], round_trip_m(p, xy[hover, 0], xy[hover, 1])
            trip_m += 2 * homeward_m[hover] if len(homeward_m) else 0.0
            fits_a_hover = loads.users[hover] <= p.max_users and _within(seconds, p.max_hover_s)
            fits_a_hover &= not (p.has_site and trip_m > NO_WAY_M)
            loads.broken[hover] = not (fits_a_hover and sortie_fits(p, trip_m, 1, seconds, loads.bits[hover]))
    for user in range(len(hover_of)):
        if hover_of[user] >= 0 and not _within(ground_m[user], problem.reach[user]):
            loads.broken[hover_of[user]] = True
