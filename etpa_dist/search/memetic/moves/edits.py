"""The few edits that all moves are made of. Each keeps loads and totals true, and can be undone."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.routes.limits import (
    DAY,
    OF_A_SORTIE,
    Use,
    flying,
    hop,
    limits,
    minus,
    part,
)
from etpa_dist.search.memetic.costs.detours import ground_under, hop_from
from etpa_dist.search.memetic.costs.penalties import (
    turnaround_s,
)
from etpa_dist.search.memetic.costs.service import ServiceCost, service_cost
from etpa_dist.search.memetic.moves.journal import edit_hover, edit_quota, edit_route, edit_user
from etpa_dist.search.memetic.state.records import (
    NONE,
    NOW,
    UNKNOWN,
    VIOLATION,
    Work,
    day_of,
    depot_of,
    end_of,
    start_of,
)


@inner
def measure_hop(w: Work, h: int) -> None:
    """Bring the hop that leaves hover h up to date."""
    _set_hop(w, edit_hover(w, h), hop_from(w, h))


@inlined
def _set_hop(w: Work, hover: np.record, use: Use) -> None:
    delta = minus(use, hop(hover.hop_m, hover.climb_m, hover.stray_m))
    _add_use(w, hover.route, delta)
    w.totals[NOW].energy += flight_j(w.p, delta.cruise_m)
    hover.hop_m, hover.climb_m, hover.stray_m = use.cruise_m, use.climb_m, use.stray_m


@inlined
def _add_use(w: Work, r: int, delta: Use) -> None:
    route, table = edit_route(w, r), limits(w.p, delta)
    for row in range(OF_A_SORTIE):
        route.used[row] += table[row].used
    if w.traits.is_timed:
        _add_to_quota(w, route.day, table[DAY].used)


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
    _add_use(w, hover.route, part(0.0, hover.seconds, hover.bits, 1))
    route = w.routes[hover.route]
    if route.hovers == 0:
        _add_sorties(w, route, 1.0)
    route.hovers += 1


@inner
def unlink(w: Work, h: int) -> None:
    """Take a hover out of its route. It keeps its users."""
    hover = edit_hover(w, h)
    edit_hover(w, hover.prev).next = hover.next
    edit_hover(w, hover.next).prev = hover.prev
    measure_hop(w, hover.prev)
    _set_hop(w, hover, flying(0.0))
    _add_use(w, hover.route, part(0.0, -hover.seconds, -hover.bits, -1))
    route = w.routes[hover.route]
    route.hovers -= 1
    if route.hovers == 0:
        _add_sorties(w, route, -1.0)
    hover.route = NONE


@inner
def reverse(w: Work, first: int, last: int) -> None:
    """Fly a part of a route the other way round. A hop costs the same both ways, so only two change."""
    before, after = w.hovers[first].prev, w.hovers[last].next
    # Each hover takes over the hop that came in. The one that left the part stays counted until it is measured.
    h, incoming = first, (w.hovers[last].hop_m, w.hovers[last].climb_m, w.hovers[last].stray_m)
    while h != after:
        hover = edit_hover(w, h)
        hover.prev, hover.next = hover.next, hover.prev
        outgoing = hover.hop_m, hover.climb_m, hover.stray_m
        hover.hop_m, hover.climb_m, hover.stray_m = incoming
        h, incoming = hover.prev, outgoing
    edit_hover(w, before).next, w.hovers[last].prev = last, before
    edit_hover(w, after).prev, w.hovers[first].next = first, after
    measure_hop(w, before)
    measure_hop(w, first)


@inlined
def put_at(w: Work, hover: np.record, x: float, y: float) -> None:
    hover.x, hover.y, hover.ground_m = x, y, ground_under(w, x, y)


@inner
def new_hover(w: Work, x: float, y: float, after: int) -> int:
    now = w.totals[NOW]
    h = now.free_hover
    hover = edit_hover(w, h)
    now.free_hover = hover.next
    now.hovers += 1
    w.status.hovers_used = max(w.status.hovers_used, h + 1)
    put_at(w, hover, x, y)
    link(w, h, after)
    return h


@inner
def place(w: Work, h: int, x: float, y: float) -> None:
    """Move a hover. Its service cost is stale until `reprice` or `set_service_cost`, as after `attach` and `detach`."""
    hover = edit_hover(w, h)
    put_at(w, hover, x, y)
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
    _add_use(w, hover.route, part(0.0, 0.0, user.bits, 0))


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
    _add_use(w, hover.route, part(0.0, 0.0, -user.bits, 0))
    user.hover = NONE


@inner
def set_service_cost(w: Work, h: int, service: ServiceCost) -> None:
    """Give a hover its new price, and give it up if it has no user left."""
    hover, now = edit_hover(w, h), w.totals[NOW]
    _add_use(w, hover.route, part(0.0, service.seconds - hover.seconds, 0.0, 0))
    now.energy += service.energy - hover.energy
    now.violation += service.violation - hover.violation
    now.broken[VIOLATION] += int(service.violation > 0) - int(hover.violation > 0)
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
    sorties, busy_s = 1.0 if route.hovers > 0 else 0.0, route.used[DAY] + route.wait_s
    _add_to_vehicle(w, route, -sorties, busy_s)
    route.vehicle, route.day = vehicle, day_of(w, r, vehicle)
    _add_to_vehicle(w, route, sorties, busy_s)
    put_at(w, edit_hover(w, start_of(r)), depot.x, depot.y)
    put_at(w, edit_hover(w, end_of(r)), depot.x, depot.y)
    # From another depot, any hop may be out of range.
    h = start_of(r)
    while h != end_of(r):
        measure_hop(w, h)
        h = w.hovers[h].next
