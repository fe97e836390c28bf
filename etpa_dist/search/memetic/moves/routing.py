"""Moves that change only the order of hovers, and the UAV that flies to them.

No hover's own energy changes, so each of these is priced from its hops and the routes' loads before any edit.
"""

from typing import NamedTuple

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.routes.limits import (
    Use,
    flying,
    minus,
    part,
    plus,
)
from etpa_dist.search.memetic.costs.detours import hop_between, least_between
from etpa_dist.search.memetic.costs.penalties import (
    added_penalties,
    added_penalty,
    penalties_of,
)
from etpa_dist.search.memetic.moves.edits import link, reverse, unlink
from etpa_dist.search.memetic.moves.vehicles import spare_route
from etpa_dist.search.memetic.state.records import NONE, Work, beside, end_of, is_end, start_of
from etpa_dist.search.rng import below, uniform

_LONGEST_STRING = 8
_NEAREST_HOVERS = 12

# How often the second hover of a move is a route's start, and whose.
_OWN_START_RATE, _ANY_START_RATE, _SPARE_START_RATE = 0.015, 0.03, 0.005


class Run(NamedTuple):
    """Hovers that follow each other in a route, in either direction."""

    last: int
    use: Use
    """Their stays, and the hops between them."""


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
    if w.p.has_site and _is_hopeless(w, a, b, _least_two(w, a, b, after_a, after_b) - _hops_from(w, a, b), allowance):
        return False
    added_m = hop_between(w, a, b) + hop_between(w, after_a, after_b) - w.hovers[a].hop_m - w.hovers[b].hop_m
    added = flight_j(w.p, added_m)
    if added > allowance or added + added_penalty(w, w.hovers[a].route, flying(added_m)) > allowance:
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
    both routes' penalties, and the opening of a route that it empties.
    """
    r, s = w.hovers[a].route, w.hovers[b].route
    one, other = w.routes[r], w.routes[s]
    if not (one.whole and other.whole):
        return False
    given = w.hovers[a].next
    taken, left = (b, w.hovers[b].next) if joins_a_to_b else (w.hovers[b].next, b)
    empties_a_route = (is_end(w, a) and is_end(w, taken)) or (is_end(w, left) and is_end(w, given))
    is_screened = w.p.has_site and len(w.depots) == 1 and not empties_a_route
    if is_screened and _is_hopeless(w, a, b, _least_two(w, a, taken, left, given) - _hops_from(w, a, b), allowance):
        return False
    into_taken_m = hop_between(w, a, taken) - w.hovers[a].hop_m
    into_given_m = hop_between(w, left, given) - w.hovers[b].hop_m
    if w.traits.has_vehicles and len(w.depots) > 1:
        into_taken_m += _longer_way_home_m(w, a, taken, not joins_a_to_b)
        into_given_m += _longer_way_home_m(w, left, given, True)
    added = flight_j(w.p, into_taken_m + into_given_m) - (one.opening_j if empties_a_route else 0.0)
    if added - penalties_of(w, r) - penalties_of(w, s) > allowance:
        return False
    given_tail, taken_tail = _tail(w, given, True), _tail(w, taken, not joins_a_to_b)
    gained = minus(taken_tail, given_tail)
    added += added_penalties(w, r, plus(flying(into_taken_m), gained), s, minus(flying(into_given_m), gained))
    if added > allowance:
        return False
    _move_run(w, taken, taken_tail.hovers, not joins_a_to_b, a, True)
    # Where b has gone to the other route, the given tail now leads into what followed b, backwards.
    _move_run(w, given, given_tail.hovers, True, left, not joins_a_to_b)
    return True


@inner
def _longer_way_home_m(w: Work, anchor: int, first: int, forwards: bool) -> float:
    """For the tail from `first` on, once it has left its own route to lead from `anchor` to that one's depot."""
    r = w.hovers[first].route
    old_end = end_of(r) if forwards else start_of(r)
    last = anchor if is_end(w, first) else beside(w, old_end, not forwards)
    return hop_between(w, last, end_of(w.hovers[anchor].route)) - hop_between(w, last, old_end)


@inner
def _tail(w: Work, h: int, forwards: bool) -> Use:
    """From hover h to the route's end. The hop to that end counts."""
    use = flying(0.0)
    while not is_end(w, h):
        hover = w.hovers[h]
        use = plus(use, part(_hop_beside(w, h, forwards), hover.seconds, hover.bits, 1))
        h = beside(w, h, forwards)
    w.meter.effort += use.hovers // 2
    return use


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
    if w.p.has_site:
        least_m = least_between(w, before, after) + _least_two(w, b, first, string.last, beyond_b)
        cut_m = _hops_around(w, first, string.last, forwards) + _hop_beside(w, b, goes_after_b)
        if _is_hopeless(w, first, b, least_m - cut_m, allowance):
            return False
    source_m = hop_between(w, before, after) - _hops_around(w, first, string.last, forwards)
    joined_m = hop_between(w, b, first) + hop_between(w, string.last, beyond_b)
    target_m = joined_m - _hop_beside(w, b, goes_after_b)
    added = flight_j(w.p, source_m + target_m)
    source, target = w.hovers[first].route, w.hovers[b].route
    given, taken = minus(flying(source_m), string.use), plus(flying(target_m), string.use)
    added += added_penalties(w, source, given, target, taken)
    if source != target:
        if w.routes[source].hovers == string.use.hovers:
            added -= w.routes[source].opening_j
        if w.routes[target].hovers == 0:
            added += w.routes[target].opening_j
    if added > allowance:
        return False
    _move_run(w, first, string.use.hovers, forwards, b, goes_after_b)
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
    if w.p.has_site:
        least_m = _least_two(w, b, first, given.last, beside(w, taken.last, goes_after_b)) + min(
            _least_two(w, before, other_first, taken.last, after), _least_two(w, after, other_first, taken.last, before)
        )
        cut_m = _hops_around(w, first, given.last, forwards) + _hops_around(w, other_first, taken.last, goes_after_b)
        if _is_hopeless(w, first, b, least_m - cut_m, allowance):
            return False
    # The string that comes back is flown whichever way round is shorter.
    straight_m = hop_between(w, before, other_first) + hop_between(w, taken.last, after)
    turned_m = hop_between(w, after, other_first) + hop_between(w, taken.last, before)
    source_m = min(straight_m, turned_m) - _hops_around(w, first, given.last, forwards)
    joined_m = hop_between(w, b, first) + hop_between(w, given.last, beside(w, taken.last, goes_after_b))
    target_m = joined_m - _hops_around(w, other_first, taken.last, goes_after_b)
    source, target, gained = w.hovers[first].route, w.hovers[b].route, minus(taken.use, given.use)
    added = flight_j(w.p, source_m + target_m)
    added += added_penalties(w, source, plus(flying(source_m), gained), target, minus(flying(target_m), gained))
    if added > allowance:
        return False
    _move_run(w, first, given.use.hovers, forwards, b, goes_after_b)
    if straight_m <= turned_m:
        _move_run(w, other_first, taken.use.hovers, goes_after_b, before, forwards)
    else:
        _move_run(w, other_first, taken.use.hovers, goes_after_b, after, not forwards)
    return True


@inner
def _is_hopeless(w: Work, a: int, b: int, least_m: float, allowance: float) -> bool:
    """Whether that much more flight passes the allowance, even if it relieves both hovers' routes or closes one."""
    r, s = w.hovers[a].route, w.hovers[b].route
    may_close = r != s and min(w.routes[r].hovers, w.routes[s].hovers) <= _LONGEST_STRING
    most_saved_j = penalties_of(w, r) + penalties_of(w, s) + (w.routes[r].opening_j if may_close else 0.0)
    return flight_j(w.p, least_m) - most_saved_j > allowance


@inner
def _least_two(w: Work, a: int, b: int, c: int, d: int) -> float:
    return least_between(w, a, b) + least_between(w, c, d)


@inlined
def _hops_from(w: Work, a: int, b: int) -> float:
    return w.hovers[a].hop_m + w.hovers[b].hop_m


@inlined
def _hops_around(w: Work, first: int, last: int, forwards: bool) -> float:
    return _hop_beside(w, first, not forwards) + _hop_beside(w, last, forwards)


@inlined
def _string(w: Work, first: int, forwards: bool, barrier: int) -> Run:
    """A run of random length, mostly short. It stops before `barrier` and before the route's end."""
    last, use = first, part(0.0, w.hovers[first].seconds, w.hovers[first].bits, 1)
    for _ in range(int(uniform(w.rng) ** 3 * _LONGEST_STRING)):
        following = beside(w, last, forwards)
        if is_end(w, following) or following == barrier:
            break
        hover = w.hovers[following]
        use = plus(use, part(_hop_beside(w, last, forwards), hover.seconds, hover.bits, 1))
        last = following
    return Run(last, use)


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
    if draw < _SPARE_START_RATE and (penalties_of(w, own) > 0 or len(w.depots) > 1):
        spare = spare_route(w, u)
        return NONE if spare == NONE else start_of(spare)
    r = below(w.rng, len(w.routes)) if draw < _SPARE_START_RATE + _ANY_START_RATE else own
    return start_of(r) if w.routes[r].hovers > 0 else NONE
