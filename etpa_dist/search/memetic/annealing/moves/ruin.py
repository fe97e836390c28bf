"""Ruin and recreate: take out strings of hovers or a patch of users, and put them back one by one."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.edits import detach, reprice, unlink
from etpa_dist.search.memetic.annealing.journal import change
from etpa_dist.search.memetic.annealing.moves.insertion import insert_hover, insert_user
from etpa_dist.search.memetic.annealing.moves.placement import polish
from etpa_dist.search.memetic.annealing.records import NONE, Work, is_end, neighbour, norm
from etpa_dist.search.rng import below, uniform

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_MOST_POOLED = 120
_POLISH_SWEEPS = 3
_ALONE_RATE = 0.15
"""How often the first user must open a hover, which pays only once others have joined."""


@inner
def rebuild_routes(w: Work, u: int, allowance: float) -> bool:
    """Reinsert strings of hovers, with their users."""
    w.control.pooled = 0
    _remove_strings(w, u, _MEAN_REMOVED, False)
    _order_pool(w, u, False)
    margin = w.control.polish_gain if w.control.movable else 0.0
    for k in range(w.control.pooled):
        if not insert_hover(w, w.pool[k], allowance + margin - change(w)):
            return False
    _polish_edited(w)
    return True


@inner
def rebuild_hovers(w: Work, u: int, allowance: float) -> bool:
    """Reinsert the users of a few hovers, or of a patch."""
    w.control.pooled = 0
    kind = uniform(w.rng)
    if w.control.timeless and kind < 0.8:
        _remove_strings(w, u, 6, True)
    elif kind < 0.4:
        _remove_hovers(w, u)
    else:
        _remove_patch(w, u)
    _order_pool(w, u, True)
    alone = uniform(w.rng) < _ALONE_RATE
    for k in range(w.control.pooled):
        if not insert_user(w, w.pool[k], alone and k == 0, allowance + w.control.polish_gain - change(w)):
            return False
    _polish_edited(w)
    return True


@inlined
def _pool(w: Work, item: int) -> None:
    w.pool[w.control.pooled] = item
    w.control.pooled += 1


@inner
def _dissolve(w: Work, h: int) -> None:
    while w.hovers[h].first != NONE and w.control.pooled < _MOST_POOLED:
        _pool(w, w.hovers[h].first)
        detach(w, w.hovers[h].first)
    reprice(w, h)


@inner
def _remove_hovers(w: Work, u: int) -> None:
    _dissolve(w, w.users[u].hover)
    for _ in range(below(w.rng, 3)):
        h = w.users[w.alike[u, below(w.rng, w.alike.shape[1])]].hover
        if h >= 0:
            _dissolve(w, h)


@inner
def _remove_patch(w: Work, u: int) -> None:
    others = w.near if uniform(w.rng) < 0.5 else w.alike
    for k in range(min(others.shape[1], 2 + below(w.rng, 12)) + 1):
        v = u if k == 0 else neighbour(others, u, k - 1)
        h = w.users[v].hover
        if h >= 0:
            _pool(w, v)
            detach(w, v)
            reprice(w, h)


@inner
def _remove_strings(w: Work, u: int, mean_removed: int, dissolve: bool) -> None:
    now = w.totals[0]
    longest = min(_LONGEST_STRING, now.hovers / max(1, now.flying))
    strings = int(1 + uniform(w.rng) * max(0.0, 4 * mean_removed / (1 + longest) - 1))
    one_a_route = now.flying > 2 and uniform(w.rng) < 0.8
    for k in range(w.near.shape[1] + 1):
        h = w.users[u if k == 0 else neighbour(w.near, u, k - 1)].hover
        if h < 0 or w.hovers[h].route == NONE:
            continue
        if one_a_route and w.routes[w.hovers[h].route].stamp == w.control.stamp:
            continue
        _remove_string(w, h, longest, dissolve)
        strings -= 1
        if strings == 0:
            break


@inner
def _remove_string(w: Work, h: int, longest: float, dissolve: bool) -> None:
    """Take out a string through hover h, half of the time sparing a run inside it."""
    available = w.routes[w.hovers[h].route].hovers
    length = min(available, int(1 + uniform(w.rng) * min(longest, available)))
    spared = 0
    if 1 < length < available and uniform(w.rng) < 0.5:
        spared = 1
        while length + spared < available and uniform(w.rng) > 0.2:
            spared += 1
    spare_from = 1 + below(w.rng, length - 1)
    for _ in range(below(w.rng, length + spared)):
        if not is_end(w, w.hovers[h].prev):
            h = w.hovers[h].prev
    for k in range(length + spared):
        if is_end(w, h):
            break
        following = w.hovers[h].next
        if spare_from <= k < spare_from + spared:
            pass
        elif dissolve:
            _dissolve(w, h)
        else:
            unlink(w, h)
            _pool(w, h)
        h = following


@inner
def _order_pool(w: Work, seed: int, of_users: bool) -> None:
    """Sort the pool: at random, largest data first, or by distance from the depot or the middle of the ruin."""
    # The shares are SISR's: data 4, random 4, far 2 and near 1. Data counts more where it sets a hover's duration.
    rule = uniform(w.rng)
    by_data = 0.7 if of_users and not w.control.timeless else 0.36 if w.p.storage_bits < math.inf else 0.0
    rule = -1.0 if rule < by_data else (rule - by_data) / (1 - by_data)
    x, y = (w.users[seed].x, w.users[seed].y) if of_users else (w.p.depot_x, w.p.depot_y)
    for k in range(w.control.pooled):
        item = w.pool[k]
        user = w.users[item if of_users else w.hovers[item].first]
        if rule < 0:
            key = -(user.bits if of_users else w.hovers[item].bits)
        elif rule < 0.57:
            key = uniform(w.rng)
        elif rule < 0.86:
            key = min(user.reach, 1e9) * of_users - norm(user.x - x, user.y - y)
        else:
            key = norm(user.x - x, user.y - y)
        slot = k
        while slot > 0 and w.keys[slot - 1] > key:
            w.keys[slot], w.pool[slot] = w.keys[slot - 1], w.pool[slot - 1]
            slot -= 1
        w.keys[slot], w.pool[slot] = key, item


@inner
def _polish_edited(w: Work) -> None:
    for _ in range(_POLISH_SWEEPS if w.control.movable else 0):
        moved = False
        for k in range(w.control.edited_hovers):
            h = w.journal.hover_index[k]
            if not is_end(w, h) and w.hovers[h].route != NONE:
                moved |= polish(w, h)
        if not (moved and w.control.timeless):
            break
