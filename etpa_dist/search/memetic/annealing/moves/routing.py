"""Moves that change only the order of hovers, and the UAV that flies to them.

No hover's own energy changes, so each of these is priced from its hops and the routes' loads before any edit.
"""

from typing import NamedTuple

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.search.memetic.annealing.detours import hop_between
from etpa_dist.search.memetic.annealing.edits import link, reverse, spare_route, unlink
from etpa_dist.search.memetic.annealing.journal import added_overload, is_overloaded, overload
from etpa_dist.search.memetic.annealing.quotes import hovering_j
from etpa_dist.search.memetic.annealing.records import NONE, Work, beside, end_of, is_end, start_of
from etpa_dist.search.rng import below, uniform

_LONGEST_STRING = 8
_NEAREST_HOVERS = 12

# How often the second hover of a move is a route's start, and whose.
_OWN_START_RATE, _ANY_START_RATE, _SPARE_START_RATE = 0.015, 0.03, 0.005


class Run(NamedTuple):
    """Hovers that follow each other in a route, in either direction."""

    last: int
    hovers: int
    drain: float
    """Of their stays, and of the hops between them."""
    bits: float


@inner
def exchange_legs(w: Work, u: int, allowance: float) -> bool:
    """Cut a leg at the user's hover and one at a hover nearby, and reconnect so that these two follow each other.

    Within a route that reverses the part between the cuts (2-opt). Two routes trade their tails, or a tail for a head
    flown backwards. Where a route's start is drawn in place of a hover nearby, that route's first or last leg is cut.
    """
    a, b = w.users[u].hover, _other_hover(w, u)
    if b in (NONE, a):
        return False
    same_route = w.hovers[a].route == w.hovers[b].route
    # Each leg is named by the hover that it leaves. Either those two are joined, or each gets the other's successor.
    joins_a_to_b = same_route or uniform(w.rng) < 0.5
    cuts_before_a = uniform(w.rng) < 0.5
    cuts_before_b = cuts_before_a if joins_a_to_b else not cuts_before_a
    if cuts_before_a:
        a = w.hovers[a].prev
    if is_end(w, b):
        if uniform(w.rng) < 0.5:
            b = w.hovers[end_of(w.hovers[b].route)].prev
    elif cuts_before_b:
        b = w.hovers[b].prev
    if same_route:
        return _reverse_between(w, a, b, allowance)
    return _exchange_tails(w, a, b, joins_a_to_b, allowance)


@inner
def _reverse_between(w: Work, a: int, b: int, allowance: float) -> bool:
    """Only flight changes, and more of it never relieves a route. So flight above the allowance is rejected."""
    after_a, after_b = w.hovers[a].next, w.hovers[b].next
    if b in (a, after_a) or after_b == a:
        return False
    joined_m = hop_between(w, a, b) + hop_between(w, after_a, after_b)
    if flight_j(w.p, joined_m - w.hovers[a].hop_m - w.hovers[b].hop_m) > allowance:
        return False
    if _comes_before(w, a, b):
        reverse(w, after_a, b)
    else:
        reverse(w, after_b, a)
    return True


@inlined
def _comes_before(w: Work, a: int, b: int) -> bool:
    """Walks on from both at once, so that it takes no longer than the way between them."""
    from_a, from_b = a, b
    while True:
        from_a, from_b = w.hovers[from_a].next, w.hovers[from_b].next
        if from_a == b or from_b == NONE:
            return True
        if from_b == a or from_a == NONE:
            return False


@inner
def _exchange_tails(w: Work, a: int, b: int, joins_a_to_b: bool, allowance: float) -> bool:
    """Trade what follows a for what follows b or, if `joins_a_to_b`, for b and all before it, flown backwards.

    Before the tails are walked, it is rejected if the added flight passes the allowance by more than it could save:
    both routes' penalties, and the opening of a route that it empties. All whole routes have the same ends, so a
    tail's way home is as long in one as in the other.
    """
    r, s = w.hovers[a].route, w.hovers[b].route
    one, other = w.routes[r], w.routes[s]
    if not (one.whole and other.whole):
        return False
    given = w.hovers[a].next
    taken, left = (b, w.hovers[b].next) if joins_a_to_b else (w.hovers[b].next, b)
    into_taken_m = hop_between(w, a, taken) - w.hovers[a].hop_m
    into_given_m = hop_between(w, left, given) - w.hovers[b].hop_m
    empties_a_route = (is_end(w, a) and is_end(w, taken)) or (is_end(w, left) and is_end(w, given))
    added = flight_j(w.p, into_taken_m + into_given_m) - (one.opening_j if empties_a_route else 0.0)
    if added - overload(w, one) - overload(w, other) > allowance:
        return False
    given_tail, taken_tail = _tail(w, given, True), _tail(w, taken, not joins_a_to_b)
    drain, bits = taken_tail.drain - given_tail.drain, taken_tail.bits - given_tail.bits
    added += added_overload(w, r, flight_j(w.p, into_taken_m) + drain, bits)
    added += added_overload(w, s, flight_j(w.p, into_given_m) - drain, -bits)
    if added > allowance:
        return False
    _move_run(w, taken, taken_tail.hovers, not joins_a_to_b, a, True)
    # Where b has gone to the other route, the given tail now leads into what followed b, backwards.
    _move_run(w, given, given_tail.hovers, True, left, not joins_a_to_b)
    return True


@inner
def _tail(w: Work, h: int, forwards: bool) -> Run:
    """From hover h to the route's end. The hop to that end counts, and the end is its `last`."""
    count, drain, bits = 0, 0.0, 0.0
    while not is_end(w, h):
        hover, following = w.hovers[h], beside(w, h, forwards)
        drain += hovering_j(w, hover.seconds) + flight_j(w.p, _hop_beside(w, h, forwards))
        bits += hover.bits
        count += 1
        h = following
    w.meter.effort += count // 2
    return Run(h, count, drain, bits)


@inner
def move_string(w: Work, u: int, allowance: float) -> bool:
    """Take a few hovers that begin with the user's, and put them next to a hover nearby (Or-opt).

    It is priced in full before any edit: three hops go, three come, and the string's load changes route.
    """
    first, b = w.users[u].hover, _other_hover(w, u)
    if b in (NONE, first):
        return False
    forwards = uniform(w.rng) < 0.5
    goes_after_b = is_end(w, b) or uniform(w.rng) < 0.5
    string = _string(w, first, forwards, b)
    beyond_b = beside(w, b, goes_after_b)
    if beyond_b in (first, string.last):
        return False
    before, after = beside(w, first, not forwards), beside(w, string.last, forwards)
    source_j = flight_j(w.p, hop_between(w, before, after) - _hops_around(w, first, string.last, forwards))
    joined_m = hop_between(w, b, first) + hop_between(w, string.last, beyond_b)
    target_j = flight_j(w.p, joined_m - _hop_beside(w, b, goes_after_b))
    added = source_j + target_j
    source, target = w.hovers[first].route, w.hovers[b].route
    if source != target:
        added += added_overload(w, source, source_j - string.drain, -string.bits)
        added += added_overload(w, target, target_j + string.drain, string.bits)
        if w.routes[source].hovers == string.hovers:
            added -= w.routes[source].opening_j
        if w.routes[target].hovers == 0:
            added += w.routes[target].opening_j
    if added > allowance:
        return False
    _move_run(w, first, string.hovers, forwards, b, goes_after_b)
    return True


@inner
def swap_strings(w: Work, u: int, allowance: float) -> bool:
    """As `move_string` between two routes, but the string takes the place of another, which goes back (CROSS).

    Between full routes only such a swap fits. It too is priced in full before any edit.
    """
    first, b = w.users[u].hover, _other_hover(w, u)
    if b == NONE or w.hovers[b].route == w.hovers[first].route:
        return False
    forwards = uniform(w.rng) < 0.5
    goes_after_b = is_end(w, b) or uniform(w.rng) < 0.5
    other_first = beside(w, b, goes_after_b)
    if is_end(w, other_first):
        return False
    given, taken = _string(w, first, forwards, NONE), _string(w, other_first, goes_after_b, NONE)
    before, after = beside(w, first, not forwards), beside(w, given.last, forwards)
    # The string that comes back is flown whichever way round is shorter.
    straight_m = hop_between(w, before, other_first) + hop_between(w, taken.last, after)
    turned_m = hop_between(w, after, other_first) + hop_between(w, taken.last, before)
    source_j = flight_j(w.p, min(straight_m, turned_m) - _hops_around(w, first, given.last, forwards))
    joined_m = hop_between(w, b, first) + hop_between(w, given.last, beside(w, taken.last, goes_after_b))
    target_j = flight_j(w.p, joined_m - _hops_around(w, other_first, taken.last, goes_after_b))
    drain, bits = taken.drain - given.drain, taken.bits - given.bits
    added = source_j + added_overload(w, w.hovers[first].route, source_j + drain, bits)
    added += target_j + added_overload(w, w.hovers[b].route, target_j - drain, -bits)
    if added > allowance:
        return False
    _move_run(w, first, given.hovers, forwards, b, goes_after_b)
    if straight_m <= turned_m:
        _move_run(w, other_first, taken.hovers, goes_after_b, before, forwards)
    else:
        _move_run(w, other_first, taken.hovers, goes_after_b, after, not forwards)
    return True


@inlined
def _hops_around(w: Work, first: int, last: int, forwards: bool) -> float:
    return _hop_beside(w, first, not forwards) + _hop_beside(w, last, forwards)


@inlined
def _string(w: Work, first: int, forwards: bool, barrier: int) -> Run:
    """A run of random length, mostly short. It stops before `barrier` and before the route's end."""
    last, count = first, 1
    seconds, cruise_m, bits = w.hovers[first].seconds, 0.0, w.hovers[first].bits
    for _ in range(int(uniform(w.rng) ** 3 * _LONGEST_STRING)):
        following = beside(w, last, forwards)
        if is_end(w, following) or following == barrier:
            break
        cruise_m += _hop_beside(w, last, forwards)
        seconds += w.hovers[following].seconds
        bits += w.hovers[following].bits
        last, count = following, count + 1
    return Run(last, count, hovering_j(w, seconds) + flight_j(w.p, cruise_m), bits)


@inner
def _move_run(w: Work, h: int, count: int, forwards: bool, anchor: int, after_anchor: bool) -> None:
    """Move `count` hovers, from h on, so that h is next to `anchor` and the others lead away from it."""
    for _ in range(count):
        following = beside(w, h, forwards)
        unlink(w, h)
        link(w, h, anchor if after_anchor else w.hovers[anchor].prev)
        anchor, h = h, following


@inlined
def _hop_beside(w: Work, h: int, forwards: bool) -> float:
    return w.hovers[h if forwards else w.hovers[h].prev].hop_m


@inlined
def _other_hover(w: Work, u: int) -> int:
    """The hover of a user nearby or, now and then, the start of some route. It may be NONE."""
    draw, own = uniform(w.rng), w.hovers[w.users[u].hover].route
    if draw >= _OWN_START_RATE + _ANY_START_RATE + _SPARE_START_RATE:
        # Where users share hovers, it takes more of them to lead to as many hovers.
        choices = w.near.shape[1] if w.traits.sharing else min(w.near.shape[1], _NEAREST_HOVERS)
        return max(w.users[w.near[u, int((1 - draw) ** 2 * choices)]].hover, NONE)
    if draw < _SPARE_START_RATE and is_overloaded(w.routes[own]):
        spare = spare_route(w)
        return NONE if spare == NONE else start_of(spare)
    r = below(w.rng, len(w.routes)) if draw < _SPARE_START_RATE + _ANY_START_RATE else own
    return start_of(r) if w.routes[r].hovers > 0 else NONE
