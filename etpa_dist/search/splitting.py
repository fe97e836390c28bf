"""Cut tours into routes that fit a battery and a storage."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.hops import flown_through, flown_to, track_from, track_m
from etpa_dist.model.flight.sorties import home, sortie_j
from etpa_dist.model.flight.ways import beyond_straight_m
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.search.loads import STRAIGHT, Loads, sortie_fits


class Tours(NamedTuple):
    hovers: Ints
    """In flying order, tour after tour."""
    tour: Ints
    """Of each entry of `hovers`."""


Detours = tuple[Floats, Floats]
"""For each place in the tours, what zones and terrain add to its hop home, and to its hop from the place before."""


class Split(NamedTuple):
    layout: Layout
    energy_j: float
    overdrawn: bool
    """Some hover alone is too much for the battery."""


def split_tours(problem: Problem, hover_xy: Floats, hover_of: Ints, loads: Loads, tours: Tours) -> Split:
    """Follow each tour, and send a new UAV wherever the next hover would break the battery or the storage."""
    size = len(hover_xy)
    flown, route_start = np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    detours = (STRAIGHT, STRAIGHT)
    if problem.airspace:
        xy = hover_xy[tours.hovers]
        detours = beyond_straight_m(problem, xy, problem.depot), beyond_straight_m(problem, np.roll(xy, 1, axis=0), xy)
    energy_j, routes, overdrawn = _split(problem.scalars, hover_xy, loads, tours, detours, flown, route_start)
    flown, place = flown[: route_start[routes]], np.empty(size, np.int64)
    place[flown] = np.arange(len(flown))
    layout = Layout(hover_xy.take(flown, axis=0), route_start[: routes + 1].copy(), place[hover_of])
    return Split(layout, energy_j, overdrawn)


@kernel
def _split(
    scalars: np.recarray, xy: Floats, loads: Loads, tours: Tours, detours: Detours, flown: Ints, route_start: Ints
) -> tuple[float, int, bool]:
    energy_j, routes, overdrawn, first = 0.0, 0, False, 0
    while first < len(flown):
        count, stops, route_j, fits = _longest_route(scalars[0], xy, loads, tours, detours, first)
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
    p: Physics, xy: Floats, loads: Loads, tours: Tours, detours: Detours, first: int
) -> tuple[int, int, float, bool]:
    """From this place in the tours on: its hovers, its stops, its energy, and whether it fits. It has one at least."""
    home_x, home_y = home(p)
    track = track_from(home_x, home_y)
    count = stops = 0
    cruise_m = seconds = bits = users_j = detoured_m = 0.0
    fits = True
    while fits and first + count < len(tours.hovers) and tours.tour[first + count] == tours.tour[first]:
        hover = tours.hovers[first + count]
        x, y, is_stop = xy[hover, 0], xy[hover, 1], loads.users[hover] > 0
        track = flown_to(p, track, x, y) if is_stop else flown_through(p, track, x, y)
        and_home_m = track_m(flown_to(p, track, home_x, home_y))
        if p.has_site:
            homeward_m, onward_m = detours[0][first + count], detours[1][first + count]
            detoured_m += onward_m if count else homeward_m
            and_home_m += detoured_m + homeward_m
        more_seconds, more_bits = seconds + loads.duration_s[hover], bits + loads.bits[hover]
        if not sortie_fits(p, and_home_m, stops + is_stop, more_seconds, more_bits):
            if count:
                break
            fits = False
        count, stops = count + 1, stops + is_stop
        cruise_m, seconds, bits = and_home_m, more_seconds, more_bits
        users_j += loads.users_j[hover]
    return count, stops, p.fixed_j + sortie_j(p, cruise_m, stops, 1) + p.hover_w * seconds + users_j, fits
