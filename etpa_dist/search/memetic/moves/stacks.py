"""Moves for aircraft that brake. A *stack* is hovers that follow each other on one spot, with no hop between them.

A short hop costs much more a metre than a long one. So a stack saves much, while small steps of single hovers can
neither form one nor move one.
"""

from etpa_dist.jit import inner
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.routes.limits import (
    part,
)
from etpa_dist.search.memetic.costs.detours import hop_between
from etpa_dist.search.memetic.costs.penalties import (
    added_penalties,
)
from etpa_dist.search.memetic.costs.service import is_in_reach, service_cost
from etpa_dist.search.memetic.moves.edits import link, place, set_service_cost, unlink
from etpa_dist.search.memetic.moves.points import in_area, random_step
from etpa_dist.search.memetic.state.records import NONE, Work, beside, is_end, is_routed, neighbour
from etpa_dist.search.rng import below, uniform

_BY_ROUTE_RATE = 0.3
"""How often a hover joins the one before or after it, and not that of a user nearby."""


@inner
def join_stack(w: Work, u: int, allowance: float) -> bool:
    """Put a user's hover, with its users, on the spot of another and right after it. It is priced before any edit."""
    h = w.users[u].hover
    if uniform(w.rng) < _BY_ROUTE_RATE:
        b = beside(w, h, uniform(w.rng) < 0.5)
    else:
        b = w.users[neighbour(w.near, u, below(w.rng, w.near.shape[1]))].hover
    if not is_routed(w, b):
        return False
    hover, spot = w.hovers[h], w.hovers[b]
    if (hover.x == spot.x and hover.y == spot.y) or not is_in_reach(w.users[u], spot.x, spot.y):
        return False
    service = service_cost(w, h, spot.x, spot.y, NONE, NONE)
    # The gap that it leaves is closed, and at the other hover it adds no flight.
    added_m = hop_between(w, hover.prev, hover.next) - w.hovers[hover.prev].hop_m - hover.hop_m
    added = flight_j(w.p, added_m) + service.energy - hover.energy
    if hover.route != spot.route:
        given, taken = part(added_m, -hover.seconds, -hover.bits, -1), part(0.0, service.seconds, hover.bits, 1)
        added += added_penalties(w, hover.route, given, spot.route, taken)
        if w.routes[hover.route].hovers == 1:
            added -= w.routes[hover.route].opening_j
    if service.violation > hover.violation or added > allowance:
        return False
    unlink(w, h)
    link(w, h, b)
    place(w, h, spot.x, spot.y)
    set_service_cost(w, h, service)
    return True


@inner
def shift_stack(w: Work, u: int) -> bool:
    """Move all hovers on the spot of a user's hover by one random step. It gives up only if that adds a violation."""
    h, size = w.users[u].hover, 1
    while w.hovers[w.hovers[h].prev].hop_m == 0 and not is_end(w, w.hovers[h].prev):
        h = w.hovers[h].prev
    last = h
    while w.hovers[last].hop_m == 0 and not is_end(w, w.hovers[last].next):
        last, size = w.hovers[last].next, size + 1
    # A large stack has more users through whom it is drawn, and takes longer to price.
    if size == 1 or below(w.rng, size) > 1:
        return False
    x, y = random_step(w, w.hovers[h].x, w.hovers[h].y, w.dials.step_m, w.dials.octaves)
    x, y = in_area(w, x, y)
    for _ in range(size):
        service = service_cost(w, h, x, y, NONE, NONE)
        if service.violation > w.hovers[h].violation:
            return False
        place(w, h, x, y)
        set_service_cost(w, h, service)
        h = w.hovers[h].next
    return True
