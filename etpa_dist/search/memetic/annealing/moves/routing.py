"""Moves that change only the order of hovers, and the UAV that flies to them."""

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.edits import add_flight, link, spare_route, unlink
from etpa_dist.search.memetic.annealing.journal import added_overload, edit_hover, is_overloaded, overload
from etpa_dist.search.memetic.annealing.records import NONE, Work, is_end, leg
from etpa_dist.search.rng import below, uniform


@inner
def exchange_legs(w: Work, u: int, allowance: float) -> bool:
    """Replace two legs by two others: 2-opt within a route, or an exchange of tails between two."""
    a, b = w.users[u].hover, _other_hover(w, u)
    if b == NONE or a == b:
        return False
    same_route = w.hovers[a].route == w.hovers[b].route
    backwards = uniform(w.rng) < 0.5
    crossing = same_route or uniform(w.rng) < 0.5
    if backwards:
        a = w.hovers[a].prev
    if backwards == crossing and not is_end(w, b):
        b = w.hovers[b].prev
    elif is_end(w, b) and uniform(w.rng) < 0.5:
        b = w.hovers[b + 1].prev
    after_a, after_b = w.hovers[a].next, w.hovers[b].next
    joined = leg(w, a, b) + leg(w, after_a, after_b) if crossing else leg(w, a, after_b) + leg(w, b, after_a)
    metres = joined - leg(w, a, after_a) - leg(w, b, after_b)
    if not same_route:
        return _exchange_tails(w, a, b, crossing, allowance - metres * w.p.flight_j_per_m)
    if a == b or after_a == b or after_b == a or metres * w.p.flight_j_per_m > allowance:
        return False
    add_flight(w, w.hovers[a].route, metres)
    _reverse_between(w, a, b)
    return True


@inner
def move_string(w: Work, u: int, allowance: float) -> bool:
    """Or-opt: put a short string next to a hover nearby, either way round."""
    first, b = w.users[u].hover, _other_hover(w, u)
    if b in (NONE, first):
        return False
    forwards, behind = uniform(w.rng) < 0.5, is_end(w, b) or uniform(w.rng) < 0.5
    last, count, bits = first, 1, w.hovers[first].bits
    for _ in range(int(uniform(w.rng) ** 3 * 8)):
        following = _step(w, last, forwards)
        if is_end(w, following) or following == b:
            break
        last, count, bits = following, count + 1, bits + w.hovers[following].bits
    before, after, c = _step(w, first, not forwards), _step(w, last, forwards), _step(w, b, behind)
    if c in (first, last):
        return False
    metres = leg(w, b, first) + leg(w, last, c) - leg(w, b, c)
    metres += leg(w, before, after) - leg(w, before, first) - leg(w, last, after)
    added = metres * w.p.flight_j_per_m
    source, target = w.hovers[first].route, w.hovers[b].route
    if source != target:
        added += added_overload(w, target, 0.0, bits) - overload(w, w.routes[source], 0.0, 0.0)
        added -= w.routes[source].fixed_j if w.routes[source].hovers == count else 0.0
    if added > allowance:
        return False
    for _ in range(count):
        following = _step(w, first, forwards)
        unlink(w, first)
        link(w, first, b if behind else w.hovers[b].prev)
        b, first = first, following
    return True


@inlined
def _step(w: Work, h: int, forwards: bool) -> int:
    return w.hovers[h].next if forwards else w.hovers[h].prev


@inlined
def _other_hover(w: Work, u: int) -> int:
    """The hover of a user nearby or, now and then, the start of some route."""
    draw = uniform(w.rng)
    if draw < 0.95:
        reach = w.near.shape[1] if w.control.sharing else min(w.near.shape[1], 12)
        return max(w.users[w.near[u, int(draw * draw * reach)]].hover, NONE)
    own = w.hovers[w.users[u].hover].route
    r = own if draw < 0.965 else below(w.rng, len(w.routes))
    if draw > 0.995 and is_overloaded(w.routes[own]):
        r = spare_route(w)
        return NONE if r == NONE else 2 * r
    return 2 * r if w.routes[r].hovers > 0 else NONE


@inner
def _reverse_between(w: Work, a: int, b: int) -> None:
    """Reverse the hovers after the earlier of two, up to and with the later."""
    from_a, from_b = a, b
    while from_a != b and from_b != a and from_a != NONE and from_b != NONE:
        from_a, from_b = w.hovers[from_a].next, w.hovers[from_b].next
    if from_a != b and (from_b == a or from_a == NONE):
        a, b = b, a
    first, after = w.hovers[a].next, w.hovers[b].next
    h = first
    while h != after:
        hover = edit_hover(w, h)
        hover.prev, hover.next = hover.next, hover.prev
        h = hover.prev
    edit_hover(w, a).next, w.hovers[b].prev = b, a
    edit_hover(w, after).prev, w.hovers[first].next = first, after


@inner
def _exchange_tails(w: Work, a: int, b: int, crossing: bool, allowance: float) -> bool:
    """Trade what follows a for what follows b or, if `crossing`, for b and what precedes it, reversed."""
    r, s = w.hovers[a].route, w.hovers[b].route
    one, other = w.routes[r], w.routes[s]
    merges = is_end(w, w.hovers[a].next) or is_end(w, a)
    relief = overload(w, one, 0.0, 0.0) + overload(w, other, 0.0, 0.0) + (one.fixed_j if merges else 0.0)
    if allowance + relief < 0 or not (one.whole and other.whole):
        return False
    given, given_drain, given_bits = _list_to_end(w, w.hovers[a].next, True, 0)
    taken, taken_drain, taken_bits = _list_to_end(w, b if crossing else w.hovers[b].next, not crossing, given)
    drain, bits = taken_drain - given_drain, taken_bits - given_bits
    drain += (leg(w, a, b if crossing else w.hovers[b].next) - leg(w, a, w.hovers[a].next)) * w.p.flight_j_per_m
    if overload(w, one, drain, bits) + overload(w, other, -drain, -bits) > allowance + relief:
        return False
    for k in range(taken):
        unlink(w, w.pool[k])
    for k in range(given, taken):
        link(w, w.pool[k], a if k == given else w.pool[k - 1])
    for k in range(given):
        link(w, w.pool[k], 2 * s if crossing else b if k == 0 else w.pool[k - 1])
    return True


@inner
def _list_to_end(w: Work, h: int, forwards: bool, count: int) -> tuple[int, float, float]:
    """Add hovers to the pool up to the route's end. Returns the pool's size, and their drain and bits."""
    drain = bits = 0.0
    while not is_end(w, h):
        following = _step(w, h, forwards)
        drain += w.hovers[h].drain + leg(w, h, following) * w.p.flight_j_per_m
        bits += w.hovers[h].bits
        w.pool[count], count, h = h, count + 1, following
        w.control.effort += 1
    return count, drain, bits
