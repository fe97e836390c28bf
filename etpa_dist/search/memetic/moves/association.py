"""Keep each user with its nearest hover while hovers move, come and go."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import MIN_HOVER_SPACING_M
from etpa_dist.search.memetic.moves.candidates import clear_list
from etpa_dist.search.memetic.moves.edits import attach, detach, mark_stale
from etpa_dist.search.memetic.moves.journal import edit_user
from etpa_dist.search.memetic.state.boxes import NO_BOX, next_box, widen_boxes
from etpa_dist.search.memetic.state.records import FOREIGN, NONE, Work, first_hover, norm

_SPACING_M = 1.01 * MIN_HOVER_SPACING_M
_FEW_HOVERS = 200


@inner
def release(w: Work, h: int, x: float, y: float) -> bool:
    """Let the users of a hover that goes to this point change to any other that is then nearer.

    It fails if one would have no hover left, or none inside its fence.
    """
    hover = w.hovers[h]
    mark_stale(w, h)
    radius = _rivals_radius(w, h, x, y)
    if radius == math.inf:
        return False
    rivals = _list_hovers_within(w, h, radius) if radius > 0 else 0
    u = hover.first
    while u != NONE:
        user = w.users[u]
        following, nearest, least = user.next, h, _square(user, x, y)
        for k in range(rivals):
            rival = w.hovers[w.candidates[k]]
            square = _square(user, rival.x, rival.y)
            if square < least:
                nearest, least = w.candidates[k], square
        if least > user.fence**2 or least == math.inf:
            return False
        _assign(w, u, nearest, math.sqrt(least))
        u = following
    w.meter.effort += hover.users * (1 + rivals // 4)
    return True


@inner
def capture(w: Work, h: int) -> bool:
    """Give a hover the users to whom it is now the nearest.

    It fails if one of them belongs to another region, or if the hover crowds another.
    """
    hover = w.hovers[h]
    mark_stale(w, h)
    box = next_box(w, NO_BOX, hover.x, hover.y, _SPACING_M)
    while box != NO_BOX:
        for v in range(w.boxes[box].first, w.boxes[box].last):
            user = w.users[v]
            square = _square(user, hover.x, hover.y)
            if square >= (user.ground + _SPACING_M) ** 2 or user.hover == h:
                continue
            if user.hover == FOREIGN or _square(w.hovers[user.hover], hover.x, hover.y) < _SPACING_M**2:
                return False
            if math.sqrt(square) < user.ground:
                _assign(w, v, h, math.sqrt(square))
        box = next_box(w, box, hover.x, hover.y, _SPACING_M)
    return True


@inlined
def _square(record: np.record, x: float, y: float) -> float:
    """Of the distance from a user or a hover to a point."""
    return (record.x - x) ** 2 + (record.y - y) ** 2


@inner
def _rivals_radius(w: Work, h: int, x: float, y: float) -> float:
    """How far from hover h another can be, and still win one of its users when h goes to this point."""
    radius, u = 0.0, w.hovers[h].first
    while u != NONE:
        user = w.users[u]
        ground = norm(user.x - x, user.y - y)
        if ground > user.ground:
            radius = max(radius, user.ground + (ground if ground < math.inf else _any_other_ground(w, u)))
        u = user.next
    return radius


@inner
def _any_other_ground(w: Work, u: int) -> float:
    """The distance from a user to some hover that is not its own: a bound on the second nearest."""
    user = w.users[u]
    for k in range(w.near.shape[1]):
        h = w.users[w.near[u, k]].hover
        if h >= 0 and h != user.hover:
            return norm(user.x - w.hovers[h].x, user.y - w.hovers[h].y) + _SPACING_M
    for h in (w.hovers[user.hover].prev, w.hovers[user.hover].next):
        if w.hovers[h].users > 0:
            return norm(user.x - w.hovers[h].x, user.y - w.hovers[h].y) + _SPACING_M
    return math.inf


@inner
def _list_hovers_within(w: Work, h: int, radius: float) -> int:
    """List the other serving hovers this near to hover h, and count them.

    Every hover is written to the list and only some are counted, since a branch here would be mispredicted.
    """
    x, y, count = w.hovers[h].x, w.hovers[h].y, 0
    if w.status.hovers_used - first_hover(w) <= _FEW_HOVERS:
        for g in range(first_hover(w), w.status.hovers_used):
            other = w.hovers[g]
            w.candidates[count] = g
            count += (_square(other, x, y) <= radius * radius) & (other.users > 0) & (g != h)
        w.meter.effort += w.status.hovers_used // 8
        return count
    # Where there are many, each is found through a user.
    clear_list(w)
    w.seen[h] = w.status.mark
    box = next_box(w, NO_BOX, x, y, radius)
    while box != NO_BOX:
        for v in range(w.boxes[box].first, w.boxes[box].last):
            g = w.users[v].hover
            if g >= 0 and w.seen[g] != w.status.mark:
                w.seen[g], w.candidates[count] = w.status.mark, g
                count += _square(w.hovers[g], x, y) <= radius * radius
        box = next_box(w, box, x, y, radius)
    return count


@inner
def _assign(w: Work, u: int, h: int, ground: float) -> None:
    if w.users[u].hover != h:
        mark_stale(w, w.users[u].hover)
        mark_stale(w, h)
        detach(w, u)
        attach(w, u, h)
    edit_user(w, u).ground = ground
    widen_boxes(w, u)
