"""The few edits that all moves are made of. Each keeps loads and totals true, and can be undone."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j, flight_s
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.memetic.costs.detours import hop_between
from etpa_dist.search.memetic.costs.penalties import turnaround_s
from etpa_dist.search.memetic.costs.service import ServiceCost, service_cost
from etpa_dist.search.memetic.moves.journal import edit_hover, edit_quota, edit_route, edit_user
from etpa_dist.search.memetic.state.records import NONE, NOW, UNKNOWN, Work, day_of, depot_of, end_of, start_of


@inner
def measure_hop(w: Work, h: int) -> None:
    """Bring the hop that leaves hover h up to date."""
    hover = edit_hover(w, h)
    hop_m = hop_between(w, h, hover.next)
    _add_flight(w, hover.route, hop_m - hover.hop_m)
    hover.hop_m = hop_m


@inlined
def _add_flight(w: Work, r: int, cruise_m: float) -> None:
    route, joules = edit_route(w, r), flight_j(w.p, cruise_m)
    _add_seconds(w, route, flight_s(w.p, cruise_m))
    route.drain += joules
    w.totals[NOW].energy += joules


@inlined
def _add_stay(w: Work, r: int, seconds: float) -> None:
    route = edit_route(w, r)
    _add_seconds(w, route, seconds)
    route.drain += hovering_j(w.p, seconds)


@inlined
def _add_seconds(w: Work, route: np.record, seconds: float) -> None:
    route.seconds += seconds
    if w.traits.is_timed:
        _add_to_quota(w, route.day, seconds)


@inner
def _add_to_quota(w: Work, q: int, amount: float) -> None:
    edit_quota(w, q).used += amount


@inner
def _add_sorties(w: Work, route: np.record, count: float) -> None:
    """A route gets its first hover (1), or loses its last (-1)."""
    if route.whole:
        w.totals[NOW].energy += count * route.opening_j
        w.totals[NOW].flying += int(count)
        _add_to_vehicle(w, route, count, turnaround_s(w, route))


@inner
def _add_to_vehicle(w: Work, route: np.record, count: float, seconds: float) -> None:
    if w.traits.has_vehicles:
        _add_to_quota(w, depot_of(w, route.vehicle), count)
    if w.traits.is_timed:
        _add_to_quota(w, route.day, count * seconds)


@inner
def link(w: Work, h: int, after: int) -> None:
    """Put a hover that is in no route right after another. Its energy has stayed in the total meanwhile."""
    hover, following = edit_hover(w, h), w.hovers[after].next
    hover.prev, hover.next, hover.route = after, following, w.hovers[after].route
    edit_hover(w, after).next = h
    edit_hover(w, following).prev = h
    measure_hop(w, after)
    measure_hop(w, h)
    _add_stay(w, hover.route, hover.seconds)
    route = w.routes[hover.route]
    if route.hovers == 0:
        _add_sorties(w, route, 1.0)
    route.hovers += 1
    route.bits += hover.bits


@inner
def unlink(w: Work, h: int) -> None:
    """Take a hover out of its route. It keeps its users."""
    hover = edit_hover(w, h)
    edit_hover(w, hover.prev).next = hover.next
    edit_hover(w, hover.next).prev = hover.prev
    measure_hop(w, hover.prev)
    _add_flight(w, hover.route, -hover.hop_m)
    _add_stay(w, hover.route, -hover.seconds)
    route = w.routes[hover.route]
    route.bits -= hover.bits
    route.hovers -= 1
    if route.hovers == 0:
        _add_sorties(w, route, -1.0)
    hover.route, hover.hop_m = NONE, 0.0


@inner
def reverse(w: Work, first: int, last: int) -> None:
    """Fly a part of a route the other way round. A hop costs the same both ways, so only two change."""
    before, after = w.hovers[first].prev, w.hovers[last].next
    # Each hover takes over the hop that came in. The one that left the part stays counted until it is measured.
    h, incoming_m = first, w.hovers[last].hop_m
    while h != after:
        hover = edit_hover(w, h)
        hover.prev, hover.next = hover.next, hover.prev
        hover.hop_m, incoming_m = incoming_m, hover.hop_m
        h = hover.prev
    edit_hover(w, before).next, w.hovers[last].prev = last, before
    edit_hover(w, after).prev, w.hovers[first].next = first, after
    measure_hop(w, before)
    measure_hop(w, first)


@inner
def new_hover(w: Work, x: float, y: float, after: int) -> int:
    now = w.totals[NOW]
    h = now.free_hover
    hover = edit_hover(w, h)
    now.free_hover = hover.next
    now.hovers += 1
    w.status.hovers_used = max(w.status.hovers_used, h + 1)
    hover.x, hover.y = x, y
    link(w, h, after)
    return h


@inner
def place(w: Work, h: int, x: float, y: float) -> None:
    """Move a hover. Its service cost is stale until `reprice` or `set_service_cost`, as after `attach` and `detach`."""
    hover = edit_hover(w, h)
    hover.x, hover.y = x, y
    measure_hop(w, hover.prev)
    measure_hop(w, h)


@inner
def attach(w: Work, u: int, h: int) -> None:
    user, hover = edit_user(w, u), edit_hover(w, h)
    if hover.first != NONE:
        edit_user(w, hover.first).prev = u
    user.hover, user.prev, user.next = h, NONE, hover.first
    hover.first = u
    hover.users += 1
    hover.bits += user.bits
    edit_route(w, hover.route).bits += user.bits


@inner
def detach(w: Work, u: int) -> None:
    user = edit_user(w, u)
    hover = edit_hover(w, user.hover)
    if user.prev == NONE:
        hover.first = user.next
    else:
        edit_user(w, user.prev).next = user.next
    if user.next != NONE:
        edit_user(w, user.next).prev = user.prev
    hover.users -= 1
    hover.bits -= user.bits
    edit_route(w, hover.route).bits -= user.bits
    user.hover = NONE


@inner
def set_service_cost(w: Work, h: int, service: ServiceCost) -> None:
    """Give a hover its new price, and give it up if it has no user left."""
    hover, now = edit_hover(w, h), w.totals[NOW]
    _add_stay(w, hover.route, service.seconds - hover.seconds)
    now.energy += service.energy - hover.energy
    now.violation += service.violation - hover.violation
    now.violating += int(service.violation > 0) - int(hover.violation > 0)
    hover.seconds, hover.energy, hover.violation = service
    hover.sending_s = UNKNOWN
    if hover.users == 0:
        unlink(w, h)
        hover.bits, hover.next = 0.0, now.free_hover
        now.free_hover = h
        now.hovers -= 1


@inner
def reprice(w: Work, h: int) -> None:
    set_service_cost(w, h, service_cost(w, h, w.hovers[h].x, w.hovers[h].y, NONE, NONE))


@inlined
def mark_stale(w: Work, h: int) -> None:
    """Leave a hover to `reprice_stale`, which prices it once however often it has changed."""
    edit_hover(w, h).stale = w.journal.edits.stamp


@inner
def reprice_stale(w: Work) -> None:
    for k in range(w.journal.edits.hovers):
        h = w.journal.hover_index[k]
        if w.hovers[h].stale == w.journal.edits.stamp:
            reprice(w, h)


@inlined
def skip(w: Work, u: int) -> None:
    """Give up on a user who has been taken from its hover."""
    w.totals[NOW].skipped_j += w.skip_j[u]


@inlined
def take_up(w: Work, u: int) -> None:
    """A skipped user is now like one who has been taken from its hover."""
    edit_user(w, u)
    w.totals[NOW].skipped_j -= w.skip_j[u]


@inner
def set_vehicle(w: Work, r: int, vehicle: int) -> None:
    """Have another aircraft fly a whole route, from its own depot."""
    route, depot = edit_route(w, r), w.depots[depot_of(w, vehicle)]
    sorties, busy_s = 1.0 if route.hovers > 0 else 0.0, route.seconds + w.p.swap_s + route.wait_s
    _add_to_vehicle(w, route, -sorties, busy_s)
    route.vehicle, route.day = vehicle, day_of(w, r, vehicle)
    _add_to_vehicle(w, route, sorties, busy_s)
    start, end = edit_hover(w, start_of(r)), edit_hover(w, end_of(r))
    start.x, start.y, end.x, end.y = depot.x, depot.y, depot.x, depot.y
    measure_hop(w, start_of(r))
    measure_hop(w, end.prev)
