"""Fewer and longer legs for a hop, where `uav.lag_s` makes short ones slow.

The shortest track hugs the rounded corner of a zone, and a taut string hugs the top of a hill, both in many short legs.
Such a leg can go if the two beside it are drawn on until they meet. That leads further from what they hug, so there is
usually room. The leg whose going saves the most goes first, until none saves anything.
"""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import mean_leg_m
from etpa_dist.model.flight.lag import AT_REST, turn_end
from etpa_dist.model.problem import Physics
from etpa_dist.model.site.arrays import SiteArrays
from etpa_dist.model.site.sight import sees

_ROUNDING_M = 1e-6


@inner
def merge_legs(p: Physics, s: SiteArrays, count: int, in_height: bool) -> int:
    """Of the first of `s.points`: on the map, or `in_height` between their gates. Returns how many points are left."""
    points, meeting = s.points, s.points[len(s.points) - 1]
    legs_cost_m(p, s, count)
    for k in range(1, count - 2):
        points[k].saving_m = _saving_m(p, s, k, in_height, meeting)
    while True:
        best, most_m = 0, 0.0
        for k in range(1, count - 2):
            if points[k].saving_m > most_m:
                best, most_m = k, points[k].saving_m
        if best == 0:
            return count
        _meet(p, s, best, in_height, meeting)
        if not (_passes_gates(s, best, meeting) if in_height else _is_in_sight(s, best, meeting)):
            points[best].saving_m = 0.0
            continue
        points[best], count = meeting, count - 1
        for k in range(best + 1, count):
            points[k] = points[k + 1]
        for k in range(best - 1, best + 1):
            points[k].leg_m = _cost_m(p, points[k], points[k + 1])
        for k in range(max(best - 2, 1), min(best + 2, count - 2)):
            points[k].saving_m = _saving_m(p, s, k, in_height, meeting)


@inner
def legs_cost_m(p: Physics, s: SiteArrays, count: int) -> float:
    """Of a hop through the first of `s.points`, in the mean of both directions. It sets each `end` and `leg_m`."""
    _set_ends(p, s, count)
    cost_m = 0.0
    for k in range(count - 1):
        s.points[k].leg_m = _cost_m(p, s.points[k], s.points[k + 1])
        cost_m += s.points[k].leg_m
    return cost_m


@inner
def _cost_m(p: Physics, a: np.record, b: np.record) -> float:
    return mean_leg_m(p, _apart_m(a, b), abs(b.z - a.z), a.end, b.end)


@inlined
def _apart_m(a: np.record, b: np.record) -> float:
    return math.sqrt((b.x - a.x) ** 2 + (b.y - a.y) ** 2)


@inner
def _set_ends(p: Physics, s: SiteArrays, count: int) -> None:
    points = s.points
    points[0].end = points[count - 1].end = AT_REST
    for k in range(1, count - 1):
        points[k].end = _turn(p, points[k - 1], points[k], points[k + 1]) if points[k].is_corner else 0.0


@inner
def _turn(p: Physics, a: np.record, b: np.record, c: np.record) -> float:
    per_in, per_out = 1 / (_apart_m(a, b) + 1e-300), 1 / (_apart_m(b, c) + 1e-300)
    east, north = (c.x - b.x) * per_out - (b.x - a.x) * per_in, (c.y - b.y) * per_out - (b.y - a.y) * per_in
    return turn_end(p, math.sqrt(east * east + north * north))


@inner
def _saving_m(p: Physics, s: SiteArrays, k: int, in_height: bool, meeting: np.record) -> float:
    if not _meet(p, s, k, in_height, meeting):
        return 0.0
    before_m = s.points[k - 1].leg_m + s.points[k].leg_m + s.points[k + 1].leg_m
    return before_m - _cost_m(p, s.points[k - 1], meeting) - _cost_m(p, meeting, s.points[k + 2])


@inner
def _meet(p: Physics, s: SiteArrays, k: int, in_height: bool, meeting: np.record) -> bool:
    """Set the one point that could take the place of points k and k + 1, if there is one."""
    a, b, c, d = s.points[k - 1], s.points[k], s.points[k + 1], s.points[k + 2]
    return _meet_in_height(a, b, c, d, meeting) if in_height else _meet_on_map(p, a, b, c, d, meeting)


@inlined
def _meet_on_map(p: Physics, a: np.record, b: np.record, c: np.record, d: np.record, meeting: np.record) -> bool:
    share = _to_crossing((b.x - a.x, b.y - a.y), (c.x - b.x, c.y - b.y), (d.x - c.x, d.y - c.y))
    _draw_on(a, b, share, meeting)
    meeting.is_corner, meeting.end = 1, _turn(p, a, meeting, d)
    return share > 0


@inlined
def _meet_in_height(a: np.record, b: np.record, c: np.record, d: np.record, meeting: np.record) -> bool:
    """A corner stays where it is on the map, so there the leg on its other side tilts to meet the one drawn on."""
    before, between, after = b.along_m - a.along_m, c.along_m - b.along_m, d.along_m - c.along_m
    if (b.is_corner and c.is_corner) or min(before, after) <= 0:
        return False
    if b.is_corner:
        share = between / after
        _draw_on(d, c, share, meeting)
    else:
        share = between / before
        if not c.is_corner:
            share = _to_crossing((before, b.z - a.z), (between, c.z - b.z), (after, d.z - c.z))
        _draw_on(a, b, share, meeting)
    meeting.is_corner, meeting.end = b.is_corner | c.is_corner, b.end + c.end
    return share > 0


@inlined
def _to_crossing(u: tuple[float, float], v: tuple[float, float], w: tuple[float, float]) -> float:
    """Of three steps in a row: by what share of itself the first goes on to cross the third, drawn back. 0 if never."""
    u_v, v_w, u_w = u[0] * v[1] - u[1] * v[0], v[0] * w[1] - v[1] * w[0], u[0] * w[1] - u[1] * w[0]
    return v_w / u_w if u_v * u_w > 0 and v_w * u_w > 0 else 0.0


@inlined
def _draw_on(a: np.record, b: np.record, share: float, end: np.record) -> None:
    end.x, end.y, end.z = b.x + share * (b.x - a.x), b.y + share * (b.y - a.y), b.z + share * (b.z - a.z)
    end.along_m = b.along_m + share * (b.along_m - a.along_m)


@inlined
def _is_in_sight(s: SiteArrays, k: int, meeting: np.record) -> bool:
    b, c = s.points[k], s.points[k + 1]
    return sees(s, b.x, b.y, meeting.x, meeting.y) and sees(s, c.x, c.y, meeting.x, meeting.y)


@inner
def _passes_gates(s: SiteArrays, k: int, meeting: np.record) -> bool:
    """The band's floor and roof are straight from gate to gate. It also sets the gate of `meeting`."""
    first = s.points[k - 1] if s.points[k].is_corner else s.points[k]
    last = s.points[k + 2] if s.points[k + 1].is_corner else s.points[k + 1]
    meeting.gate = first.gate
    for g in range(first.gate + 1, last.gate + 1):
        gate = s.gates[g]
        is_before = gate.along_m <= meeting.along_m
        other = first if is_before else last
        meeting.gate += is_before
        share = (gate.along_m - meeting.along_m) / (other.along_m - meeting.along_m + 1e-300)
        if not _is_between(gate.low, meeting.z + share * (other.z - meeting.z), gate.high):
            return False
    gate, following = s.gates[meeting.gate], s.gates[meeting.gate + 1]
    share = (meeting.along_m - gate.along_m) / (following.along_m - gate.along_m + 1e-300)
    low, high = gate.low + share * (following.low - gate.low), gate.high + share * (following.high - gate.high)
    return _is_between(low, meeting.z, high)


@inlined
def _is_between(low: float, z: float, high: float) -> bool:
    return low - _ROUNDING_M <= z <= high + _ROUNDING_M
