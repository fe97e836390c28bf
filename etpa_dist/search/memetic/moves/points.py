"""Plane geometry for the moves: points in the area, in reach and on legs. It proposes points, and prices nothing."""

import math

import numpy as np

from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.site.sight import is_open, off_the_wall
from etpa_dist.search.memetic.costs.service import is_in_reach
from etpa_dist.search.memetic.state.records import NONE, Work, norm
from etpa_dist.search.rng import uniform

Point = tuple[float, float]


@inlined
def in_area(w: Work, x: float, y: float) -> Point:
    """A point deep in a zone stays there. Hops to it then cost too much."""
    if w.p.has_site:
        x, y = _out_of_zones(w, x, y)
    return min(max(x, w.p.min_x), w.p.max_x), min(max(y, w.p.min_y), w.p.max_y)


@inner
def _out_of_zones(w: Work, x: float, y: float) -> Point:
    return (x, y) if is_open(w.site, x, y) else off_the_wall(by_reference(w.site), x, y)


@inlined
def into_reach(user: np.record, x: float, y: float) -> Point:
    ground = norm(x - user.x, y - user.y)
    if ground <= user.reach:
        return x, y
    return user.x + (x - user.x) * user.reach / ground, user.y + (y - user.y) * user.reach / ground


@inlined
def onto_leg(w: Work, a: int, b: int, x: float, y: float) -> Point:
    """The point between two hovers that is nearest to the given one."""
    start, end = w.hovers[a], w.hovers[b]
    dx, dy = end.x - start.x, end.y - start.y
    along = min(max(((x - start.x) * dx + (y - start.y) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return start.x + along * dx, start.y + along * dy


@inner
def least_detour(w: Work, a: int, b: int, user: np.record) -> Point:
    """The point in a user's reach that is cheapest to visit between two hovers, nearly."""
    x, y = onto_leg(w, a, b, user.x, user.y)
    if is_in_reach(user, x, y):
        return x, y
    x, y = into_reach(user, x, y)
    # At the best point the radius halves the angle between the legs, so it meets a-b in the ratio of their lengths.
    start, end = w.hovers[a], w.hovers[b]
    from_start, from_end = norm(x - start.x, y - start.y), norm(x - end.x, y - end.y)
    along = from_start / (from_start + from_end)
    turned_x, turned_y = into_reach(user, start.x + along * (end.x - start.x), start.y + along * (end.y - start.y))
    damping = min(from_start, from_end) / (min(from_start, from_end) + user.reach)
    x, y = x + damping * (turned_x - x), y + damping * (turned_y - y)
    stretch = user.reach / (norm(x - user.x, y - user.y) + 1e-300)
    return user.x + (x - user.x) * stretch, user.y + (y - user.y) * stretch


@inner
def random_step(w: Work, x: float, y: float, longest: float, octaves: float) -> Point:
    """A point nearby, at a distance drawn on a log scale."""
    size = longest * math.exp(-math.log(2) * octaves * uniform(w.rng))
    return x + size * (2 * uniform(w.rng) - 1), y + size * (2 * uniform(w.rng) - 1)


@inner
def within_reach(w: Work, h: int, x: float, y: float) -> Point:
    """Head for a point. Where a user's reach is in the way, slide along it, as far as the others allow."""
    hover = w.hovers[h]
    share, blocker = free_share(w, h, x, y)
    if blocker != NONE:
        x, y = into_reach(w.users[blocker], x, y)
        share, _ = free_share(w, h, x, y)
    return hover.x + share * (x - hover.x), hover.y + share * (y - hover.y)


@inner
def free_share(w: Work, h: int, x: float, y: float) -> tuple[float, int]:
    """How much of the way to a point stays in reach of all the hover's users, and who ends it."""
    hover = w.hovers[h]
    dx, dy = x - hover.x, y - hover.y
    share, blocker, u = 1.0, NONE, hover.first
    while u != NONE:
        user = w.users[u]
        if not is_in_reach(user, hover.x + share * dx, hover.y + share * dy):
            # Where the way leaves the user's circle: the larger root of a quadratic.
            ox, oy, square = hover.x - user.x, hover.y - user.y, dx * dx + dy * dy + 1e-300
            half = (ox * dx + oy * dy) / square
            root = math.sqrt(max(0.0, half * half - (ox * ox + oy * oy - user.reach**2) / square))
            share, blocker = min(share, max(0.0, root - half)), u
        u = user.next
    w.meter.effort += 1 + hover.users // 2
    return share, blocker
