"""What a change of route would add to its hops, in the model's cruise metres.

Around zones and over terrain a hop takes long to price. So each function has a quick twin, `least_…`, that gives no
more, and by which most moves are rejected. With neither zones nor terrain the two are the same.
"""

import math

import numpy as np

from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.flight.hops import hop_m, straight_m
from etpa_dist.model.flight.ways import is_backwards, priced_way
from etpa_dist.model.routes.limits import Use, hop
from etpa_dist.model.routes.ranges import stray_m
from etpa_dist.model.site.ground import ground_at
from etpa_dist.search.memetic.state.records import Work, depot_of

WAYS_KEPT = 2**15


@inlined
def hop_between(w: Work, a: int, b: int) -> float:
    return hop_to(w, a, w.hovers[b].x, w.hovers[b].y)


@inlined
def hop_to(w: Work, a: int, x: float, y: float) -> float:
    if w.p.has_site:
        return _way(w, w.hovers[a].x, w.hovers[a].y, x, y).cruise_m
    return hop_m(w.p, w.hovers[a].x, w.hovers[a].y, x, y)


@inlined
def hop_from(w: Work, h: int) -> Use:
    """To the next hover of its route."""
    a, b = w.hovers[h], w.hovers[w.hovers[h].next]
    if w.p.has_site:
        way = _way(w, a.x, a.y, b.x, b.y)
        cruise_m, climb_m = way.cruise_m, way.climb_m
    else:
        cruise_m, climb_m = hop_m(w.p, a.x, a.y, b.x, b.y), 0.0
    return hop(cruise_m, climb_m, _stray_m(w, a, b, cruise_m) if w.p.max_range_m < math.inf else 0.0)


@inner
def _stray_m(w: Work, a: np.record, b: np.record, cruise_m: float) -> float:
    return stray_m(w.p, by_reference(w.site), depot_xy(w, a.route), (a.x, a.y), (b.x, b.y), cruise_m)


@inlined
def depot_xy(w: Work, r: int) -> tuple[float, float]:
    depot = w.depots[depot_of(w, w.routes[r].vehicle)]
    return depot.x, depot.y


@inlined
def detour_m(w: Work, a: int, x: float, y: float) -> float:
    """For a further stop at a point, right after hover a."""
    return hop_to(w, a, x, y) + hop_to(w, w.hovers[a].next, x, y) - w.hovers[a].hop_m


@inlined
def shift_m(w: Work, h: int, x: float, y: float) -> float:
    """For hover h at another point."""
    hover = w.hovers[h]
    return hop_to(w, hover.prev, x, y) + hop_to(w, hover.next, x, y) - w.hovers[hover.prev].hop_m - hover.hop_m


@inner
def _way(w: Work, ax: float, ay: float, bx: float, by: float) -> np.record:
    if is_backwards(ax, ay, bx, by):
        ax, ay, bx, by = bx, by, ax, ay
    # Any mixture of the four will do that scatters nearby hops over the slots.
    way = w.ways[int(8191.37 * ax + 6151.73 * ay + 4093.11 * bx + 3571.59 * by) & (WAYS_KEPT - 1)]
    if not (way.ax == ax and way.ay == ay and way.bx == bx and way.by == by):
        way.ax, way.ay, way.bx, way.by = ax, ay, bx, by
        way.cruise_m, way.climb_m = priced_way(w.p, by_reference(w.site), ax, ay, bx, by)
    return way


@inlined
def least_between(w: Work, a: int, b: int) -> float:
    return _least_to(w, a, w.hovers[b].x, w.hovers[b].y)


@inlined
def _least_to(w: Work, a: int, x: float, y: float) -> float:
    """As if the hop were one straight leg in space."""
    start = w.hovers[a]
    return _sloping_m(w, start.x, start.y, x, y) if w.p.has_terrain else hop_m(w.p, start.x, start.y, x, y)


@inner
def _sloping_m(w: Work, ax: float, ay: float, bx: float, by: float) -> float:
    height_m = abs(ground_at(w.site, ax, ay) - ground_at(w.site, bx, by))
    return straight_m(w.p, math.sqrt((ax - bx) ** 2 + (ay - by) ** 2), height_m)


@inlined
def least_detour_m(w: Work, a: int, x: float, y: float) -> float:
    added_m = _least_to(w, a, x, y) + _least_to(w, w.hovers[a].next, x, y) - w.hovers[a].hop_m
    return max(added_m, 0.0) if w.p.has_site else added_m


@inlined
def least_shift_m(w: Work, h: int, x: float, y: float) -> float:
    hover = w.hovers[h]
    return _least_to(w, hover.prev, x, y) + _least_to(w, hover.next, x, y) - w.hovers[hover.prev].hop_m - hover.hop_m
