"""Small moves under planned association: shift a hover, or trade users between two."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.routes.limits import (
    part,
)
from etpa_dist.search.memetic.costs.penalties import (
    added_penalties,
)
from etpa_dist.search.memetic.costs.service import ServiceCost, is_in_reach, service_cost
from etpa_dist.search.memetic.costs.service_bound import has_lower_bounds, least_service_cost
from etpa_dist.search.memetic.moves.edits import attach, detach, set_service_cost
from etpa_dist.search.memetic.moves.placement import better_point, try_position
from etpa_dist.search.memetic.moves.points import random_step, within_reach
from etpa_dist.search.memetic.moves.ruin import rebuild_hovers
from etpa_dist.search.memetic.state.records import NONE, VIOLATION, Work, is_routed, neighbour
from etpa_dist.search.rng import below, uniform

_ALIKE_RATE = 0.7
_GIFT_RATE = 0.5
"""How often a hover with room gives no user in return."""
_ANY_PARTNER_RATE = 0.3
_REBUILD_RATE = 0.03


@inner
def shift_hover(w: Work, u: int, allowance: float) -> bool:
    """Move a user's hover, by a random step or towards its best point. It is priced in full before any edit."""
    h = w.users[u].hover
    # Where serving is free, the best point is cheap to find and nearly always right.
    aimed_rate, least_octaves = (0.7, 7.0) if w.traits.free_serving else (0.07, 1.5)
    if uniform(w.rng) < aimed_rate:
        x, y = better_point(w, h)
    else:
        x, y = random_step(w, w.hovers[h].x, w.hovers[h].y, w.dials.step_m, max(least_octaves, w.dials.octaves))
        x, y = within_reach(w, h, x, y)
    return try_position(w, h, x, y, allowance)


@inner
def trade_users(w: Work, u: int, allowance: float) -> bool:
    """Hand a user to a hover nearby, in exchange for one of its users or for none. Both hovers stay where they are.

    So flight changes only if the first hover is left empty. Otherwise the trade is rejected, first by lower
    bounds and then by the two service costs, if serving and penalties grow by more than the allowance.
    If the other hover is out of the user's reach, `rebuild_hovers` is now and then tried instead.
    """
    others = w.alike if uniform(w.rng) < _ALIKE_RATE else w.near
    v = neighbour(others, u, below(w.rng, others.shape[1]))
    a, b = w.users[u].hover, w.users[v].hover
    if a == b or not is_routed(w, b):
        return False
    source, target = w.hovers[a], w.hovers[b]
    if not is_in_reach(w.users[u], target.x, target.y):
        # Where users are sparse, most trades end here, and only hovers that move can regroup them.
        return uniform(w.rng) < _REBUILD_RATE and rebuild_hovers(w, u, allowance)
    v = _given_in_return(w, v)
    if v != NONE and not is_in_reach(w.users[v], source.x, source.y):
        return False
    empties_source = v == NONE and source.users == 1
    ceiling = (
        math.inf if empties_source else allowance + w.dials.price[VIOLATION] * (source.violation + target.violation)
    )
    bits = w.users[u].bits if v == NONE else w.users[u].bits - w.users[v].bits
    if (
        has_lower_bounds(w)
        and _added(w, a, least_service_cost(w, a, u, v), b, least_service_cost(w, b, v, u), bits) > ceiling
    ):
        return False
    at_source = service_cost(w, a, source.x, source.y, u, v)
    at_target = service_cost(w, b, target.x, target.y, v, u)
    if at_source.violation > 0 or at_target.violation > 0 or _added(w, a, at_source, b, at_target, bits) > ceiling:
        return False
    detach(w, u)
    if v != NONE:
        detach(w, v)
        attach(w, v, a)
    attach(w, u, b)
    set_service_cost(w, b, at_target)
    set_service_cost(w, a, at_source)
    return True


@inlined
def _given_in_return(w: Work, v: int) -> int:
    """User v, or another of its hover, or NONE."""
    hover = w.hovers[w.users[v].hover]
    if hover.users < w.p.max_users and uniform(w.rng) < _GIFT_RATE:
        return NONE
    if uniform(w.rng) < _ANY_PARTNER_RATE:
        v = hover.first
        for _ in range(below(w.rng, hover.users)):
            v = w.users[v].next
    return v


@inlined
def _added(w: Work, a: int, at_a: ServiceCost, b: int, at_b: ServiceCost, bits: float) -> float:
    """The energy and penalties that new service costs add, as `bits` go from hover a to hover b."""
    source, target = w.hovers[a], w.hovers[b]
    added = at_a.energy - source.energy + at_b.energy - target.energy
    given, taken = part(0.0, at_a.seconds - source.seconds, -bits, 0), part(0.0, at_b.seconds - target.seconds, bits, 0)
    return added + added_penalties(w, source.route, given, target.route, taken)
