"""Ruin and recreate: take out strings of hovers or a patch of users, and put them back one by one.

Both moves give up as soon as what is back already costs more than the allowance and `polish_j`. That is a judgement
and no bound: putting something back seldom saves energy, and the polishing at the end seldom saves more than that.
"""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.costs.detours import has_only_hills
from etpa_dist.search.memetic.moves.edits import detach, mark_stale, reprice, reprice_stale, take_up, unlink
from etpa_dist.search.memetic.moves.insertion import insert_hover, insert_or_skip
from etpa_dist.search.memetic.moves.journal import change
from etpa_dist.search.memetic.moves.placement import polish
from etpa_dist.search.memetic.state.records import NONE, NOW, Work, is_end, is_routed, neighbour, norm, start_of
from etpa_dist.search.rng import below, uniform

_MEAN_HOVERS_MOVED, _MEAN_HOVERS_DISSOLVED = 10, 6
_LONGEST_STRING = 10
_LARGEST_PATCH = 14
_MOST_POOLED = 120
_MOST_SKIPPED_TRIED = 12
_POLISH_SWEEPS = 3
_ALONE_RATE = 0.15
"""How often the first user must open a hover, which pays only once others have joined."""

# The orders in which the pool goes back.
_MOST_DATA_FIRST, _AT_RANDOM, _FAR_FIRST, _NEAR_FIRST, _DEAREST_TO_SKIP_FIRST = range(5)
_BY_SKIP_COST_RATE = 0.4


@inner
def rebuild_routes(w: Work, u: int, allowance: float) -> bool:
    """Take strings of hovers out of the routes near a user, and insert each hover where it costs least (SISR)."""
    w.status.pooled, w.status.sketches = 0, has_only_hills(w)
    start = w.hovers[start_of(w.hovers[w.users[u].hover].route)]
    _remove_strings(w, u, _MEAN_HOVERS_MOVED, False)
    _note_gaps(w)
    _order_pool(w, start.x, start.y, False)
    ceiling = allowance + (w.dials.polish_j if w.traits.movable else 0.0)
    for k in range(w.status.pooled):
        if not insert_hover(w, w.pool[k], ceiling - change(w)):
            return False
    _polish_edited(w)
    return True


@inlined
def _note_gaps(w: Work) -> None:
    """A hover that has been taken out still names the one before it, as do all of its string."""
    w.status.gaps = 0
    for k in range(w.status.pooled):
        before = w.hovers[w.pool[k]].prev
        w.gaps[w.status.gaps] = before
        w.status.gaps += k == 0 or before != w.hovers[w.pool[k - 1]].prev


@inner
def rebuild_hovers(w: Work, u: int, allowance: float) -> bool:
    """Take users around this one from their hovers, and give each to the hover, old or new, where it costs least."""
    w.status.pooled, w.status.sketches = 0, has_only_hills(w)
    kind = uniform(w.rng)
    if w.traits.free_serving and kind < 0.8:
        _remove_strings(w, u, _MEAN_HOVERS_DISSOLVED, True)
    elif kind < 0.4:
        _remove_hovers(w, u)
    else:
        _remove_patch(w, u)
    if w.traits.has_optional_users:
        pool_skipped_near(w, u)
    return put_users_back(w, u, uniform(w.rng) < _ALONE_RATE, allowance)


@inner
def pool_skipped_near(w: Work, u: int) -> None:
    """Add a few skipped neighbours to the pool."""
    wanted = int(uniform(w.rng) ** 2 * (_MOST_SKIPPED_TRIED + 1))
    for rank in range(w.near.shape[1]):
        v = neighbour(w.near, u, rank)
        is_pooled = w.users[v].stamp == w.journal.edits.stamp
        if wanted > 0 and w.users[v].hover == NONE and not is_pooled:
            take_up(w, v)
            _pool(w, v)
            wanted -= 1


@inner
def put_users_back(w: Work, u: int, first_is_alone: bool, allowance: float) -> bool:
    _order_pool(w, w.users[u].x, w.users[u].y, True)
    ceiling = allowance + w.dials.polish_j
    for k in range(w.status.pooled):
        if not insert_or_skip(w, w.pool[k], first_is_alone and k == 0, ceiling - change(w)):
            return False
    _polish_edited(w)
    return True


@inlined
def _pool(w: Work, item: int) -> None:
    w.pool[w.status.pooled] = item
    w.status.pooled += 1


@inlined
def _self_or_neighbour(lists: np.ndarray, u: int, rank: int) -> int:
    return u if rank == 0 else neighbour(lists, u, rank - 1)


@inner
def dissolve(w: Work, h: int) -> None:
    while w.hovers[h].first != NONE and w.status.pooled < _MOST_POOLED:
        _pool(w, w.hovers[h].first)
        detach(w, w.hovers[h].first)
    reprice(w, h)


@inner
def _remove_hovers(w: Work, u: int) -> None:
    """Dissolve the user's hover, and up to two that serve users like it."""
    dissolve(w, w.users[u].hover)
    for _ in range(below(w.rng, 3)):
        h = w.users[w.alike[u, below(w.rng, w.alike.shape[1])]].hover
        if is_routed(w, h):
            dissolve(w, h)


@inner
def _remove_patch(w: Work, u: int) -> None:
    others = w.near if uniform(w.rng) < 0.5 else w.alike
    size = min(others.shape[1] + 1, 3 + below(w.rng, _LARGEST_PATCH - 2))
    for rank in range(size):
        v = _self_or_neighbour(others, u, rank)
        h = w.users[v].hover
        if is_routed(w, h):
            _pool(w, v)
            detach(w, v)
            mark_stale(w, h)
    reprice_stale(w)


@inner
def _remove_strings(w: Work, u: int, mean_removed: int, as_users: bool) -> None:
    """Take out strings through the hovers of the nearest users. The pool gets the hovers, or their users."""
    now = w.totals[NOW]
    longest = min(_LONGEST_STRING, now.hovers / max(1, now.flying))
    strings = int(1 + uniform(w.rng) * max(0.0, 4 * mean_removed / (1 + longest) - 1))
    one_a_route = now.flying > 2 and uniform(w.rng) < 0.8
    for rank in range(w.near.shape[1] + 1):
        h = w.users[_self_or_neighbour(w.near, u, rank)].hover
        if not is_routed(w, h):
            continue
        route_is_ruined = w.routes[w.hovers[h].route].stamp == w.journal.edits.stamp
        if one_a_route and route_is_ruined:
            continue
        _remove_string(w, h, longest, as_users)
        strings -= 1
        if strings == 0:
            break


@inner
def _remove_string(w: Work, h: int, longest: float, as_users: bool) -> None:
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
        if not spare_from <= k < spare_from + spared:
            _remove(w, h, as_users)
        h = following


@inlined
def _remove(w: Work, h: int, as_users: bool) -> None:
    if as_users:
        dissolve(w, h)
    else:
        unlink(w, h)
        _pool(w, h)


@inner
def _order_pool(w: Work, x: float, y: float, of_users: bool) -> None:
    """Sort the pool in an order drawn at random. Distances are from the given point."""
    order = _draw_order(w, of_users)
    for k in range(w.status.pooled):
        item = w.pool[k]
        user = w.users[item if of_users else w.hovers[item].first]
        if order == _MOST_DATA_FIRST:
            key = -(user.bits if of_users else w.hovers[item].bits)
        elif order == _AT_RANDOM:
            key = uniform(w.rng)
        elif order == _DEAREST_TO_SKIP_FIRST:
            key = -w.skip_j[item] * (1 + uniform(w.rng))
        elif order == _NEAR_FIRST:
            key = norm(user.x - x, user.y - y)
        else:
            # A user counts as far as the nearest point in its reach.
            key = (min(user.reach, 1e9) if of_users else 0.0) - norm(user.x - x, user.y - y)
        slot = k
        while slot > 0 and w.keys[slot - 1] > key:
            w.keys[slot], w.pool[slot] = w.keys[slot - 1], w.pool[slot - 1]
            slot -= 1
        w.keys[slot], w.pool[slot] = key, item


@inlined
def _draw_order(w: Work, of_users: bool) -> int:
    """The shares are SISR's: data 4, random 4, far 2 and near 1. Data counts more where it sets a hover's duration."""
    if of_users and w.traits.has_optional_users and uniform(w.rng) < _BY_SKIP_COST_RATE:
        return _DEAREST_TO_SKIP_FIRST
    by_data = 0.0
    if of_users and not w.traits.free_serving:
        by_data = 0.7
    elif w.p.storage_bits < math.inf:
        by_data = 4 / 11
    if uniform(w.rng) < by_data:
        return _MOST_DATA_FIRST
    draw = below(w.rng, 7)
    if draw < 4:
        return _AT_RANDOM
    return _FAR_FIRST if draw < 6 else _NEAR_FIRST


@inner
def _polish_edited(w: Work) -> None:
    if not w.traits.movable:
        return
    # Where serving is free, a step is cheap and makes room for its neighbours' steps.
    for _ in range(_POLISH_SWEEPS if w.traits.free_serving else 1):
        moved = False
        for k in range(w.journal.edits.hovers):
            h = w.journal.hover_index[k]
            if is_routed(w, h) and (w.traits.free_serving or _has_changed(w, k)):
                moved |= polish(w, h)
        if not moved:
            break


@inlined
def _has_changed(w: Work, k: int) -> bool:
    """Whether the k-th edited hover has other users or neighbours than it had. Most are put back as they were."""
    before, now = w.journal.hovers[k], w.hovers[w.journal.hover_index[k]]
    same_neighbours = min(before.prev, before.next) == min(now.prev, now.next)
    same_neighbours &= max(before.prev, before.next) == max(now.prev, now.next)
    return not (same_neighbours and before.users == now.users and abs(before.bits - now.bits) < 1)
