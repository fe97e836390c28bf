"""A sortie: where it starts and ends, and what its flying adds up to. Each route is one sortie."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Amount, Flags, Floats, Ints
from etpa_dist.jit import inlined
from etpa_dist.model.flight.hops import flight_j, flight_s, flown_legs_m, hop_m, hops_m
from etpa_dist.model.flight.ways import priced_ways, ways_m
from etpa_dist.model.geometry import as_complex, hover_z, inside_area, users_per_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.vehicles import nearest_depots, route_depots


class Legs(NamedTuple):
    """Every leg in flying order, route after route. A route has one more than it has hovers."""

    route: Ints
    from_xy: Floats
    to_xy: Floats
    length_m: Floats
    cruise_m: Floats
    rise_m: Floats
    climb_m: Floats
    """Until a layout has its waypoints, this part of `cruise_m` stands for the joules of climbing and takes no time."""


class Flights(NamedTuple):
    """By route, all but serving: take-off, hops, settling and landing."""

    length_m: Floats
    cruise_m: Floats
    stops: Floats
    seconds: Floats
    joules: Floats
    climbed_m: Floats
    """After its take-off."""
    slopes_m: Floats
    """The part of `cruise_m` that steep legs lose."""


def ends_of(problem: Problem, layout: Layout) -> Floats:
    """Where each route takes off, and where it lands."""
    return problem.depot_xy[route_depots(problem, layout), None].repeat(2, axis=1)


def hops_home_m(problem: Problem, xy: Floats) -> Floats:
    """The cruise metres from each point to the nearest depot."""
    return ways_m(problem, xy, problem.depot_xy[home_depots(problem, xy)])


def home_depots(problem: Problem, xy: Floats) -> Ints:
    """For each point, the depot with the shortest way to it."""
    nearest = nearest_depots(problem, xy)
    if problem.airspace is None or len(problem.depots) == 1:
        return nearest
    xy = inside_area(problem, xy)
    least_m = ways_m(problem, xy, problem.depot_xy[nearest])
    for depot, depot_xy in enumerate(problem.depot_xy):
        rivals = np.flatnonzero((hops_m(problem.physics, xy, depot_xy) < least_m) & (nearest != depot))
        way_m = ways_m(problem, xy[rivals], depot_xy)
        is_shorter = way_m < least_m[rivals]
        nearest[rivals[is_shorter]], least_m[rivals[is_shorter]] = depot, way_m[is_shorter]
    return nearest


@inlined
def home(p: Physics) -> tuple[float, float]:
    """Where a sortie takes off and lands, in a problem with one depot."""
    return p.depot_x, p.depot_y


@inlined
def round_trip_m(p: Physics, x: float, y: float) -> float:
    """The cruise metres of a sortie with one stop."""
    home_x, home_y = home(p)
    return 2 * hop_m(p, x, y, home_x, home_y)


@inlined
def sortie_j(p: Physics, cruise_m: Amount, stops: Amount | float, sorties: float) -> Amount:
    """All that this many sorties draw, but for serving."""
    return flight_j(p, cruise_m) + p.settle_j * stops + p.launch_j * sorties


@inlined
def sortie_s(p: Physics, cruise_m: Amount, stops: Amount | float) -> Amount:
    """How long one lasts, but for serving."""
    return p.take_off_s + flight_s(p, cruise_m) + p.settle_s * stops + p.landing_s


@inlined
def opening_j(p: Physics) -> float:
    """What one more sortie costs before it has flown anywhere."""
    return p.fixed_j + p.launch_j


def stops_in(layout: Layout, duration_s: Floats | float = 0.0) -> Flags:
    """The hovers at which the UAV comes to rest. The others are waypoints, which it flies through."""
    if np.ndim(duration_s) and np.all(duration_s):
        return np.ones(len(layout.hover_xy), np.bool_)
    return (users_per_hover(layout) > 0) | (duration_s != 0)


def stays_s(p: Physics, layout: Layout, duration_s: Floats) -> Floats:
    """The seconds at each hover, to settle and to serve."""
    return duration_s + p.settle_s * stops_in(layout, duration_s)


def legs_into(layout: Layout) -> Ints:
    """The leg that arrives at each hover."""
    return np.arange(len(layout.hover_xy)) + layout.route_of


def legs_of(problem: Problem, layout: Layout, duration_s: Floats | float = 0.0) -> Legs:
    """`duration_s` matters only where a hover lasts although it serves nobody."""
    p, ends = problem.physics, ends_of(problem, layout)
    from_xy = _with_rows(layout.hover_xy, layout.route_start[:-1], ends[:, 0])
    to_xy = _with_rows(layout.hover_xy, layout.route_start[1:], ends[:, 1])
    steps = to_xy - from_xy
    cruise_m = length_m = np.hypot(steps[:, 0], steps[:, 1])
    route = np.repeat(np.arange(layout.routes), np.diff(layout.route_start) + 1)
    rise_m = np.zeros(len(route))
    if problem.airspace and layout.z_m is None:
        cruise_m, climb_m = priced_ways(problem, from_xy, to_xy)
        return Legs(route, from_xy, to_xy, length_m, cruise_m, rise_m, climb_m)
    if problem.terrain:
        from_z, to_z = leg_heights(problem, layout)
        rise_m = to_z - from_z
    if layout.routes and (p.ramp_m > 0 or p.times_legs or problem.terrain):
        cruise_m = flown_legs_m(p, steps, rise_m, legs_to_rest(layout, duration_s))
    return Legs(route, from_xy, to_xy, length_m, cruise_m, rise_m, np.zeros(len(route)))


def legs_to_rest(layout: Layout, duration_s: Floats | float = 0.0) -> Flags:
    """Which legs end a hop."""
    return np.insert(stops_in(layout, duration_s), layout.route_start[1:], True)


def _with_rows(rows: Floats, before: Ints, new_rows: Floats) -> Floats:
    """As `np.insert` along the first axis, which is slow for short rows."""
    return np.insert(as_complex(rows), before, as_complex(new_rows)).view(np.float64).reshape(-1, 2)


def leg_heights(problem: Problem, layout: Layout) -> tuple[Floats, Floats]:
    """Where each leg of a layout with heights begins, and where it ends."""
    assert layout.z_m is not None
    home_z = hover_z(problem, ends_of(problem, layout)[:, 0])
    return np.insert(layout.z_m, layout.route_start[:-1], home_z), np.insert(layout.z_m, layout.route_start[1:], home_z)


def flights_of(problem: Problem, layout: Layout, duration_s: Floats | float = 0.0) -> Flights:
    p, legs = problem.physics, legs_of(problem, layout, duration_s)

    def by_route(route: Ints, values: np.ndarray) -> Floats:
        return np.bincount(route, values, layout.routes).astype(np.float64)

    cruise_m, stops = by_route(legs.route, legs.cruise_m), by_route(layout.route_of, stops_in(layout, duration_s))
    length_m = by_route(legs.route, legs.length_m)
    climbed_m = slopes_m = np.zeros(layout.routes)
    if problem.terrain and legs.rise_m.any():
        level_m = flown_legs_m(p, legs.to_xy - legs.from_xy, 0 * legs.rise_m, legs_to_rest(layout, duration_s))
        climbed_m = by_route(legs.route, np.maximum(legs.rise_m, 0.0))
        slopes_m = by_route(legs.route, legs.cruise_m - level_m)
    joules = sortie_j(p, cruise_m, stops, 1) + p.climb_j_per_m * climbed_m
    return Flights(length_m, cruise_m, stops, sortie_s(p, cruise_m, stops), joules, climbed_m, slopes_m)


def arrivals_s(problem: Problem, layout: Layout, duration_s: Floats) -> Floats:
    """Seconds from its take-off until the UAV reaches each hover. It then settles, and then serves."""
    p = problem.physics
    inbound_s = flight_s(p, legs_of(problem, layout, duration_s).cruise_m[legs_into(layout)])
    left_at = np.concatenate(([0.0], np.cumsum(inbound_s + stays_s(p, layout, duration_s))))
    return p.take_off_s + left_at[:-1] + inbound_s - left_at[layout.route_start[layout.route_of]]
