"""Fit passes to their track, one after another in each lane, and find room for one more."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.service.cost import sending_j
from etpa_dist.search.passes.state import IN_A_PASS, NONE, NOW, WAITING, Work, lanes_of, touch
from etpa_dist.search.passes.stretches import (
    bits_a_metre,
    end_of_pass,
    idle_m,
    leg_at,
    nearest_on_leg,
    place_on_leg,
    stays_in_sight,
    stretch_around,
)
from etpa_dist.search.rng import uniform

_PUSHED = 3
"""On each side, how many passes may slide to make room."""
_SLIDING = 0.7
"""The share of its room that a pass is counted on to slide. It gets longer towards the edge of its reach."""
_SLOWER_A_METRE = 0.15
"""About how much longer a pass gets for each metre that it is off its best place."""


class Slot(NamedTuple):
    """Where a pass could go."""

    cost_m: float
    route: int
    lane: int
    rank: int
    from_m: float
    length_m: float


@inner
def refit(w: Work, r: int, lane: int, first: int, last_stale: int) -> None:
    """Fit the stale passes of a lane again, and those that they push. Users who no longer fit are left waiting."""
    kept, free_m, count = first, w.passes[r, lane, first - 1].to_m if first else 0.0, w.counts[r, lane]
    for i in range(first, count):
        entry = w.passes[r, lane, i]
        if entry.is_stale or entry.from_m < free_m:
            if not _fit(w, r, entry, free_m, w.passes[r, lane, i + 1].from_m if i + 1 < count else math.inf):
                w.places[NOW, entry.user] = WAITING
                continue
        elif kept == i and i > last_stale:
            return
        w.passes[r, lane, kept] = entry
        kept, free_m = kept + 1, entry.to_m
    w.counts[r, lane] = kept


@inlined
def _fit(w: Work, r: int, entry: np.record, free_m: float, next_m: float) -> bool:
    user, k = w.users[entry.user], leg_at(w, r, (entry.from_m + entry.to_m) / 2)
    low, high = stretch_around(w, r, k, user)
    earliest_m = max(low, free_m)
    if earliest_m > high:
        return False
    from_m = min(max(entry.from_m, earliest_m), high)
    to_m = end_of_pass(w, r, k, user, from_m, high)
    for limit_m in (min(high, next_m), high):
        if to_m > limit_m and from_m > earliest_m:
            from_m = max(from_m - 1.3 * (to_m - limit_m), earliest_m)
            to_m = end_of_pass(w, r, k, user, from_m, high)
    entry.from_m, entry.to_m, entry.early_m, entry.late_m, entry.is_stale = from_m, to_m, from_m - low, high - to_m, 0
    return to_m <= high and (not w.p.line_of_sight or stays_in_sight(w, r, user, from_m, to_m))


@inlined
def first_ending_after(w: Work, r: int, lane: int, along_m: float) -> int:
    low, high = 0, w.counts[r, lane]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if w.passes[r, lane, middle].to_m > along_m else (middle + 1, high)
    return low


@inner
def best_slot(w: Work, u: int, tidiness: float) -> Slot:
    """Over all tracks, or with the route NONE. With more `tidiness` it cares more to leave no small gaps."""
    user, best = w.users[u], Slot(math.inf, NONE, 0, 0, 0.0, 0.0)
    for r in range(w.dials.routes):
        route, k = w.routes[r], 0
        if route.hover_bits + route.pass_bits + user.bits > w.p.storage_bits:
            continue
        while k < route.points - 1:
            share, square = nearest_on_leg(w, r, k, user.x, user.y)
            k += 1
            if square > user.pass_reach_m**2:
                continue
            leg = k - 1
            low, high = stretch_around(w, r, leg, user)
            while k < route.points - 1 and w.points[r, k].along_m < high:
                other_share, other_square = nearest_on_leg(w, r, k, user.x, user.y)
                if other_square < square:
                    leg, share, square = k, other_share, other_square
                k += 1
            x, y, z = place_on_leg(w, r, leg, share)
            least_m = user.bits / bits_a_metre(w, user, x, y, z) + idle_m(w, user)
            if least_m > min(high - low, best.cost_m):
                continue
            nearest_m = (1 - share) * w.points[r, leg].along_m + share * w.points[r, leg + 1].along_m
            if w.p.line_of_sight and uniform(w.rng) < 0.5:  # the nearest place may be hidden
                nearest_m = low + uniform(w.rng) * (high - low)
            from_m = max(min(nearest_m - least_m / 2, high - 1.1 * least_m), low)
            length_m = end_of_pass(w, r, leg, user, from_m, high) - from_m
            if length_m <= high - low:
                best = _best_in_stretch(w, Slot(length_m, r, 0, 0, from_m, length_m), low, high, tidiness, best)
    return best


@inlined
def _best_in_stretch(w: Work, ideal: Slot, low: float, high: float, tidiness: float, best: Slot) -> Slot:
    r, length_m = ideal.route, ideal.length_m
    for lane in range(lanes_of(w)):
        count = w.counts[r, lane]
        for i in range(first_ending_after(w, r, lane, low), count + 1 if count < w.passes.shape[2] else 0):
            opens_m = w.passes[r, lane, i - 1].to_m if i else 0.0
            closes_m = w.passes[r, lane, i].from_m if i < count else math.inf
            first_m, last_m = max(low, opens_m), min(high, closes_m)
            lacking_m = length_m - (last_m - first_m)
            if lacking_m <= 0:
                from_m = min(max(ideal.from_m, first_m), last_m - length_m)
                before_m, after_m = from_m - opens_m, closes_m - from_m - length_m
                if tidiness > _SLOWER_A_METRE and min(before_m, after_m) < length_m:
                    from_m = first_m if before_m < after_m else last_m - length_m
                wasted_m = min(from_m - opens_m, closes_m - from_m - length_m, length_m)
                cost_m = length_m + _SLOWER_A_METRE * abs(from_m - ideal.from_m) + tidiness * wasted_m
            else:
                cost_m = (1 + tidiness) * length_m + lacking_m
                if cost_m < best.cost_m:
                    back_m = min(_room_before(w, r, lane, i), first_m - low)
                    ahead_m = min(_room_after(w, r, lane, i), high - last_m)
                    cost_m = cost_m if back_m + ahead_m >= lacking_m else math.inf
                    from_m = first_m - lacking_m * back_m / (back_m + ahead_m + 1e-300)
            if cost_m < best.cost_m:
                best = Slot(cost_m, r, lane, i, from_m, length_m)
            if closes_m >= high:
                break
    return best


@inlined
def _room_before(w: Work, r: int, lane: int, index: int) -> float:
    """How far the passes before this index can slide back."""
    first = max(index - _PUSHED, 0)
    room_m, free_m = 0.0, w.passes[r, lane, first - 1].to_m if first else 0.0
    for i in range(first, index):
        entry = w.passes[r, lane, i]
        room_m, free_m = _SLIDING * min(room_m + entry.from_m - free_m, entry.early_m), entry.to_m
    return room_m


@inlined
def _room_after(w: Work, r: int, lane: int, index: int) -> float:
    end = min(index + _PUSHED, w.counts[r, lane])
    room_m, taken_m = 0.0, w.passes[r, lane, end].from_m if end < w.counts[r, lane] else math.inf
    for i in range(end - 1, index - 1, -1):
        entry = w.passes[r, lane, i]
        room_m, taken_m = _SLIDING * min(room_m + taken_m - entry.to_m, entry.late_m), entry.from_m
    return room_m


@inlined
def slot_j(w: Work, u: int, slot: Slot) -> float:
    """What the user would spend."""
    return sending_j(w.p, (slot.length_m - idle_m(w, w.users[u])) / w.p.speed_mps)


@inner
def take_slot(w: Work, u: int, slot: Slot) -> None:
    """The user, or one whom it pushes, may still end up waiting."""
    r, lane, first = slot.route, slot.lane, slot.rank
    touch(w, r)
    for i in range(w.counts[r, lane], first, -1):
        w.passes[r, lane, i] = w.passes[r, lane, i - 1]
    w.counts[r, lane] += 1
    entry = w.passes[r, lane, first]
    entry.user, entry.from_m, entry.to_m, entry.is_stale = u, slot.from_m, slot.from_m + slot.length_m, 1
    w.places[NOW, u] = IN_A_PASS
    w.routes[r].pass_bits += w.users[u].bits
    while first > 0 and w.passes[r, lane, first - 1].to_m > w.passes[r, lane, first].from_m:
        earlier = w.passes[r, lane, first - 1]
        overlap_m = earlier.to_m - w.passes[r, lane, first].from_m
        earlier.from_m, earlier.to_m, earlier.is_stale = earlier.from_m - overlap_m, earlier.to_m - overlap_m, 1
        first -= 1
    refit(w, r, lane, first, slot.rank)
