"""Drive an overload from route to route, until it comes to one with room.

With one price for all routes, an overload among full routes stays where it is, since handing it on gains nothing. The
price then soars, and at last buys a dear cure. So each route's penalty is weighted by its *pressure*, which grows
while the route breaks a limit and fades afterwards. And more moves are tried around the routes that break one.
"""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.costs.penalties import route_penalty
from etpa_dist.search.memetic.state.records import NOW, Work, end_of, start_of

_REVISIONS_A_USER = 4
"""While each user in focus gets one move."""
_FEWEST_MOVES = 128
_GROWTH, _FADING = 0.01, 0.002
"""Of the logarithm of a pressure, at each revision."""
_MORE_MOVES, _MOST_MOVES = 6.0, 0.2
"""A broken route gets this many times its share of the moves in addition, and all together at most this share."""
_FEW = 0.25
"""Where more of the hovers than this are in broken routes, they get moves enough."""


@inlined
def moves_a_revision(w: Work) -> int:
    return max(len(w.focus) // _REVISIONS_A_USER, _FEWEST_MOVES)


@inner
def revise_pressures(w: Work) -> float:
    """Also list a user of each hover of the broken routes in `w.urgent`. Returns the share of moves that they get."""
    broken = flying = hovers = 0
    for r in range(len(w.routes)):
        is_broken = route_penalty(w, w.routes[r]) > 0
        broken += is_broken
        hovers += is_broken * w.routes[r].hovers
        flying += w.routes[r].hovers > 0
    share, w.status.urgent = hovers / w.totals[NOW].hovers, 0
    for r in range(len(w.routes)):
        route = w.routes[r]
        if route.hovers > 0:
            is_broken = route_penalty(w, route) > 0
            # Pressures only rank the routes. The level of the price is left to its controller.
            route.pressure *= 1 + _GROWTH * (is_broken - broken / flying) - _FADING * math.log(route.pressure)
            if is_broken and share <= _FEW:
                _list_urgent(w, r)
    return min(_MORE_MOVES * share, _MOST_MOVES) if w.status.urgent else 0.0


@inlined
def _list_urgent(w: Work, r: int) -> None:
    h = w.hovers[start_of(r)].next
    while h != end_of(r):
        w.urgent[w.status.urgent] = w.hovers[h].first
        w.status.urgent += 1
        h = w.hovers[h].next
