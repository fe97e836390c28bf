"""The cruise metres of one leg, where `uav.lag_s` is set.

An autopilot must always be able to stop at the next waypoint, so it is slow on a short leg even in a straight line.
Each *end* of a leg is one number: `AT_REST`, or at a waypoint the cruise metres that the turn costs this leg.
"""

import numpy as np

from etpa_dist.arrays import Amount, Floats
from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics

AT_REST = -1.0
_AUDITED_LENGTH = 1 + 1e-6
"""The audit lets a leg pass `max_leg_m` by this much, and a plan that passes is priced as it stands."""


@inlined
def leg_m(p: Physics, length_m: float, rise_m: float, start: float, end: float) -> float:
    """With the waypoints that `max_leg_m` will put on it."""
    if length_m > p.uncut_m:
        return _in_parts_m(p, length_m, rise_m, start, end)
    return _slowest_m(p, length_m, rise_m, start, end)


def legs_m(p: Physics, length_m: Floats, rise_m: Floats, start: Floats, end: Floats) -> Floats:
    """As `leg_m`, for arrays."""
    cruise_m = _slowest_m(p, length_m, rise_m, start, end)
    long = np.flatnonzero(length_m > p.uncut_m * _AUDITED_LENGTH)
    if len(long):
        cruise_m[long] = _in_parts_m(p, length_m[long], rise_m[long], start[long], end[long])
    return cruise_m


@inlined
def turn_end(p: Physics, change_of_heading: Amount) -> Amount:
    """Two legs share a turn. Unit headings at an angle θ differ by 2 sin(θ/2)."""
    return p.ramp_m * change_of_heading / 4


@inner
def _in_parts_m(p: Physics, length_m: Amount, rise_m: Amount, start: Amount, end: Amount) -> Amount:
    parts, straight_on = np.ceil(length_m / p.uncut_m), 0 * length_m
    length_m, rise_m = length_m / parts, rise_m / parts
    first_m = _slowest_m(p, length_m, rise_m, start, straight_on)
    last_m = _slowest_m(p, length_m, rise_m, straight_on, end)
    return first_m + (parts - 2) * _slowest_m(p, length_m, rise_m, straight_on, straight_on) + last_m


@inlined
def _slowest_m(p: Physics, length_m: Amount, rise_m: Amount, start: Amount, end: Amount) -> Amount:
    """A leg takes the longest of three times: to cover the ground, to change height, and to be able to stop."""
    rests = 1.0 * (start == AT_REST) + (end == AT_REST)
    ramps_m = rests * p.ramp_m / 2
    level_m = np.maximum(length_m - ramps_m, 0.0) + 2 * np.sqrt(np.minimum(length_m, ramps_m) * ramps_m)
    level_m = level_m + np.maximum(start, 0.0) + np.maximum(end, 0.0)
    vertical_m = np.maximum(rise_m * p.run_per_rise, -rise_m * p.run_per_fall)
    vertical_m = vertical_m + rests * np.minimum(p.lag_m, vertical_m)
    short_m = (rests < 2) * (p.lag_m + np.sqrt(np.sqrt(length_m**2 + rise_m**2) * p.ramp_m))
    return np.maximum(np.maximum(level_m, vertical_m), short_m)  # type: ignore[return-value]
