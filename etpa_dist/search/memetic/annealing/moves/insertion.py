"""Put a user or a whole hover back where it costs least, looking only nearby."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.edits import attach, link, new_hover, place, reprice, spare_route
from etpa_dist.search.memetic.annealing.journal import added_overload
from etpa_dist.search.memetic.annealing.moves.placement import in_area, into_reach, least_detour, polish
from etpa_dist.search.memetic.annealing.quotes import is_in_reach, quote
from etpa_dist.search.memetic.annealing.records import NONE, Work, is_end, leg, norm, via
from etpa_dist.search.rng import below, uniform

_BLINK = 0.01
"""The chance of overlooking a place, as in Christiaens and Vanden Berghe's SISR."""
_ROUTES_SAMPLED = 4

Choice = tuple[float, int, float, float]
"""The cost, a hover, and a position."""


@inner
def insert_hover(w: Work, h: int, limit: float) -> bool:
    """Put a hover into some route, unless that costs more than `limit`."""
    hover = w.hovers[h]
    legs = _add_legs(w, _add_hovers(w, w.near[hover.first], _no_candidates(w)))
    _, after, _, _ = _cheapest_leg(w, legs, (hover.x, hover.y, hover.drain, hover.bits), NONE, limit)
    if after != NONE:
        link(w, h, after)
    return after != NONE


@inner
def cheapest_leg_near(w: Work, u: int, x: float, y: float) -> int:
    """The hover behind which a new one near user u costs least flight."""
    legs = _add_legs(w, _add_hovers(w, w.near[u], _no_candidates(w)))
    return _cheapest_leg(w, legs, (x, y, 0.0, 0.0), NONE, math.inf)[1]


@inner
def insert_user(w: Work, u: int, alone: bool, limit: float) -> bool:
    """Serve a user from a hover nearby or from a new one, unless that costs more than `limit`."""
    user = w.users[u]
    count = _add_hovers(w, w.near[u], _no_candidates(w))
    cost, h, x, y = limit, NONE, 0.0, 0.0
    if w.control.sharing and not alone:
        count = count if w.control.timeless else _add_hovers(w, w.alike[u], count)
        cost, h, x, y = _cheapest_hover(w, count, u, limit)
    above_x, above_y = in_area(w, user.x, user.y)
    drain, service, _ = quote(w, NONE, above_x, above_y, NONE, u)
    if service < cost:
        stop = (above_x, above_y, drain, user.bits)
        _, after, new_x, new_y = _cheapest_leg(w, _add_legs(w, count), stop, u, cost - service)
        if after != NONE:
            h, x, y = new_hover(w, new_x, new_y, after), new_x, new_y
    if h == NONE:
        return False
    hover = w.hovers[h]
    moved = hover.x != x or hover.y != y
    if moved:
        place(w, h, x, y)
    attach(w, u, h)
    reprice(w, h)
    if w.control.timeless and w.control.movable and (moved or hover.users == 1):
        for other in (hover.prev, hover.next):
            if not is_end(w, other):
                polish(w, other)
    return True


@inlined
def _no_candidates(w: Work) -> int:
    w.control.mark += 1
    return 0


@inlined
def _add(w: Work, h: int, count: int) -> int:
    if w.seen[h] == w.control.mark:
        return count
    w.seen[h], w.candidates[count] = w.control.mark, h
    return count + 1


@inner
def _add_hovers(w: Work, users: np.ndarray, count: int) -> int:
    for k in range(len(users)):
        h = w.users[users[k]].hover
        if h >= 0 and w.hovers[h].route != NONE:
            count = _add(w, h, count)
    w.control.effort += len(users) // 2
    return count


@inner
def _add_legs(w: Work, count: int) -> int:
    """Turn candidate hovers into legs, each named by its start. Adds the long legs that no neighbour list finds."""
    for k in range(count):
        count = _add(w, w.hovers[w.candidates[k]].prev, count)
    for k in range(min(w.control.edited_routes, 2 * _ROUTES_SAMPLED)):
        count = _add_end_legs(w, w.journal.route_index[k], count)
    for _ in range(_ROUTES_SAMPLED):
        count = _add_end_legs(w, below(w.rng, len(w.routes)), count)
    for k in range(min(w.control.edited_hovers, 40 if count < 12 else 0)):
        h = w.journal.hover_index[k]
        if w.hovers[h].route != NONE and not is_end(w, h):
            count = _add(w, h, count)
    spare = spare_route(w)
    if spare != NONE:
        return _add(w, 2 * spare, count)
    for r in range(len(w.routes) if count == 0 else 0):
        count = _add_end_legs(w, r, count)
    return count


@inner
def _add_end_legs(w: Work, r: int, count: int) -> int:
    if w.routes[r].hovers == 0 and w.routes[r].whole:
        return count
    return _add(w, w.hovers[2 * r + 1].prev, _add(w, 2 * r, count))


@inner
def _cheapest_leg(w: Work, count: int, stop: tuple[float, float, float, float], u: int, limit: float) -> Choice:
    """The best leg for a stop (x, y, drain, bits). If it serves just user u, it may also stand nearer to the leg."""
    stop_x, stop_y, drain, bits = stop
    best = (limit, NONE, 0.0, 0.0)
    for k in range(count):
        a = w.candidates[k]
        b, r = w.hovers[a].next, w.hovers[a].route
        route = w.routes[r]
        cost = route.fixed_j if route.hovers == 0 else 0.0
        if route.bits + bits > route.max_bits and cost + added_overload(w, r, drain, bits) >= best[0]:
            continue
        x, y, direct = stop_x, stop_y, leg(w, a, b)
        metres = via(w, a, x, y, b) - direct
        if u != NONE and w.control.movable:
            if cost + (metres - 2 * w.users[u].reach) * w.p.flight_j_per_m >= best[0]:
                continue
            slower_j, x, y = _nearer_to_leg(w, a, u, stop)
            cost, metres = cost + slower_j, via(w, a, x, y, b) - direct
        cost += metres * w.p.flight_j_per_m
        if cost < best[0]:
            cost += added_overload(w, r, drain + metres * w.p.flight_j_per_m, bits)
            if cost < best[0] and (best[0] == math.inf or uniform(w.rng) > _BLINK):
                best = (cost, a, x, y)
    w.control.effort += count
    return best


@inner
def _nearer_to_leg(w: Work, a: int, u: int, stop: tuple[float, float, float, float]) -> tuple[float, float, float]:
    """A point for a hover of user u behind hover a, and what serving from there adds to serving from above."""
    user, b = w.users[u], w.hovers[a].next
    x, y = least_detour(w, a, b, user)
    x, y = in_area(w, x, y)
    w.control.effort += 6
    if w.control.timeless:
        return (_tie_break(w, user, x, y), x, y) if is_in_reach(user, x, y) else (0.0, stop[0], stop[1])
    _, service, fault = quote(w, NONE, x, y, NONE, u)
    slower_j = service - quote(w, NONE, stop[0], stop[1], NONE, u)[1]
    saved_j = (via(w, a, stop[0], stop[1], b) - via(w, a, x, y, b)) * w.p.flight_j_per_m
    return (slower_j, x, y) if fault == 0 and slower_j < saved_j else (0.0, stop[0], stop[1])


@inlined
def _tie_break(w: Work, user: np.record, x: float, y: float) -> float:
    """Among places that cost nothing, prefer the one that leaves the hover most room to move."""
    return 1e-3 * w.control.polish_gain * norm(user.x - x, user.y - y) / (user.reach + 1e-9)


@inner
def _cheapest_hover(w: Work, count: int, u: int, limit: float) -> Choice:
    """The best hover for a user to join. One that is out of reach may come just near enough."""
    user = w.users[u]
    best = (limit, NONE, 0.0, 0.0)
    for k in range(count):
        h = w.candidates[k]
        hover = w.hovers[h]
        if hover.users >= w.p.max_users or uniform(w.rng) < _BLINK:
            continue
        x, y, flight = hover.x, hover.y, 0.0
        stays = is_in_reach(user, x, y)
        if not stays:
            x, y = into_reach(user, x, y)
            x, y = in_area(w, x, y)
            if not is_in_reach(w.users[hover.first], x, y):
                continue
            metres = via(w, hover.prev, x, y, hover.next) - via(w, hover.prev, hover.x, hover.y, hover.next)
            flight = metres * w.p.flight_j_per_m
        if flight >= best[0]:
            continue
        drain, service, fault = (0.0, 0.0, 0.0) if stays and w.control.timeless else quote(w, h, x, y, NONE, u)
        cost = flight + service - hover.service + 0.5 * _tie_break(w, user, x, y)
        cost += added_overload(w, hover.route, flight + drain - hover.drain, user.bits)
        if fault == 0 and cost < best[0]:
            best = (cost, h, x, y)
    w.control.effort += count
    return best
