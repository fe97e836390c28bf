"""Moves under nearest association, where users follow from the hovers' positions."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import MIN_HOVER_SPACING_M
from etpa_dist.search.memetic.annealing.edits import attach, detach, new_hover, place, reprice
from etpa_dist.search.memetic.annealing.journal import edit_hover, edit_user
from etpa_dist.search.memetic.annealing.moves.insertion import cheapest_leg_near
from etpa_dist.search.memetic.annealing.moves.placement import in_area, onto_leg, random_step
from etpa_dist.search.memetic.annealing.records import FOREIGN, NONE, Work, is_end, leg, neighbour, norm
from etpa_dist.search.rng import below, uniform

_SPACING_M = 1.01 * MIN_HOVER_SPACING_M
_FEW_HOVERS = 200


@inner
def shift_deployment(w: Work, u: int) -> bool:
    """Shift a user's hover and, now and then, a neighbour with it."""
    h = w.users[u].hover
    hover = w.hovers[h]
    x, y = _step_from(w, h, w.control.octaves)
    kind = uniform(w.rng)
    if kind < 0.1:
        x, y = onto_leg(w, hover.prev, hover.next, x, y)
        share = uniform(w.rng)
        x, y = hover.x + share * (x - hover.x), hover.y + share * (y - hover.y)
    dx, dy = x - hover.x, y - hover.y
    other = w.users[w.near[u, below(w.rng, min(10, w.near.shape[1]))]].hover
    if not _shift(w, h, x, y):
        return False
    if kind > 0.8 and other >= 0 and other != h and w.hovers[other].users > 0:
        sign = 1.0 if kind > 0.9 else -1.0
        if not _shift(w, other, w.hovers[other].x + sign * dx, w.hovers[other].y + sign * dy):
            return False
    _reprice_changed(w)
    return True


@inner
def redeploy(w: Work, u: int) -> bool:
    """Add a hover near a user, drop one, or both."""
    kind, h = uniform(w.rng), w.users[u].hover
    if kind < 0.8:
        v = neighbour(w.near, u, below(w.rng, w.near.shape[1])) if kind < 0.6 else u
        # Hovers may stand far from their users. One beside another then splits its users, and costs no flight.
        if w.users[v].hover >= 0 and uniform(w.rng) < 0.6:
            x, y = _step_from(w, w.users[v].hover, 4.0)
        else:
            x, y = random_step(w, w.users[v].x, w.users[v].y, w.control.length_scale, 3.0)
        x, y = in_area(w, x, y)
        after = cheapest_leg_near(w, v, x, y)
        if after == NONE or not _capture(w, new_hover(w, x, y, after)):
            return False
    if kind < 0.6 or kind >= 0.8:
        _mark_changed(w, h)
        if not _release(w, h, math.inf, math.inf):
            return False
    _reprice_changed(w)
    return True


@inner
def _step_from(w: Work, h: int, octaves: float) -> tuple[float, float]:
    """A point near a hover, on the scale of the whole plan or of this hover's shorter leg."""
    hover, longest = w.hovers[h], w.control.length_scale
    if uniform(w.rng) < 0.6:
        longest = 1.5 * min(leg(w, hover.prev, h), leg(w, h, hover.next))
    return random_step(w, hover.x, hover.y, longest, octaves)


@inner
def _shift(w: Work, h: int, x: float, y: float) -> bool:
    x, y = in_area(w, x, y)
    _mark_changed(w, h)
    if not _release(w, h, x, y):
        return False
    place(w, h, x, y)
    return _capture(w, h)


@inner
def _release(w: Work, h: int, x: float, y: float) -> bool:
    """Let the users of a hover that goes to this point change to any other that is then nearer."""
    hover, radius = w.hovers[h], 0.0
    u = hover.first
    while u != NONE:
        user = w.users[u]
        ground = norm(user.x - x, user.y - y)
        if ground > user.ground:
            radius = max(radius, user.ground + (ground if ground < math.inf else _any_other_ground(w, u)))
        u = user.next
    if radius == math.inf:
        return False
    rivals = _hovers_within(w, h, radius) if radius > 0 else 0
    u = hover.first
    while u != NONE:
        user = w.users[u]
        following, nearest, square = user.next, h, (user.x - x) ** 2 + (user.y - y) ** 2
        for k in range(rivals):
            rival = w.hovers[w.candidates[k]]
            if (user.x - rival.x) ** 2 + (user.y - rival.y) ** 2 < square:
                nearest, square = w.candidates[k], (user.x - rival.x) ** 2 + (user.y - rival.y) ** 2
        if square > user.fence**2 or square == math.inf:
            return False
        _assign(w, u, nearest, math.sqrt(square))
        u = following
    w.control.effort += hover.users * (1 + rivals // 4)
    return True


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
def _hovers_within(w: Work, h: int, radius: float) -> int:
    """List the other serving hovers this near to hover h. Where there are many, each is found through a user."""
    x, y, count = w.hovers[h].x, w.hovers[h].y, 0
    if w.control.slots_used - 2 * len(w.routes) <= _FEW_HOVERS:
        for g in range(2 * len(w.routes), w.control.slots_used):
            other = w.hovers[g]
            w.candidates[count] = g
            count += ((other.x - x) ** 2 + (other.y - y) ** 2 <= radius * radius) & (other.users > 0) & (g != h)
        w.control.effort += w.control.slots_used // 8
        return count
    w.control.mark += 1
    w.seen[h] = w.control.mark
    box = _next_box(w, 0, x, y, radius)
    while box:
        for v in range(w.boxes[box].first, w.boxes[box].last):
            g = w.users[v].hover
            if g >= 0 and w.seen[g] != w.control.mark:
                w.seen[g], w.candidates[count] = w.control.mark, g
                count += (w.hovers[g].x - x) ** 2 + (w.hovers[g].y - y) ** 2 <= radius * radius
        box = _next_box(w, box, x, y, radius)
    return count


@inner
def _capture(w: Work, h: int) -> bool:
    """Give a hover the users to whom it is now the nearest."""
    hover = w.hovers[h]
    _mark_changed(w, h)
    box = _next_box(w, 0, hover.x, hover.y, _SPACING_M)
    while box:
        for v in range(w.boxes[box].first, w.boxes[box].last):
            user = w.users[v]
            square = (user.x - hover.x) ** 2 + (user.y - hover.y) ** 2
            if square >= (user.ground + _SPACING_M) ** 2 or user.hover == h:
                continue
            if user.hover == FOREIGN:
                return False
            if norm(w.hovers[user.hover].x - hover.x, w.hovers[user.hover].y - hover.y) < _SPACING_M:
                return False
            if math.sqrt(square) < user.ground:
                _assign(w, v, h, math.sqrt(square))
        box = _next_box(w, box, hover.x, hover.y, _SPACING_M)
    return True


@inlined
def _next_box(w: Work, box: int, x: float, y: float, radius: float) -> int:
    """The next leaf after `box` (0 to begin) with a user whose hover may be within `radius` of a point; 0 if none."""
    leaves, descend = len(w.boxes) // 2, box == 0
    box = max(box, 1)
    while True:
        if not descend:
            while box & 1:
                box >>= 1
            if box == 0:
                return 0
            box += 1
        node = w.boxes[box]
        dx, dy = max(node.min_x - x, x - node.max_x, 0.0), max(node.min_y - y, y - node.max_y, 0.0)
        descend = dx * dx + dy * dy <= (node.ground + radius) ** 2
        w.control.effort += 1
        if descend:
            if box >= leaves:
                w.control.effort += 2
                return box
            box *= 2


@inner
def _assign(w: Work, u: int, h: int, ground: float) -> None:
    if w.users[u].hover != h:
        _mark_changed(w, w.users[u].hover)
        _mark_changed(w, h)
        detach(w, u)
        attach(w, u, h)
    edit_user(w, u).ground = ground
    widen_boxes(w, u)


@inlined
def widen_boxes(w: Work, u: int) -> None:
    leaves = len(w.boxes) // 2
    box = leaves + ((u + 1) * leaves - 1) // len(w.users)
    while box and w.boxes[box].ground < w.users[u].ground:
        w.boxes[box].ground = w.users[u].ground
        box >>= 1


@inner
def refit_boxes(w: Work) -> None:
    """Narrow the boxes again: moves only ever widen them, even those that are undone."""
    for box in range(len(w.boxes)):
        w.boxes[box].ground = 0.0
    for u in range(len(w.users)):
        widen_boxes(w, u)


@inlined
def _mark_changed(w: Work, h: int) -> None:
    edit_hover(w, h).changed = w.control.stamp


@inner
def _reprice_changed(w: Work) -> None:
    for k in range(w.control.edited_hovers):
        h = w.journal.hover_index[k]
        if w.hovers[h].changed == w.control.stamp and not is_end(w, h):
            reprice(w, h)
