"""Simulated annealing: make a move, serve whom it has left waiting, and keep it or undo it."""

import math

from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.service.cost import sending_j
from etpa_dist.search.passes import moves
from etpa_dist.search.passes.costs import (
    can_serve,
    hover_price,
    is_too_long,
    price_passes,
    price_track,
    reprice_hover,
    route_cost,
    whole_cost,
)
from etpa_dist.search.passes.drafts import adopt, finish_draft, lift_passes
from etpa_dist.search.passes.lanes import best_slot, refit, slot_j, take_slot
from etpa_dist.search.passes.state import (
    BEFORE,
    BEST,
    DRAFTS,
    NONE,
    NOW,
    WAITING,
    Work,
    copy_places,
    copy_route,
    is_near_marks,
    lanes_of,
    row_of,
    touch,
)
from etpa_dist.search.rng import uniform

_MOST_WAITED = 12
"""A move tries to serve about this many of those who were waiting before it."""
_LINK_GAIN = 0.05
"""The share of the users' energy that a new track is hoped to save, where it differs from the old."""


@kernel
def anneal(work: Work, count: int, joined: tuple[int, int]) -> None:
    """Price the state afresh, join these two routes unless they are NONE, and try so many moves."""
    w = by_reference(work)
    for r in range(w.dials.routes):
        for k in range(w.routes[r].points):
            reprice_hover(w, w.points[r, k], NONE)
        price_track(w, r)
        for lane in range(lanes_of(w)):
            refit(w, r, lane, 0, w.counts[r, lane])
        price_passes(w, r)
    w.dials.cost_j, is_feasible = whole_cost(w)
    _keep(w, is_feasible)
    if joined[0] != NONE:
        _settle(w, _adopt_drafts(w, moves.join_routes(w, joined[0], joined[1]), math.inf), math.inf)
    for _ in range(count):
        allowance = -w.dials.temperature_j * math.log(1 - uniform(w.rng))
        _settle(w, _make_move(w, allowance), allowance)


@inlined
def _make_move(w: Work, allowance: float) -> bool:
    draw = uniform(w.rng)
    if draw < 0.2:
        moves.free_users(w)
        return True
    if draw < 0.55:
        drafted = moves.shift_points(w)
    elif draw < 0.65:
        drafted = moves.drop_point(w)
    elif draw < 0.75:
        drafted = moves.add_point(w)
    elif draw < 0.8:
        drafted = moves.switch_point(w)
    elif draw < 0.85:
        drafted = moves.relocate_point(w)
    else:
        drafted = moves.reconnect(w)
    return drafted[0] != NONE and _adopt_drafts(w, drafted, allowance)


@inner
def _adopt_drafts(w: Work, drafted: moves.Drafted, allowance: float) -> bool:
    """Unless they cannot be flown, or cost more than serving the users near them could make up for."""
    count, added_j, sorties, opened = 1 + (drafted[1] != NONE), 0.0, 0, 0
    for which in range(count):
        d, r = row_of(w, DRAFTS, which), drafted[which]
        if not finish_draft(w, d, r):
            return False
        added_j += route_cost(w, w.routes[d], 0.0) - route_cost(w, w.routes[r], 0.0)
        opened += int(w.routes[d].points > 2) - int(w.routes[r].points > 2)
    for r in range(w.dials.routes):
        sorties += w.routes[r].points > 2
    if sorties + opened == 0 or (opened > 0 and sorties + opened > w.p.max_routes):
        return False
    span_m = max(w.dials.east - w.dials.west + w.dials.north - w.dials.south, 0.0)
    hoped_j = _LINK_GAIN * sending_j(w.p, span_m * lanes_of(w) / w.p.speed_mps)
    for u in range(len(w.users) if added_j - hoped_j > allowance else 0):
        if w.places[BEFORE, u] == WAITING and is_near_marks(w, w.users[u]):
            hoped_j += w.users[u].waiting_j
    if added_j - hoped_j > allowance:
        return False
    for which in range(count):
        lift_passes(w, drafted[which])
    for which in range(count):
        adopt(w, row_of(w, DRAFTS, which), drafted[which])
    return True


@inner
def _settle(w: Work, is_made: bool, allowance: float) -> None:
    if is_made and _serve_waiting(w, w.dials.cost_j + allowance):
        cost_j, is_feasible = _repriced(w)
        if cost_j <= w.dials.cost_j + allowance:
            w.dials.cost_j = cost_j
            _keep(w, is_feasible)
            return
    for r in range(w.dials.routes):
        if w.is_touched[r]:
            copy_route(w, row_of(w, BEFORE, r), r)
    copy_places(w, BEFORE, NOW)
    _clear(w)


@inner
def _keep(w: Work, is_feasible: bool) -> None:
    for r in range(w.dials.routes):
        for k in range(w.routes[r].points if w.is_touched[r] else 0):
            w.points[r, k].is_open = w.points[r, k].users > 0
    copy_places(w, NOW, BEFORE)
    _clear(w)
    if is_feasible and w.dials.cost_j < w.dials.best_j:
        w.dials.best_j = w.dials.cost_j
        copy_places(w, NOW, BEST)
        for r in range(w.dials.routes):
            copy_route(w, r, row_of(w, BEST, r))


@inlined
def _clear(w: Work) -> None:
    w.dials.west = w.dials.south = math.inf
    w.dials.east = w.dials.north = -math.inf
    for r in range(w.dials.routes):
        w.is_touched[r] = False


@inner
def _repriced(w: Work) -> tuple[float, bool]:
    for r in range(w.dials.routes):
        if w.is_touched[r]:
            price_track(w, r)
            price_passes(w, r)
    return whole_cost(w)


@inner
def _serve_waiting(w: Work, most_j: float) -> bool:
    """Serve those near the move, most often the largest first. It gives up once the cost must end above `most_j`."""
    count = _list_loose(w)
    spare_j = most_j - _repriced(w)[0]
    for i in range(count):
        user = w.users[w.loose[i]]
        spare_j += max(user.waiting_j - user.least_j, 0.0)
    tidiness, track_j_per_m = 0.5 * uniform(w.rng), uniform(w.rng) * flight_j(w.p, 1.0) / lanes_of(w)
    for i in range(count):
        if spare_j < 0:
            return False
        user = w.users[w.loose[i]]
        spare_j -= max(_serve(w, w.loose[i], tidiness, track_j_per_m) - user.least_j, 0.0)
    return spare_j >= 0


@inner
def _list_loose(w: Work) -> int:
    waited = count = 0
    for u in range(len(w.users)):
        waited += w.places[BEFORE, u] == WAITING and is_near_marks(w, w.users[u])
    blur = uniform(w.rng) ** 2
    for u in range(len(w.users)):
        if w.places[NOW, u] != WAITING:
            continue
        user = w.users[u]
        if w.places[BEFORE, u] == WAITING and not (is_near_marks(w, user) and uniform(w.rng) * waited < _MOST_WAITED):
            continue
        key, i = (user.bits + 1) * (1 - blur * uniform(w.rng)) ** 4, count
        while i > 0 and w.keys[i - 1] < key:
            w.loose[i], w.keys[i], i = w.loose[i - 1], w.keys[i - 1], i - 1
        w.loose[i], w.keys[i], count = u, key, count + 1
    return count


@inner
def _serve(w: Work, u: int, tidiness: float, track_j_per_m: float) -> float:
    """In a pass, at a hover or not at all. Returns what that costs. A pass is charged for the track that it takes."""
    user, slot = w.users[u], best_slot(w, u, tidiness)
    pass_j = slot_j(w, u, slot) if slot.route != NONE else math.inf
    least_j, route, index = min(pass_j + track_j_per_m * slot.length_m, user.waiting_j), NONE, 0
    for r in range(w.dials.routes):
        if w.routes[r].hover_bits + w.routes[r].pass_bits + user.bits > w.p.storage_bits:
            continue
        for k in range(1, w.routes[r].points - 1):
            point = w.points[r, k]
            if point.is_open and point.users < w.p.max_users and can_serve(w, point, user):
                stay_s, users_j, _, _ = hover_price(w, point, u)
                before_s, before_j = (point.stay_s, point.users_j) if point.users else (0.0, 0.0)
                added_j = route_cost(w, w.routes[r], stay_s - before_s) - route_cost(w, w.routes[r], 0.0)
                if added_j + users_j - before_j < least_j and not is_too_long(w, stay_s):
                    least_j, route, index = added_j + users_j - before_j, r, k
    if route != NONE:
        touch(w, route)
        reprice_hover(w, w.points[route, index], u)
        w.places[NOW, u] = w.points[route, index].name
        price_track(w, route)
        return least_j
    if pass_j < user.waiting_j:
        take_slot(w, u, slot)
    return min(pass_j, user.waiting_j)
