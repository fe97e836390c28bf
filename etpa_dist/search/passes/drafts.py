"""New tracks, pieced together from the present ones. A track that is adopted takes its passes along."""

import math

import numpy as np

from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.site.ground import ground_at, height_range
from etpa_dist.model.site.sight import is_open, sees
from etpa_dist.search.passes.costs import can_serve, is_too_long, price_track, reprice_hover
from etpa_dist.search.passes.lanes import first_ending_after, refit
from etpa_dist.search.passes.state import (
    BEFORE,
    DRAFTS,
    IN_A_PASS,
    NONE,
    NOW,
    WAITING,
    Work,
    lanes_of,
    mark,
    row_of,
    touch,
)
from etpa_dist.search.passes.stretches import place_on_leg

_SHORTEST_LEG_M = 1.0


@inlined
def new_draft(w: Work, which: int, r: int) -> int:
    """The row of the first or the second draft, emptied, for route r."""
    d = row_of(w, DRAFTS, which)
    w.routes[d] = w.routes[r]
    w.routes[d].points = 0
    return d


@inlined
def last_point(w: Work, d: int) -> np.record:
    return w.points[d, w.routes[d].points - 1]


@inner
def add_points(w: Work, d: int, r: int, first: int, last: int, inherits: bool) -> None:
    """Those of route r from the first to the last, which may run backwards. `inherits` is for the leg to the first."""
    step = 1 if last >= first else -1
    for k in range(first, last + step, step):
        w.points[d, w.routes[d].points] = w.points[r, k]
        w.routes[d].points += 1
        point = last_point(w, d)
        point.old_route, point.old_m, point.inherits = r, point.along_m, inherits or k != first
        point.is_changed = k == first and not inherits


@inner
def add_waypoint(w: Work, d: int, r: int, k: int, share: float, inherits: bool) -> None:
    """A new one, at this share of leg k of route r."""
    add_points(w, d, r, k, k, inherits)
    point = last_point(w, d)
    point.x, point.y, point.z = place_on_leg(w, r, k, share)
    point.old_m += share * (w.points[r, k + 1].along_m - point.old_m)
    w.dials.names += 1
    point.name, point.users, point.is_open, point.is_changed = w.dials.names, 0, False, True


@inner
def put(w: Work, point: np.record, x: float, y: float, rise_m: float) -> None:
    """Move a point of a draft. A waypoint keeps its height above the ground, but for `rise_m`."""
    p = w.p
    if point.is_open:
        x, y = min(max(x, p.min_x), p.max_x), min(max(y, p.min_y), p.max_y)
    if p.has_terrain:
        above_m = min(max(point.z - ground_at(w.site, point.x, point.y) + rise_m, p.min_height_m), p.max_height_m)
        point.z = ground_at(w.site, x, y) + (p.altitude_m if point.is_open else above_m)
    point.x, point.y, point.is_changed = x, y, True


@inner
def release(w: Work, point: np.record) -> None:
    """Leave a hover's users waiting, and make it a waypoint."""
    for u in range(len(w.users) if point.users else 0):
        if w.places[NOW, u] == point.name:
            w.places[NOW, u] = WAITING
    point.users, point.is_open = 0, False


@inner
def finish_draft(w: Work, d: int, r: int) -> bool:
    """Tie it to the depot of route r, and price it. Returns whether it may be flown."""
    home, count = w.points[r, 0], w.routes[d].points
    if count > w.points.shape[1] // 2 - 2:  # two tracks must fit one draft
        return False
    for k in (0, count - 1):
        end = w.points[d, k]
        end.is_changed |= end.x != home.x or end.y != home.y
        end.x, end.y, end.z = home.x, home.y, home.z
    for k in range(1, count if count > 2 else 0):
        a, b = w.points[d, k - 1], w.points[d, k]
        if w.p.max_range_m < math.inf and math.hypot(b.x - home.x, b.y - home.y) > w.p.max_range_m + 1e-7:
            return False
        if a.is_changed or b.is_changed:
            mark(w, a.x, a.y)
            mark(w, b.x, b.y)
            if not _may_fly(w, a, b) or (b.is_changed and b.users and not _serve_again(w, b)):
                return False
    price_track(w, d)
    return True


@inlined
def _may_fly(w: Work, a: np.record, b: np.record) -> bool:
    if (a.x - b.x) ** 2 + (a.y - b.y) ** 2 < _SHORTEST_LEG_M**2:
        return False
    if not w.p.has_site:
        return True
    site = by_reference(w.site)
    if not (is_open(site, a.x, a.y) and is_open(site, b.x, b.y) and sees(site, a.x, a.y, b.x, b.y)):
        return False
    if not w.p.has_terrain:
        return True
    lowest_m, highest_m = height_range(site, (a.x, a.y, a.z), (b.x, b.y, b.z))
    return lowest_m >= w.p.min_height_m - 1e-9 and highest_m <= w.p.max_height_m + 1e-9


@inner
def _serve_again(w: Work, point: np.record) -> bool:
    for u in range(len(w.users)):
        if w.places[NOW, u] == point.name and not can_serve(w, point, w.users[u]):
            w.places[NOW, u] = WAITING
    reprice_hover(w, point, NONE)
    return not is_too_long(w, point.stay_s)


@inner
def lift_passes(w: Work, r: int) -> None:
    """Call it for each route of a move before any adopts its draft."""
    touch(w, r)
    for lane in range(lanes_of(w)):
        for i in range(w.counts[r, lane]):
            w.places[NOW, w.passes[r, lane, i].user] = WAITING
        w.counts[r, lane] = 0


@inner
def adopt(w: Work, d: int, r: int) -> None:
    """Make the draft the track of route r."""
    w.routes[r], count, first = w.routes[d], w.routes[d].points, 0
    for k in range(count):
        w.points[r, k] = w.points[d, k]
    for k in range(1, count):
        is_same = _is_as_it_was(w, d, k)
        if is_same and k + 1 < count and _is_as_it_was(w, d, k + 1):
            continue
        if w.points[d, k].inherits:
            _carry_passes(w, r, w.points[d, first], w.points[d, k], is_same)
        first = k
    for lane in range(lanes_of(w)):
        refit(w, r, lane, 0, w.counts[r, lane])


@inlined
def _is_as_it_was(w: Work, d: int, k: int) -> bool:
    """Of the leg to point k."""
    a, b = w.points[d, k - 1], w.points[d, k]
    return b.inherits and not (a.is_changed or b.is_changed) and a.old_m <= b.old_m


@inner
def _carry_passes(w: Work, r: int, a: np.record, b: np.record, is_same: bool) -> None:
    """Those whose middles lay between two points keep their lanes, and their places in proportion."""
    source, low, high = row_of(w, BEFORE, b.old_route), min(a.old_m, b.old_m), max(a.old_m, b.old_m)
    if low == high:
        return
    scale = 1.0 if is_same else (b.along_m - a.along_m) / (b.old_m - a.old_m)
    for lane in range(lanes_of(w)):
        first = end = first_ending_after(w, source, lane, low)
        while end < w.counts[source, lane] and w.passes[source, lane, end].from_m < high:
            end += 1
        for step in range(end - first):
            old = w.passes[source, lane, first + step if scale >= 0 else end - 1 - step]
            middle_m, half_m = (old.from_m + old.to_m) / 2, (old.to_m - old.from_m) / 2
            is_free = w.places[NOW, old.user] == WAITING and w.counts[r, lane] < w.passes.shape[2]
            if is_free and low <= middle_m <= high:
                w.passes[r, lane, w.counts[r, lane]] = old
                entry = w.passes[r, lane, w.counts[r, lane]]
                w.counts[r, lane] += 1
                w.places[NOW, old.user] = IN_A_PASS
                entry.is_stale = not (is_same and low <= old.from_m and old.to_m <= high)
                if scale != 1 or a.along_m != a.old_m:
                    middle_m = a.along_m + scale * (middle_m - a.old_m)
                    # A hair shorter, so that rounding does not make neighbours overlap.
                    entry.from_m, entry.to_m = middle_m - half_m + 1e-11, middle_m + half_m - 1e-11
