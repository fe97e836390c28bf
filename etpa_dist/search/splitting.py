"""Cut tours into routes that keep to the limits of a sortie."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.hops import flown_through, flown_to, track_from, track_m
from etpa_dist.model.flight.sorties import home, sortie_j
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.limits import flying, plus, sortie, sortie_fits
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.demand import STRAIGHT, Demand, detour_of, detours, has_detours


class Tours(NamedTuple):
    hovers: Ints
    """In flying order, tour after tour."""
    tour: Ints
    """Of each entry of `hovers`."""


class _Ways(NamedTuple):
    """The `detours` of the hops from each place in the tours."""

    homeward: Floats
    onward: Floats
    """To the place before."""


class Split(NamedTuple):
    layout: Layout
    energy_j: float
    overdrawn: bool
    """Some hover alone breaks a limit."""


def split_tours(problem: Problem, hover_xy: Floats, hover_of: Ints, demand: Demand, tours: Tours) -> Split:
    """Follow each tour, and send a new UAV wherever the next hover would break a limit."""
    size = len(hover_xy)
    flown, route_start = np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    ways = _Ways(STRAIGHT, STRAIGHT)
    if has_detours(problem):
        xy = hover_xy[tours.hovers]
        ways = _Ways(detours(problem, xy, problem.depot), detours(problem, np.roll(xy, 1, axis=0), xy))
    energy_j, routes, overdrawn = _split(problem.scalars, hover_xy, demand, tours, ways, flown, route_start)
    flown, place = flown[: route_start[routes]], np.empty(size, np.int64)
    place[flown] = np.arange(len(flown))
    layout = Layout(hover_xy.take(flown, axis=0), route_start[: routes + 1].copy(), place[hover_of])
    return Split(layout, energy_j, overdrawn)


@kernel
def _split(
    scalars: np.recarray, xy: Floats, demand: Demand, tours: Tours, ways: _Ways, flown: Ints, route_start: Ints
) -> tuple[float, int, bool]:
    energy_j, routes, overdrawn, first = 0.0, 0, False, 0
    while first < len(flown):
        count, stops, route_j, fits = _longest_route(scalars[0], xy, demand, tours, ways, first)
        overdrawn |= not fits
        # A piece of waypoints alone is not flown.
        if stops:
            for k in range(count):
                flown[route_start[routes] + k] = tours.hovers[first + k]
            route_start[routes + 1] = route_start[routes] + count
            energy_j += route_j
            routes += 1
        first += count
    return energy_j, routes, overdrawn


@inner
def _longest_route(
    p: Physics, xy: Floats, demand: Demand, tours: Tours, ways: _Ways, first: int
) -> tuple[int, int, float, bool]:
    """From this place in the tours on: its hovers, its stops, its energy, and whether it fits. It has one at least."""
    home_x, home_y = home(p)
    track = track_from(home_x, home_y)
    count = stops = 0
    cruise_m = seconds = bits = users_j = 0.0
    detoured = flying(0.0)
    fits = True
    while fits and first + count < len(tours.hovers) and tours.tour[first + count] == tours.tour[first]:
        hover = tours.hovers[first + count]
        x, y, is_stop = xy[hover, 0], xy[hover, 1], demand.users[hover] > 0
        track = flown_to(p, track, x, y) if is_stop else flown_through(p, track, x, y)
        detoured = plus(detoured, detour_of(ways.onward if count else ways.homeward, first + count))
        more_seconds, more_bits = seconds + demand.duration_s[hover], bits + demand.bits[hover]
        stay_s = more_seconds + p.settle_s * (stops + is_stop)
        use = sortie(track_m(flown_to(p, track, home_x, home_y)), stay_s, more_bits, stops + is_stop)
        use = plus(use, plus(detoured, detour_of(ways.homeward, first + count)))
        if not sortie_fits(p, use):
            if count:
                break
            fits = False
        count, stops = count + 1, stops + is_stop
        cruise_m, seconds, bits = use.cruise_m, more_seconds, more_bits
        users_j += demand.users_j[hover]
    return count, stops, p.fixed_j + sortie_j(p, cruise_m, stops, 1) + hovering_j(p, seconds) + users_j, fits
