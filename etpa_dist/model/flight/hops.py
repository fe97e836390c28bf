"""What a hop costs: one flight from rest to rest, through any waypoints.

Hops are measured in *cruise metres*, the distance that the UAV would cover at full speed in the time that they take.
That is their length plus what braking, turning and slopes lose. Cruise metres add up, and give both seconds and joules.
A detour through a further stop never lowers them.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Amount, Floats, Ints
from etpa_dist.jit import inlined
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
    return _with_ramps(p, math.sqrt(east * east + north * north))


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
    """A flight so far, for kernels that follow it point by point."""

    x: float
    y: float
    east: float
    north: float
    """The heading, as a unit vector."""
    length_m: float
    hop_length_m: float
    """Since it was last at rest."""
    lost_m: float
    """To its turns, and to the ramps of the hops that have ended."""


@inlined
def track_from(x: float, y: float) -> Track:
    return Track(x, y, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def flown_through(p: Physics, track: Track, x: float, y: float) -> Track:
    """One more leg, to a waypoint."""
    leg_m = math.sqrt((x - track.x) ** 2 + (y - track.y) ** 2)
    if leg_m == 0:
        return track
    east, north, lost_m = (x - track.x) / leg_m, (y - track.y) / leg_m, track.lost_m
    if track.hop_length_m > 0:
        lost_m += _turn_m(p, math.sqrt((east - track.east) ** 2 + (north - track.north) ** 2))
    return Track(x, y, east, north, track.length_m + leg_m, track.hop_length_m + leg_m, lost_m)


@inlined
def flown_to(p: Physics, track: Track, x: float, y: float) -> Track:
    """One more leg, which ends at rest."""
    track = flown_through(p, track, x, y)
    ramps_m = _with_ramps(p, track.hop_length_m) - track.hop_length_m
    return Track(x, y, 0.0, 0.0, track.length_m, 0.0, track.lost_m + ramps_m)


@inlined
def track_m(track: Track) -> float:
    """The cruise metres of a track that has come to rest."""
    return track.length_m + track.lost_m


@inlined
def _turn_m(p: Physics, change_of_heading: Amount) -> Amount:
    # Unit headings at an angle θ differ by 2 sin(θ/2).
    return p.ramp_m * change_of_heading / 2


# For arrays.


def hops_m(p: Physics, from_xy: Floats, to_xy: Floats) -> Floats:
    """The cruise metres of straight hops, a row each."""
    return hops_of_length_m(p, np.hypot(*(to_xy - from_xy).T))


def hops_of_length_m(p: Physics, length_m: Floats) -> Floats:
    if p.ramp_m == 0:
        return length_m
    return np.where(length_m >= p.ramp_m, length_m + p.ramp_m, 2 * np.sqrt(length_m * p.ramp_m))


def losses_m(p: Physics, steps: Floats, length_m: Floats, last_legs: Ints) -> Floats:
    """What each leg of a flight loses. `last_legs` are those that end at rest, and they carry their hop's ramps."""
    lost_m = np.zeros(len(length_m))
    first_legs = np.concatenate(([0], last_legs[:-1] + 1))
    hop_length_m = np.add.reduceat(length_m, first_legs)
    lost_m[last_legs] = hops_of_length_m(p, hop_length_m) - hop_length_m
    if len(last_legs) < len(length_m):
        moving = np.flatnonzero(length_m > 0)
        change_of_heading = np.hypot(*np.diff(steps[moving] / length_m[moving, None], axis=0).T)
        in_one_hop = np.diff(np.searchsorted(last_legs, moving)) == 0
        lost_m[moving[1:]] += _turn_m(p, change_of_heading) * in_one_hop
    return lost_m
