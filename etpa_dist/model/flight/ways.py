"""A hop around zones and over terrain: what a search takes it to cost, and its waypoints.

Climbing and descending differ, but a search prices a hop alike both ways, at the mean of the two. The waypoints then go
round each route in its cheaper direction, so it never costs more than the search has reckoned.
"""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.flight.hops import flown_through, flown_to, hop_m, hops_m, slope_loss_m, track_from, track_m
from etpa_dist.model.flight.profiles import find_profile
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.site.arrays import SiteArrays
from etpa_dist.model.site.tracks import find_track

NO_WAY_M = 1e7
"""The price of a hop that cannot be flown. It is finite, so that it can be taken out of a sum again."""


@inner
def priced_way(p: Physics, s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """Its cost in cruise metres, which is no less than `hop_m`, and the part of that cost which takes no time.

    That part is the joules of its climbs, turned into as many cruise metres.
    """
    if is_backwards(ax, ay, bx, by):
        ax, ay, bx, by = bx, by, ax, ay
    points = find_track(s, ax, ay, bx, by)
    if points == 0:
        return NO_WAY_M, 0.0
    cruise_m = hop_m(p, ax, ay, bx, by) if points == 2 else _around_corners_m(p, s, points)
    if not p.has_terrain:
        return cruise_m, 0.0
    gates = find_profile(p, s, points)
    bend, heights_m = 0, 0.0
    while bend < gates - 1:
        start, end = s.gates[bend], s.gates[s.gates[bend].next]
        cruise_m += mean_slope_m(p, end.along_m - start.along_m, abs(end.z - start.z))
        heights_m += abs(end.z - start.z)
        bend = start.next
    return cruise_m if gates else NO_WAY_M, p.rise_worth * heights_m / 2


@inlined
def is_backwards(ax: float, ay: float, bx: float, by: float) -> bool:
    """Each way is worked out from the same end, so that both directions agree to the last bit."""
    return ax > bx or (ax == bx and ay > by)


@inlined
def mean_slope_m(p: Physics, length_m: float, height_m: float) -> float:
    """What a difference in height adds to a leg, in the mean of going up and going down."""
    return (slope_loss_m(p, length_m, height_m) + slope_loss_m(p, length_m, -height_m) + p.rise_worth * height_m) / 2


@inner
def _around_corners_m(p: Physics, s: SiteArrays, points: int) -> float:
    track = track_from(s.track[0, 0], s.track[0, 1])
    for k in range(1, points - 1):
        track = flown_through(p, track, s.track[k, 0], s.track[k, 1])
    return track_m(flown_to(p, track, s.track[points - 1, 0], s.track[points - 1, 1]))


def ways_m(problem: Problem, from_xy: Floats, to_xy: Floats) -> Floats:
    """The cruise metres of hops, a row each, as a search prices them."""
    return priced_ways(problem, from_xy, to_xy)[0]


def priced_ways(problem: Problem, from_xy: Floats, to_xy: Floats) -> tuple[Floats, Floats]:
    """As `priced_way`, for hops with a row each."""
    if problem.airspace is None:
        cruise_m = hops_m(problem.physics, from_xy, to_xy)
        return cruise_m, np.zeros_like(cruise_m)
    return _priced_ways(problem.scalars, problem.airspace.arrays.for_one_thread(), _paired(from_xy, to_xy))


def waypoints_of(problem: Problem, from_xy: Floats, to_xy: Floats) -> tuple[Floats, Ints]:
    """The x, y and z of the hops' waypoints in flying order, and how many each has. One with no way has none."""
    assert problem.airspace
    site, hops = problem.airspace.arrays.for_one_thread(), _paired(from_xy, to_xy)
    counts, points = np.zeros(len(hops), np.int64), np.empty((4 * len(hops) + 1000, 3))
    while (needed := _list_waypoints(problem.scalars, site, hops, points, counts)) > len(points):
        points = np.empty((needed, 3))
    return points[:needed], counts


def _paired(from_xy: Floats, to_xy: Floats) -> Floats:
    return np.ascontiguousarray(np.hstack(np.broadcast_arrays(from_xy, to_xy)), dtype=np.float64)


@kernel
def _priced_ways(scalars: np.recarray, site: SiteArrays, hops: Floats) -> tuple[Floats, Floats]:
    s, cruise_m, climb_m = by_reference(site), np.empty(len(hops)), np.empty(len(hops))
    for k in range(len(hops)):
        cruise_m[k], climb_m[k] = priced_way(scalars[0], s, hops[k, 0], hops[k, 1], hops[k, 2], hops[k, 3])
    return cruise_m, climb_m


@kernel
def _list_waypoints(scalars: np.recarray, site: SiteArrays, hops: Floats, out: Floats, counts: Ints) -> int:
    """Returns how many there are, even if `out` has no room for them."""
    p, s, total = scalars[0], by_reference(site), 0
    for k in range(len(hops)):
        ax, ay, bx, by = hops[k, 0], hops[k, 1], hops[k, 2], hops[k, 3]
        backwards = is_backwards(ax, ay, bx, by)
        points = find_track(s, bx, by, ax, ay) if backwards else find_track(s, ax, ay, bx, by)
        counts[k] = _gather_bends(p, s, points) if p.has_terrain and points else _gather_corners(p, s, points)
        if total + counts[k] <= len(out):
            for i in range(counts[k]):
                gate = s.gates[counts[k] - i if backwards else i + 1]
                out[total + i, 0], out[total + i, 1], out[total + i, 2] = gate.x, gate.y, gate.z
        total += counts[k]
    return total


@inner
def _gather_corners(p: Physics, s: SiteArrays, points: int) -> int:
    """As `_gather_bends`, for a level hop."""
    for k in range(1, points - 1):
        s.gates[k].x, s.gates[k].y, s.gates[k].z = s.track[k, 0], s.track[k, 1], p.altitude_m
    return max(points - 2, 0)


@inner
def _gather_bends(p: Physics, s: SiteArrays, points: int) -> int:
    """Move the gates at which the track bends or turns up to the first one, and count them."""
    gates, count = find_profile(p, s, points), 0
    from_m, from_z, bend = 0.0, s.gates[0].z, s.gates[0].next
    for k in range(1, gates - 1):
        gate, end = s.gates[k], s.gates[bend]
        if k == bend:
            from_m, from_z, bend = gate.along_m, gate.z, gate.next
        elif gate.turns:
            gate.z = from_z + (end.z - from_z) * (gate.along_m - from_m) / (end.along_m - from_m)
        else:
            continue
        count += 1
        s.gates[count] = gate
    return count
