"""What each hover asks of a UAV at full transmit power, and where a user can be served alone."""

import itertools
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inlined, kernel
from etpa_dist.model.flight.hops import hops_m
from etpa_dist.model.flight.sorties import home_depots, round_trip_m
from etpa_dist.model.flight.ways import NO_WAY_M, priced_ways
from etpa_dist.model.geometry import heights_over_users, inside_area
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.limits import Use, fits, flying, hop, is_within, plus, sortie, sortie_fits, usage
from etpa_dist.model.routes.ranges import strays_between
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.hovers import serve_hovers
from etpa_dist.model.service.sight import is_hidden, viewpoints

_FAN = np.outer((1.0, 0.8, 0.55, 0.3), np.exp(1j * np.radians(np.outer(np.geomspace(2, 150, 20), (1, -1)).ravel())))
_STEPS = np.append(np.linspace(0, 1, 257)[1:], _FAN)
"""Where to look for a user's own hover, as complex multiples of the longest step towards the depot that its reach
allows: along that way first, and then to its sides, where a hill or a zone may be out of the way."""
_POINTS_AT_ONCE = 2000


STRAIGHT = np.empty((0, 3))
"""In place of `detours`, where there can be none."""


class Demand(NamedTuple):
    """By hover."""

    users: Ints
    bits: Floats
    duration_s: Floats
    users_j: Floats
    broken: Flags
    """It breaks a limit even with a UAV to itself."""

    def service_j(self, p: Physics) -> Floats:
        return hovering_j(p, self.duration_s) + self.users_j


def hover_demand(problem: Problem, hover_xy: Floats, hover_of: Ints) -> Demand:
    offset = problem.xy - hover_xy.take(hover_of, axis=0)
    ground_m = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2)
    height_m = heights_over_users(problem, hover_xy, hover_of)
    service = serve_hovers(problem.at_full_power(), hover_of, ground_m, np.zeros(len(hover_xy)), height_m=height_m)
    demand = Demand(*service, np.zeros(len(hover_xy), np.bool_))
    homeward = detours(problem, hover_xy, problem.depot) if has_detours(problem) else STRAIGHT
    _mark_broken(problem, hover_xy, hover_of, ground_m, homeward, demand)
    if problem.physics.line_of_sight:
        served = np.flatnonzero(hover_of >= 0)
        demand.broken[hover_of[served[is_hidden(problem, problem.xy[served], hover_xy[hover_of[served]])]]] = True
    return demand


def own_hovers(problem: Problem) -> Floats:
    """Where each user alone can be served: overhead, or as far towards the depot as its range demands."""
    return _own_hovers(problem)[0]


def _own_hovers(problem: Problem) -> tuple[Floats, Flags]:
    """Also says which of them break no limit."""
    xy, _ = viewpoints(problem)
    far = np.flatnonzero(hover_demand(problem, xy, np.arange(problem.size)).broken)
    tried = 0
    while len(far) and tried < len(_STEPS):
        steps = _STEPS[tried : tried + max(1, _POINTS_AT_ONCE // len(far))]
        homeward = (problem.depot - problem.xy[far]) @ (1, 1j)
        farthest = homeward * np.minimum(problem.reach[far] / np.maximum(np.abs(homeward), 1e-9), 1.0)
        offsets, users = np.outer(farthest, steps).ravel(), far.repeat(len(steps))
        points = inside_area(problem, problem.xy[users] + np.column_stack((offsets.real, offsets.imag)))
        is_sound = ~hover_demand(problem.subset(users), points, np.arange(len(users))).broken
        found, first = np.unique(users[is_sound], return_index=True)
        xy[found] = points[is_sound][first]
        far, tried = np.setdiff1d(far, found), tried + len(steps)
    return xy, ~np.isin(np.arange(problem.size), far)


class LoneSorties(NamedTuple):
    """For each user, a sortie that serves only that one."""

    depot: Ints
    hover_xy: Floats
    fits: Flags


def lone_sorties(problem: Problem) -> LoneSorties:
    """From the depot with the shortest way or, if that breaks a limit, from any other that does not."""
    p, homes = problem.physics, home_depots(problem, problem.xy)
    found = LoneSorties(homes.copy(), inside_area(problem, problem.xy), np.zeros(problem.size, bool))
    for from_home, depot in itertools.product((True, False), range(len(problem.depots))):
        users = np.flatnonzero(~found.fits & ((homes == depot) == from_home))
        # Flight alone rules out most that do not fit, which saves looking for a hover for them.
        out_m = np.maximum(np.hypot(*(problem.xy[users] - problem.depot_xy[depot]).T) - problem.reach[users], 0)
        least = usage(p, cruise_m=2 * out_m, sorties=1.0, stray_m=np.maximum(out_m - p.max_range_m, 0))
        if len(users := users[fits(p, least)]):
            alone = problem.subset(users).at_depot(depot)
            xy, is_sound = _own_hovers(alone)
            users = users[is_sound]
            found.depot[users], found.hover_xy[users], found.fits[users] = depot, xy[is_sound], True
    return found


def has_detours(problem: Problem) -> bool:
    return problem.airspace is not None or problem.has_range


def detours(problem: Problem, from_xy: Floats, to_xy: Floats) -> Floats:
    """For each hop, the `cruise_m`, `climb_m` and `stray_m` that it adds to a straight and level one in range."""
    cruise_m, climb_m = priced_ways(problem, from_xy, to_xy)
    stray_m = strays_between(problem, problem.depot, from_xy, to_xy)
    return np.column_stack((cruise_m - hops_m(problem.physics, from_xy, to_xy), climb_m, stray_m))


@inlined
def detour_of(hops: Floats, k: int) -> Use:
    if len(hops) == 0:
        return flying(0.0)
    return hop(hops[k, 0], hops[k, 1], hops[k, 2])


@kernel
def _mark_broken(
    problem: Problem, xy: Floats, hover_of: Ints, ground_m: Floats, homeward: Floats, demand: Demand
) -> None:
    p = problem.scalars[0]
    for hover in range(len(xy)):
        if demand.users[hover]:
            seconds, detour = demand.duration_s[hover], detour_of(homeward, hover)
            trip_m = round_trip_m(p, xy[hover, 0], xy[hover, 1])
            use = plus(sortie(trip_m, p.settle_s + seconds, demand.bits[hover], 1), plus(detour, detour))
            fits_a_hover = demand.users[hover] <= p.max_users and is_within(seconds, p.max_hover_s)
            fits_a_hover &= not (p.has_site and use.cruise_m > NO_WAY_M)
            demand.broken[hover] = not (fits_a_hover and sortie_fits(p, use))
    for user in range(len(hover_of)):
        if hover_of[user] >= 0 and not is_within(ground_m[user], problem.reach[user]):
            demand.broken[hover_of[user]] = True
