"""What a change of route would add to its hops, in the model's cruise metres.

Around zones and over terrain a hop takes long to price. So each function has a quick twin, `least_…`, that gives no
more, and by which most moves are rejected. With neither zones nor terrain the two are the same.

Over terrain, the twins for a shift and a detour only estimate. They take the hills in the way to cost what they did.
A ruin there *sketches*: it builds with the twins alone, and its hops are priced only if it is about to be kept.
"""

import numpy as np

from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.flight.hops import hop_m, straight_m
from etpa_dist.model.flight.ways import is_backwards, priced_way
from etpa_dist.model.routes.limits import Use, hop
from etpa_dist.model.routes.ranges import stray_m
from etpa_dist.model.site.ground import ground_at
from etpa_dist.search.memetic.state.records import Work, depot_of, norm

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
    if is_sketching(w):
        cruise_m, climb_m = least_between(w, h, a.next), 0.0
    elif w.p.has_site:
        way = _way(w, a.x, a.y, b.x, b.y)
        cruise_m, climb_m = way.cruise_m, way.climb_m
    else:
        cruise_m, climb_m = hop_m(w.p, a.x, a.y, b.x, b.y), 0.0
    return hop(cruise_m, climb_m, _stray_m(w, a, b, cruise_m) if w.traits.has_range else 0.0)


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
    other = w.hovers[b]
    return _least_to(w, a, other.x, other.y, other.ground_m)


@inlined
def _least_to(w: Work, a: int, x: float, y: float, ground_m: float) -> float:
    """As if the hop were one straight leg in space."""
    start = w.hovers[a]
    if w.p.has_terrain:
        return _sloping_m(w, norm(start.x - x, start.y - y), abs(start.ground_m - ground_m))
    return hop_m(w.p, start.x, start.y, x, y)


@inner
def _sloping_m(w: Work, length_m: float, height_m: float) -> float:
    return straight_m(w.p, length_m, height_m)


@inlined
def ground_under(w: Work, x: float, y: float) -> float:
    """0 without terrain. A move asks for one point many times over, so the last answer is kept."""
    if not w.p.has_terrain:
        return 0.0
    last = w.status
    if last.x != x or last.y != y:
        last.x, last.y, last.ground_m = x, y, ground_at(w.site, x, y)
    return last.ground_m


@inlined
def least_detour_m(w: Work, a: int, x: float, y: float) -> float:
    ground_m = ground_under(w, x, y)
    added_m = _least_to(w, a, x, y, ground_m) + _least_to(w, w.hovers[a].next, x, y, ground_m) - _replaced_m(w, a)
    return max(added_m, 0.0) if w.p.has_site else added_m


@inlined
def least_shift_m(w: Work, h: int, x: float, y: float) -> float:
    hover, ground_m = w.hovers[h], ground_under(w, x, y)
    both_m = _least_to(w, hover.prev, x, y, ground_m) + _least_to(w, hover.next, x, y, ground_m)
    return both_m - _replaced_m(w, hover.prev) - _replaced_m(w, h)


@inlined
def _replaced_m(w: Work, h: int) -> float:
    """What a small change is taken to save of the hop that leaves hover h."""
    return least_between(w, h, w.hovers[h].next) if has_only_hills(w) else w.hovers[h].hop_m


@inlined
def has_only_hills(w: Work) -> bool:
    """Zones allow no estimate, since a small change can begin or end a long way round one."""
    return w.p.has_terrain and len(w.site.corners) == 0


@inlined
def is_sketching(w: Work) -> bool:
    return w.p.has_terrain and w.status.sketches != 0
