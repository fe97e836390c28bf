"""A hop around zones and over terrain: what a search takes it to cost, and its waypoints.

Climbing and descending differ, but a search prices a hop alike both ways, at the mean of the two. The waypoints then go
round each route in its cheaper direction, so it never costs more than the search has reckoned.
"""

import math

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.flight.hops import flown_through, flown_to, hops_m, mean_slope_m, straight_m, track_from, track_m
from etpa_dist.model.flight.merging import legs_cost_m, merge_legs
from etpa_dist.model.flight.profiles import find_profile
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.site.arrays import SiteArrays
from etpa_dist.model.site.tracks import find_track

NO_WAY_M = 1e7
"""The price of a hop that cannot be flown. It is finite, so that it can be taken out of a sum again."""


@inner
def priced_way(p: Physics, s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """Its cost in cruise metres, which is no less than `straight_m`, and the part of that cost which takes no time.

    That part is the joules of its climbs, turned into as many cruise metres.
    """
    count, points = find_way(p, s, ax, ay, bx, by), s.points
    if count == 0:
        return NO_WAY_M, 0.0
    cost_m = straight_m(p, math.sqrt((ax - bx) ** 2 + (ay - by) ** 2), abs(points[count - 1].z - points[0].z))
    if count > 2:
        cost_m = max(cost_m, legs_cost_m(p, s, count) if p.times_legs else _cost_without_lag_m(p, s, count))
    heights_m = 0.0
    for k in range(count - 1):
        heights_m += abs(points[k + 1].z - points[k].z)
    return cost_m, p.rise_worth * heights_m / 2


@inner
def find_way(p: Physics, s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> int:
    """Write its ends and waypoints to `s.points`, from b to a if it `is_backwards`. Returns their count, or 0."""
    if is_backwards(ax, ay, bx, by):
        ax, ay, bx, by = bx, by, ax, ay
    count = find_track(s, ax, ay, bx, by)
    for k in range(count):
        point = s.points[k]
        point.x, point.y, point.z, point.is_corner = s.track[k, 0], s.track[k, 1], p.altitude_m, 1
    if p.times_legs and count > 3:
        count = merge_legs(p, s, count, False)
    if p.has_terrain and count:
        count = find_profile(p, s, count)
        if p.times_legs and count > 3:
            count = merge_legs(p, s, count, True)
    return count


@inlined
def is_backwards(ax: float, ay: float, bx: float, by: float) -> bool:
    """Each way is worked out from the same end, so that both directions agree to the last bit."""
    return ax > bx or (ax == bx and ay > by)


@inner
def _cost_without_lag_m(p: Physics, s: SiteArrays, count: int) -> float:
    track, slopes_m = track_from(s.points[0].x, s.points[0].y), 0.0
    for k in range(1, count):
        before, point = s.points[k - 1], s.points[k]
        if k == count - 1:
            track = flown_to(p, track, point.x, point.y)
        elif point.is_corner:
            track = flown_through(p, track, point.x, point.y)
        if p.has_terrain:
            slopes_m += mean_slope_m(p, point.along_m - before.along_m, abs(point.z - before.z))
    return track_m(track) + slopes_m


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
        counts[k] = max(find_way(p, s, ax, ay, bx, by) - 2, 0)
        if total + counts[k] <= len(out):
            for i in range(counts[k]):
                point = s.points[counts[k] - i if is_backwards(ax, ay, bx, by) else i + 1]
                out[total + i, 0], out[total + i, 1], out[total + i, 2] = point.x, point.y, point.z
        total += counts[k]
    return total
