"""Who flies a route: a vehicle for one that opens, and a move that changes the vehicle of one that flies."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.costs.detours import detour_m, hop_between, hop_to
from etpa_dist.search.memetic.moves.edits import link, set_vehicle, unlink
from etpa_dist.search.memetic.state.records import NONE, NOW, Work, depot_of, end_of, start_of
from etpa_dist.search.rng import below, uniform

_ANY_DEPOT_RATE = 0.2
"""How often a depot is drawn from all, and is not the user's nearest."""
_AIRCRAFT_SAMPLED = 8


@inner
def change_vehicle(w: Work, u: int) -> bool:
    """Give the user's route to another aircraft or depot, or trade vehicles with another route.

    It gives up only where there is nothing to change, or the depot has no sortie left.
    """
    r = w.hovers[w.users[u].hover].route
    own = w.routes[r].vehicle
    if not w.routes[r].whole:
        return False
    if uniform(w.rng) < 0.5:
        s = below(w.rng, len(w.routes))
        vehicle = w.routes[s].vehicle
        if vehicle == own or w.routes[s].hovers == 0 or not w.routes[s].whole:
            return False
        _hand_over(w, s, own)
    else:
        depot = _some_depot(w, u)
        vehicle = depot + len(w.depots) * below(w.rng, max(w.depots[depot].aircraft, 1))
        if vehicle == own or not (depot == depot_of(w, own) or _has_room(w, depot)):
            return False
    _hand_over(w, r, vehicle)
    return True


@inner
def _hand_over(w: Work, r: int, vehicle: int) -> None:
    """The hovers are a ring, which a new depot enters where that adds least."""
    changes_depot = depot_of(w, vehicle) != depot_of(w, w.routes[r].vehicle)
    set_vehicle(w, r, vehicle)
    if changes_depot:
        for _ in range(_best_entry(w, r)):
            h = w.hovers[start_of(r)].next
            unlink(w, h)
            link(w, h, w.hovers[end_of(r)].prev)


@inner
def _best_entry(w: Work, r: int) -> int:
    """How many hovers should go from the front of the route to its back."""
    start, last = w.hovers[start_of(r)], w.hovers[end_of(r)].prev
    least_m = start.hop_m + hop_to(w, last, start.x, start.y) - hop_between(w, last, start.next)
    best, h = 0, start.next
    for count in range(1, w.routes[r].hovers):
        added_m = detour_m(w, h, start.x, start.y)
        if added_m < least_m:
            best, least_m = count, added_m
        h = w.hovers[h].next
    w.meter.effort += w.routes[r].hovers
    return best


@inner
def spare_route(w: Work, u: int) -> int:
    """A route that does not fly yet, with a vehicle that suits this user, if the fleet has one."""
    now = w.totals[NOW]
    if now.flying < w.dials.max_flying:
        for _ in range(len(w.routes)):
            if w.routes[now.spare_route].hovers == 0 and w.routes[now.spare_route].whole:
                return _with_vehicle(w, now.spare_route, u) if w.traits.has_vehicles else now.spare_route
            now.spare_route = (now.spare_route + 1) % len(w.routes)
    return NONE


@inner
def _with_vehicle(w: Work, r: int, u: int) -> int:
    depot = _some_depot(w, u)
    if not _has_room(w, depot):
        depot = below(w.rng, len(w.depots))
    if not _has_room(w, depot):
        return NONE
    vehicle = _idlest_vehicle(w, depot)
    if vehicle != w.routes[r].vehicle:
        set_vehicle(w, r, vehicle)
    return r


@inlined
def _idlest_vehicle(w: Work, depot: int) -> int:
    aircraft, depots = w.depots[depot].aircraft, len(w.depots)
    first = below(w.rng, aircraft) if aircraft > _AIRCRAFT_SAMPLED else 0
    idlest, most_s = depot, -math.inf
    for k in range(min(aircraft, _AIRCRAFT_SAMPLED)):
        vehicle = depot + depots * ((first + k) % aircraft)
        day = w.quotas[depots + vehicle]
        if day.limit - day.used > most_s:
            idlest, most_s = vehicle, day.limit - day.used
    return idlest


@inlined
def _some_depot(w: Work, u: int) -> int:
    return below(w.rng, len(w.depots)) if uniform(w.rng) < _ANY_DEPOT_RATE else w.home[u]


@inlined
def _has_room(w: Work, depot: int) -> bool:
    return w.quotas[depot].used + 1 <= w.quotas[depot].limit
