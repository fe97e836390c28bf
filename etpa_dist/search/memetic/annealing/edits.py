"""The few edits that all moves are made of. Each keeps loads and totals true, and can be undone."""

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.journal import edit_hover, edit_route, edit_user
from etpa_dist.search.memetic.annealing.quotes import quote
from etpa_dist.search.memetic.annealing.records import NONE, Work, leg, via


@inlined
def add_flight(w: Work, r: int, metres: float) -> None:
    joules = metres * w.p.flight_j_per_m
    edit_route(w, r).drain += joules
    w.totals[0].energy += joules


@inner
def link(w: Work, h: int, after: int) -> None:
    """Put a hover that is in no route behind another."""
    hover, before = edit_hover(w, h), w.hovers[after].next
    hover.prev, hover.next, hover.route = after, before, w.hovers[after].route
    edit_hover(w, after).next = edit_hover(w, before).prev = h
    _count_in_route(w, h, 1)


@inner
def unlink(w: Work, h: int) -> None:
    hover = edit_hover(w, h)
    _count_in_route(w, h, -1)
    edit_hover(w, hover.prev).next = hover.next
    edit_hover(w, hover.next).prev = hover.prev
    hover.route = NONE


@inner
def _count_in_route(w: Work, h: int, sign: int) -> None:
    hover, now = w.hovers[h], w.totals[0]
    add_flight(
        w, hover.route, sign * (via(w, hover.prev, hover.x, hover.y, hover.next) - leg(w, hover.prev, hover.next))
    )
    route = w.routes[hover.route]
    route.drain += sign * hover.drain
    route.bits += sign * hover.bits
    route.hovers += sign
    if route.hovers == (sign > 0):
        now.energy += sign * route.fixed_j
        now.flying += sign * route.whole


@inner
def new_hover(w: Work, x: float, y: float, after: int) -> int:
    now = w.totals[0]
    h = now.free
    hover = edit_hover(w, h)
    now.free, now.hovers = hover.next, now.hovers + 1
    w.control.slots_used = max(w.control.slots_used, h + 1)
    hover.x, hover.y = x, y
    link(w, h, after)
    return h


@inner
def place(w: Work, h: int, x: float, y: float) -> None:
    """Move a hover. Its service is stale until `reprice` or `set_service`."""
    hover = edit_hover(w, h)
    add_flight(w, hover.route, via(w, hover.prev, x, y, hover.next) - via(w, hover.prev, hover.x, hover.y, hover.next))
    hover.x, hover.y = x, y


@inner
def attach(w: Work, u: int, h: int) -> None:
    user, hover = edit_user(w, u), edit_hover(w, h)
    if hover.first != NONE:
        edit_user(w, hover.first).prev = u
    user.hover, user.prev, user.next, hover.first = h, NONE, hover.first, u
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
def set_service(w: Work, h: int, quoted: tuple[float, float, float]) -> None:
    hover, now = edit_hover(w, h), w.totals[0]
    drain, service, fault = quoted
    edit_route(w, hover.route).drain += drain - hover.drain
    now.energy += service - hover.service
    now.fault += fault - hover.fault
    now.faulty += int(fault > 0) - int(hover.fault > 0)
    hover.drain, hover.service, hover.fault = quoted


@inner
def reprice(w: Work, h: int) -> None:
    """Bring a hover's service up to date, and give the hover up if it has no user left."""
    hover, now = w.hovers[h], w.totals[0]
    set_service(w, h, quote(w, h, hover.x, hover.y, NONE, NONE))
    if hover.users == 0:
        unlink(w, h)
        hover.next, hover.bits, now.free, now.hovers = now.free, 0.0, h, now.hovers - 1


@inner
def spare_route(w: Work) -> int:
    """A route that does not fly yet, if the fleet has one."""
    now = w.totals[0]
    if now.flying < w.control.max_flying:
        for _ in range(len(w.routes)):
            if w.routes[now.spare].hovers == 0 and w.routes[now.spare].whole:
                return now.spare
            now.spare = (now.spare + 1) % len(w.routes)
    return NONE
