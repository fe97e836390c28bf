"""Moves for optional users: serve one who is skipped, and skip some who are served."""

import math

from etpa_dist.jit import inner
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.routes.limits import (
    part,
)
from etpa_dist.search.memetic.costs.detours import hop_between
from etpa_dist.search.memetic.costs.penalties import (
    added_penalty,
    penalties_of,
)
from etpa_dist.search.memetic.moves.edits import detach, reprice, skip, take_up
from etpa_dist.search.memetic.moves.insertion import insert_user
from etpa_dist.search.memetic.moves.ruin import dissolve, pool_skipped_near, put_users_back
from etpa_dist.search.memetic.state.records import NONE, Work, beside, is_end, start_of
from etpa_dist.search.rng import below, uniform

_SERVING_RATE = 0.15
"""How often a skipped user who is drawn gets a try. It is a slow move, and most users may be skipped."""
_MOST_GIVING_WAY = 3
_HOVERS_WEIGHED = 30
"""About how many of a long route's hovers are looked at for one that gives way."""
_LONGEST_STRING = 10
_SINGLE_RATE, _WHOLE_ROUTE_RATE = 0.3, 0.01


@inner
def serve_skipped(w: Work, u: int, allowance: float) -> bool:
    """Serve a skipped user at any price. If its route is then too full, the hovers that are worth least give way.

    Their users and some skipped neighbours are then put back as in `rebuild_hovers`, which also says when to give up.
    """
    if uniform(w.rng) > _SERVING_RATE:
        return False
    take_up(w, u)
    if not insert_user(w, u, False, math.inf):
        return False
    own = w.users[u].hover
    r, w.status.pooled = w.hovers[own].route, 0
    for _ in range(1 + below(w.rng, _MOST_GIVING_WAY)):
        h = _least_worth(w, r, own) if penalties_of(w, r) > 0 else NONE
        if h != NONE:
            dissolve(w, h)
    pool_skipped_near(w, u)
    return put_users_back(w, u, False, allowance)


@inner
def _least_worth(w: Work, r: int, spared: int) -> int:
    """The hover of a route whose loss would cost least, as far as chance lets it look."""
    chance = min(0.8, _HOVERS_WEIGHED / w.routes[r].hovers)
    cheapest, least = NONE, math.inf
    h = w.hovers[start_of(r)].next
    while not is_end(w, h):
        hover = w.hovers[h]
        if h != spared and uniform(w.rng) < chance:
            shorter_m = hop_between(w, hover.prev, hover.next) - w.hovers[hover.prev].hop_m - hover.hop_m
            cost = _worth_j(w, h) + flight_j(w.p, shorter_m) - hover.energy
            cost += added_penalty(w, r, part(shorter_m, -hover.seconds, -hover.bits, -1))
            if cost < least:
                cheapest, least = h, cost
        h = hover.next
    w.meter.effort += w.routes[r].hovers
    return cheapest


@inner
def _worth_j(w: Work, h: int) -> float:
    """What it costs to skip all users of a hover."""
    worth_j, u = 0.0, w.hovers[h].first
    while u != NONE:
        worth_j += w.skip_j[u]
        u = w.users[u].next
    return worth_j


@inner
def skip_users(w: Work, u: int) -> bool:
    """Skip this user, or all those of a string of hovers from its own on, or of its whole route.

    It gives up if one of them must be served.
    """
    h, draw = w.users[u].hover, uniform(w.rng)
    if draw < _SINGLE_RATE:
        if w.skip_j[u] == math.inf:
            return False
        detach(w, u)
        skip(w, u)
        reprice(w, h)
        return True
    length, forwards = 1 + int(uniform(w.rng) ** 3 * _LONGEST_STRING), uniform(w.rng) < 0.5
    if draw > 1 - _WHOLE_ROUTE_RATE:
        r = w.hovers[h].route
        h, length, forwards = w.hovers[start_of(r)].next, w.routes[r].hovers, True
    for _ in range(length):
        if is_end(w, h):
            break
        if _worth_j(w, h) == math.inf:
            return False
        following = beside(w, h, forwards)
        while w.hovers[h].first != NONE:
            skip(w, w.hovers[h].first)
            detach(w, w.hovers[h].first)
        reprice(w, h)
        h = following
    return True
