"""Put a user or a whole hover back where it costs least, looking only nearby.

Each search is given a `limit`, and finds nothing that costs as much or more.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j, hop_m
from etpa_dist.model.routes.limits import (
    RANGE,
    part,
)
from etpa_dist.model.routes.ranges import beyond_range_m
from etpa_dist.model.site.sight import is_open
from etpa_dist.search.memetic.costs.detours import (
    depot_xy,
    detour_m,
    is_sketching,
    least_detour_m,
    least_shift_m,
    shift_m,
)
from etpa_dist.search.memetic.costs.penalties import (
    added_penalty,
    penalty,
)
from etpa_dist.search.memetic.costs.service import is_in_reach, service_cost
from etpa_dist.search.memetic.costs.service_bound import has_lower_bounds, least_service_cost
from etpa_dist.search.memetic.moves.candidates import clear_list, list_hovers_of, list_legs, list_likeliest_legs
from etpa_dist.search.memetic.moves.edits import attach, link, new_hover, place, reprice, skip
from etpa_dist.search.memetic.moves.placement import polish
from etpa_dist.search.memetic.moves.points import in_area, into_reach, least_detour
from etpa_dist.search.memetic.state.records import NONE, Work, is_end, norm
from etpa_dist.search.rng import uniform

_BLINK = 0.01
"""The chance of overlooking a place, as in Christiaens and Vanden Berghe's SISR."""
_NEAREST_FIRST = 8


class Stop(NamedTuple):
    """A hover that is looking for a route."""

    x: float
    y: float
    seconds: float
    bits: float
    energy: float
    user: int
    is_new: bool
    """The hover is still to be made for that user alone, and can stand anywhere in its reach."""


class Choice(NamedTuple):
    cost: float
    hover: int
    """The one to join or to follow, or NONE."""
    x: float
    y: float


@inner
def insert_hover(w: Work, h: int, limit: float) -> bool:
    """Put a hover into some route, at the point where it is.

    Where each user has a hover of its own, it first looks at the legs of the few nearest. Any other leg is likely to
    add at least the way to the last of those, so it looks further only if it has found nothing cheaper than that.
    """
    hover = w.hovers[h]
    stop = Stop(hover.x, hover.y, hover.seconds, hover.bits, hover.energy, hover.first, False)
    near, best, looks_further = w.near[hover.first], Choice(limit, NONE, 0.0, 0.0), True
    clear_list(w)
    if not w.traits.sharing:
        nearest, near = near[:_NEAREST_FIRST], near[_NEAREST_FIRST:]
        list_hovers_of(w, nearest)
        list_likeliest_legs(w)
        best, last = _cheapest_listed(w, stop, 0, best), w.users[nearest[len(nearest) - 1]]
        looks_further = best.cost >= flight_j(w.p, norm(last.x - stop.x, last.y - stop.y))
    if looks_further:
        tried = w.status.listed
        list_hovers_of(w, near)
        list_legs(w, stop.user, tried)
        best = _cheapest_listed(w, stop, tried, best)
    if best.hover != NONE:
        link(w, h, best.hover)
    return best.hover != NONE


@inner
def cheapest_leg_near(w: Work, u: int, x: float, y: float) -> int:
    """The hover after which a new one near user u costs least flight."""
    clear_list(w)
    list_hovers_of(w, w.near[u])
    return _cheapest_leg(w, Stop(x, y, 0.0, 0.0, 0.0, u, False), math.inf).hover


@inner
def insert_or_skip(w: Work, u: int, alone: bool, limit: float) -> bool:
    skip_j = w.skip_j[u]
    if insert_user(w, u, alone, min(limit, skip_j)):
        return True
    if skip_j < limit:
        skip(w, u)
    return skip_j < limit


@inner
def insert_user(w: Work, u: int, alone: bool, limit: float) -> bool:
    """Serve a user from a hover nearby or, if that is dearer or it must be `alone`, from a new one."""
    clear_list(w)
    list_hovers_of(w, w.near[u])
    shared = Choice(limit, NONE, 0.0, 0.0)
    if w.traits.sharing and not alone:
        if not w.traits.free_serving:
            list_hovers_of(w, w.alike[u])
        shared = _cheapest_hover(w, u, limit)
    own = _cheapest_own_hover(w, u, shared.cost)
    if own.hover != NONE:
        _join(w, u, new_hover(w, own.x, own.y, own.hover), own)
    elif shared.hover != NONE:
        _join(w, u, shared.hover, shared)
    return own.hover != NONE or shared.hover != NONE


@inner
def _join(w: Work, u: int, h: int, choice: Choice) -> None:
    hover = w.hovers[h]
    moves = hover.x != choice.x or hover.y != choice.y
    if moves:
        place(w, h, choice.x, choice.y)
    attach(w, u, h)
    reprice(w, h)
    bends_the_route = moves or hover.users == 1
    if bends_the_route and w.traits.free_serving and w.traits.movable:
        for other in (hover.prev, hover.next):
            if not is_end(w, other):
                polish(w, other)


@inner
def _cheapest_own_hover(w: Work, u: int, limit: float) -> Choice:
    """The limit counts serving from above, but the cost that is returned does not."""
    user = w.users[u]
    x, y = w.own_xy[u, 0], w.own_xy[u, 1]
    above = service_cost(w, NONE, x, y, NONE, u)  # it has no violation, unless the user may be skipped
    # Serving is cheapest from above, and a further stop never saves flight.
    if above.energy >= limit or not is_in_reach(user, x, y):
        return Choice(limit, NONE, x, y)
    stop = Stop(x, y, above.seconds, user.bits, above.energy, u, True)
    return _cheapest_leg(w, stop, limit - above.energy)


@inner
def _cheapest_leg(w: Work, stop: Stop, limit: float) -> Choice:
    """The best leg for a stop, around the listed hovers. The cost leaves out the stop's own energy."""
    list_legs(w, stop.user, 0)
    return _cheapest_listed(w, stop, 0, Choice(limit, NONE, 0.0, 0.0))


@inner
def _cheapest_listed(w: Work, stop: Stop, first: int, best: Choice) -> Choice:
    """Among the listed legs from `first` on, unless none beats `best`."""
    can_move = w.traits.movable and stop.is_new
    # Moving a stop by some distance saves each of its two hops at most a hop of that length.
    most_saved_j = 2 * flight_j(w.p, hop_m(w.p, 0.0, 0.0, w.users[stop.user].reach, 0.0)) if can_move else 0.0
    for k in range(first, w.status.listed):
        a = w.candidates[k]
        x, y = stop.x, stop.y
        added_m = least_detour_m(w, a, x, y)
        if flight_j(w.p, added_m) - most_saved_j >= best.cost:
            continue
        r = w.hovers[a].route
        cost = w.routes[r].opening_j if w.routes[r].hovers == 0 else 0.0
        if can_move:
            nearer = _nearer_to_leg(w, a, stop, flight_j(w.p, added_m))
            x, y = nearer.x, nearer.y
            cost, added_m = cost + nearer.cost, least_detour_m(w, a, x, y)
        if w.traits.has_range:
            cost += penalty(w, RANGE, 2 * beyond_range_m(w.p, depot_xy(w, r), x, y))
        if w.p.has_site and not is_sketching(w):
            if cost + _stop_j(w, r, stop, added_m) >= best.cost:
                continue
            added_m = detour_m(w, a, x, y)
        cost += _stop_j(w, r, stop, added_m)
        if cost < best.cost and (best.cost == math.inf or uniform(w.rng) > _BLINK):
            best = Choice(cost, a, x, y)
    w.meter.effort += w.status.listed - first
    return best


@inlined
def _stop_j(w: Work, r: int, stop: Stop, added_m: float) -> float:
    return flight_j(w.p, added_m) + added_penalty(w, r, part(added_m, stop.seconds, stop.bits, 1))


@inner
def _nearer_to_leg(w: Work, a: int, stop: Stop, flight: float) -> Choice:
    """A point for a lone user's hover after hover a. The cost is what serving from there adds."""
    user = w.users[stop.user]
    x, y = least_detour(w, a, w.hovers[a].next, user)
    x, y = in_area(w, x, y)
    w.meter.effort += 6
    above = Choice(0.0, a, stop.x, stop.y)
    if w.p.has_site and not is_open(w.site, x, y):
        return above
    if w.traits.free_serving:
        return Choice(_tie_break(w, user, x, y), a, x, y) if is_in_reach(user, x, y) else above
    service = service_cost(w, NONE, x, y, NONE, stop.user)
    slower_j, saved_j = service.energy - stop.energy, flight - flight_j(w.p, least_detour_m(w, a, x, y))
    return Choice(slower_j, a, x, y) if service.violation == 0 and slower_j < saved_j else above


@inlined
def _tie_break(w: Work, user: np.record, x: float, y: float) -> float:
    """Among places that cost nothing, prefer the one that leaves the hover most room to move."""
    return 1e-3 * w.dials.polish_j * norm(user.x - x, user.y - y) / (user.reach + 1e-9)


@inner
def _cheapest_hover(w: Work, u: int, limit: float) -> Choice:
    """The best listed hover for a user to join. One that is out of reach may come just near enough."""
    user = w.users[u]
    best = Choice(limit, NONE, 0.0, 0.0)
    for k in range(w.status.listed):
        h = w.candidates[k]
        hover = w.hovers[h]
        if hover.users >= w.p.max_users or uniform(w.rng) < _BLINK:
            continue
        x, y, added_m = hover.x, hover.y, 0.0
        stays = is_in_reach(user, x, y)
        if not stays:
            x, y = into_reach(user, x, y)
            x, y = in_area(w, x, y)
            if not is_in_reach(w.users[hover.first], x, y):
                continue
            added_m = least_shift_m(w, h, x, y)
        flight = flight_j(w.p, added_m)
        if flight >= best.cost:
            continue
        if stays and has_lower_bounds(w) and least_service_cost(w, h, NONE, u).energy - hover.energy >= best.cost:
            continue
        cost, added_s = flight + 0.5 * _tie_break(w, user, x, y), 0.0
        if not (stays and w.traits.free_serving):
            service = service_cost(w, h, x, y, NONE, u)
            if service.violation > 0:
                continue
            cost += service.energy - hover.energy
            added_s = service.seconds - hover.seconds
        cost += added_penalty(w, hover.route, part(added_m, added_s, user.bits, 0))
        if w.p.has_site and not (stays or is_sketching(w)) and cost < best.cost:
            cost += flight_j(w.p, shift_m(w, h, x, y) - added_m)
        if cost < best.cost:
            best = Choice(cost, h, x, y)
    w.meter.effort += w.status.listed
    return best
