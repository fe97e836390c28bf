"""What a hop costs: one flight from rest to rest, through any waypoints.

Hops are measured in *cruise metres*, the distance that the UAV would cover at full speed in the time that they take.
That is their length plus what braking, turning and slopes lose. Cruise metres add up, and give both seconds and joules.
A detour through a further stop never lowers them.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Amount, Flags, Floats
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.lag import AT_REST, leg_m, legs_m, turn_end
from etpa_dist.model.problem import Physics


@inlined
def flight_j(p: Physics, cruise_m: Amount) -> Amount:
    return p.flight_j_per_m * cruise_m


@inlined
def flight_s(p: Physics, cruise_m: Amount) -> Amount:
    return cruise_m / p.speed_mps


@inlined
def slope_loss_m(p: Physics, length_m: Amount, rise_m: Amount) -> Amount:
    """What a leg loses where it is too steep for full speed. A descent is a negative rise."""
    return np.maximum(np.maximum(rise_m * p.run_per_rise, -rise_m * p.run_per_fall) - length_m, 0.0)  # type: ignore


# For kernels.


@inlined
def hop_m(p: Physics, from_x: float, from_y: float, to_x: float, to_y: float) -> float:
    """The cruise metres of a straight hop."""
    east, north = to_x - from_x, to_y - from_y
    length_m = math.sqrt(east * east + north * north)
    if p.cuts_legs and length_m > p.uncut_m:
        return _cut_straight_m(p, length_m, 0.0)
    return _with_ramps(p, length_m)


@inner
def _cut_straight_m(p: Physics, length_m: float, height_m: float) -> float:
    return mean_leg_m(p, length_m, height_m, AT_REST, AT_REST)


@inlined
def straight_m(p: Physics, length_m: float, height_m: float) -> float:
    """The cost of a hop of one leg in space, in the mean of going up and going down. No other way costs less."""
    if length_m > p.uncut_m:
        return _cut_straight_m(p, length_m, height_m)
    level_m = _with_ramps(p, length_m)
    if not p.times_legs:
        return level_m + mean_slope_m(p, length_m, height_m)
    up_m, down_m = height_m * p.run_per_rise, height_m * p.run_per_fall
    up_m, down_m = up_m + 2 * min(p.lag_m, up_m), down_m + 2 * min(p.lag_m, down_m)
    return (max(level_m, up_m) + max(level_m, down_m) + p.rise_worth * height_m) / 2


@inlined
def mean_slope_m(p: Physics, length_m: float, height_m: float) -> float:
    """Without `lag_s`, what a difference in height adds to a leg, with the joules of the climb as cruise metres."""
    return (slope_loss_m(p, length_m, height_m) + slope_loss_m(p, length_m, -height_m) + p.rise_worth * height_m) / 2


@inlined
def mean_leg_m(p: Physics, length_m: float, height_m: float, start: float, end: float) -> float:
    """With `lag_s`, the whole cost of a leg, likewise."""
    up_m, down_m = leg_m(p, length_m, height_m, start, end), leg_m(p, length_m, -height_m, start, end)
    return (up_m + down_m + p.rise_worth * height_m) / 2


@inlined
def steepness(p: Physics, length_m: float) -> float:
    """The cruise metres that one more metre adds to a hop. It is above 1 where the hop never reaches full speed."""
    return 1.0 if length_m >= p.ramp_m else math.sqrt(p.ramp_m / length_m)


@inlined
def _with_ramps(p: Physics, length_m: float) -> float:
    if length_m >= p.ramp_m:
        return length_m + p.ramp_m
    return 2 * math.sqrt(length_m * p.ramp_m)


class Track(NamedTuple):
    """A level flight so far, for kernels that follow it point by point.

    Its last *stretch* cannot be priced until it is known how it ends. That is the hop, or with `lag_s` the leg.
    """

    x: float
    y: float
    east: float
    north: float
    """The heading, as a unit vector."""
    length_m: float
    stretch_m: float
    start: float
    """With `lag_s`, the first end of that stretch."""
    lost_m: float
    """To its turns, and to the stretches that have ended."""


@inlined
def track_from(x: float, y: float) -> Track:
    return Track(x, y, 0.0, 0.0, 0.0, 0.0, AT_REST, 0.0)


@inlined
def flown_through(p: Physics, track: Track, x: float, y: float) -> Track:
    """One more leg, to a waypoint."""
    step_m, lost_m = math.sqrt((x - track.x) ** 2 + (y - track.y) ** 2), track.lost_m
    if step_m == 0:
        start = track.start if track.stretch_m > 0 else 0.0
        return Track(x, y, track.east, track.north, track.length_m, track.stretch_m, start, lost_m + p.lag_m)
    east, north, stretch_m, start = (x - track.x) / step_m, (y - track.y) / step_m, track.stretch_m, track.start
    if stretch_m > 0:
        turn = turn_end(p, math.sqrt((east - track.east) ** 2 + (north - track.north) ** 2))
        if p.times_legs:
            lost_m += leg_m(p, stretch_m, 0.0, start, turn) - stretch_m
            stretch_m, start = 0.0, turn
        else:
            lost_m += 2 * turn
    return Track(x, y, east, north, track.length_m + step_m, stretch_m + step_m, start, lost_m)


@inlined
def flown_to(p: Physics, track: Track, x: float, y: float) -> Track:
    """One more leg, which ends at rest."""
    stays = x == track.x and y == track.y
    if stays and track.stretch_m == 0 and track.start == AT_REST:
        return track
    track = flown_through(p, track, x, y)
    if not p.times_legs:
        last_m = _with_ramps(p, track.stretch_m)
    elif track.stretch_m > 0:
        last_m = leg_m(p, track.stretch_m, 0.0, track.start, 0.0 if stays else AT_REST)
    else:
        last_m = 0.0
    return Track(x, y, 0.0, 0.0, track.length_m, 0.0, AT_REST, track.lost_m + (last_m - track.stretch_m))


@inlined
def track_m(track: Track) -> float:
    """The cruise metres of a track that has come to rest."""
    return track.length_m + track.lost_m


# For arrays.


def hops_m(p: Physics, from_xy: Floats, to_xy: Floats) -> Floats:
    """The cruise metres of straight hops, a row each."""
    length_m = np.hypot(*(to_xy - from_xy).T)
    if not p.cuts_legs:
        return hops_of_length_m(p, length_m)
    at_rest = np.full(len(length_m), AT_REST)
    return legs_m(p, length_m, np.zeros(len(length_m)), at_rest, at_rest)


def hops_of_length_m(p: Physics, length_m: Floats) -> Floats:
    """Straight, level, and with no waypoints."""
    if p.ramp_m == 0:
        return length_m
    return np.where(length_m >= p.ramp_m, length_m + p.ramp_m, 2 * np.sqrt(length_m * p.ramp_m))


def flown_legs_m(p: Physics, steps: Floats, rise_m: Floats, ends_at_rest: Flags) -> Floats:
    """The cruise metres of each leg of a flight. Without `lag_s`, the last leg of a hop carries the hop's ramps."""
    length_m, last_legs = np.hypot(steps[:, 0], steps[:, 1]), np.flatnonzero(ends_at_rest)
    first_legs = np.concatenate(([0], last_legs[:-1] + 1))
    start, end = np.zeros(len(length_m)), np.zeros(len(length_m))
    if len(last_legs) < len(length_m):
        moving = np.flatnonzero(length_m > 0)
        change_of_heading = np.hypot(*np.diff(steps[moving] / length_m[moving, None], axis=0).T)
        in_one_hop = np.diff(np.searchsorted(last_legs, moving)) == 0
        start[moving[1:]] = end[moving[:-1]] = turn_end(p, change_of_heading) * in_one_hop
    if p.times_legs:
        start[first_legs] = end[last_legs] = AT_REST
        return legs_m(p, length_m, rise_m, start, end)
    hop_length_m, lost_m = np.add.reduceat(length_m, first_legs), 2 * start
    lost_m[last_legs] += hops_of_length_m(p, hop_length_m) - hop_length_m
    return length_m + lost_m + slope_loss_m(p, length_m, rise_m)
