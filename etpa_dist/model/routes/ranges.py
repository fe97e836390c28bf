"""How far hops stray beyond `max_range_m` of their depot."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.sorties import Legs, ends_of
from etpa_dist.model.flight.ways import find_way, waypoints_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.site.arrays import SiteArrays

Point = tuple[float, float]


@inlined
def beyond_range_m(p: Physics, depot: Point, x: float, y: float) -> float:
    return max(math.sqrt((x - depot[0]) ** 2 + (y - depot[1]) ** 2) - p.max_range_m, 0.0)


@inner
def stray_m(p: Physics, s: SiteArrays, depot: Point, a: Point, b: Point, cruise_m: float) -> float:
    """Of the farthest point of one hop. A straight leg is farthest at an end, so only ends and corners count."""
    beyond_m = max(beyond_range_m(p, depot, a[0], a[1]), beyond_range_m(p, depot, b[0], b[1]))
    out_m = math.hypot(a[0] - depot[0], a[1] - depot[1]) + math.hypot(b[0] - depot[0], b[1] - depot[1])
    if p.has_site and out_m + cruise_m > 2 * p.max_range_m:
        for k in range(1, find_way(p, s, a[0], a[1], b[0], b[1]) - 1):
            beyond_m = max(beyond_m, beyond_range_m(p, depot, s.points[k].x, s.points[k].y))
    return beyond_m


def strays_m(problem: Problem, layout: Layout, legs: Legs) -> Floats:
    """`stray_m` for each leg of a layout."""
    if not problem.has_range:
        return np.zeros(len(legs.route))
    depots = ends_of(problem, layout)[legs.route, 0]
    return strays_between(problem, depots, legs.from_xy, legs.to_xy, is_straight=layout.z_m is not None)


def strays_between(
    problem: Problem, depots: Floats, from_xy: Floats, to_xy: Floats, is_straight: bool = False
) -> Floats:
    """`stray_m` for hops, a row each."""
    depots, from_xy, to_xy = np.broadcast_arrays(depots, from_xy, to_xy)
    if not problem.has_range:
        return np.zeros(len(depots))
    farthest_m = np.maximum(np.hypot(*(from_xy - depots).T), np.hypot(*(to_xy - depots).T))
    if problem.airspace and not is_straight:
        points, counts = waypoints_of(problem, from_xy, to_xy)
        hop = np.repeat(np.arange(len(counts)), counts)
        np.maximum.at(farthest_m, hop, np.hypot(*(points[:, :2] - depots[hop]).T))
    return np.maximum(farthest_m - problem.physics.max_range_m, 0.0)
