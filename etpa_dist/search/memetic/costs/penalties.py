"""What broken limits cost a move. One formula serves every row of the table of limits."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.routes.limits import DAY, OF_A_ROUTE, Use, flying, limits, plus, sortie
from etpa_dist.search.memetic.state.records import Work


@inlined
def penalty(w: Work, row: int, excess: float) -> float:
    """It is convex, so that an excess spreads to routes with room."""
    return excess * (w.dials.price[row] + w.dials.slope[row] * excess) if excess > 0 else 0.0


@inlined
def route_penalty(w: Work, route: np.record) -> float:
    joules = 0.0
    for row in range(OF_A_ROUTE):
        joules += penalty(w, row, route.used[row] - route.most[row])
    return route.pressure * joules


@inlined
def day_penalty(w: Work, quota: np.record) -> float:
    return quota.is_day * penalty(w, DAY, quota.used - quota.limit)


@inlined
def penalties_of(w: Work, r: int) -> float:
    """The most that relieving a route could save."""
    return route_penalty(w, w.routes[r]) + day_penalty(w, w.quotas[w.routes[r].day])


@inlined
def turnaround_s(w: Work, route: np.record) -> float:
    """What a sortie takes of its aircraft's day, beside hops and stays."""
    return limits(w.p, sortie(0.0, 0.0, 0.0, 0))[DAY].used + route.wait_s


@inlined
def added_penalty(w: Work, r: int, delta: Use) -> float:
    """What a change to a route would add to its penalties, and to those of its day."""
    route = w.routes[r]
    added = _added_to_route(w, route, delta)
    if w.traits.is_timed:
        added += _added_to_day(w, route.day, _busy_s(w, route, delta))
    return added


@inlined
def added_penalties(w: Work, r: int, delta: Use, s: int, other_delta: Use) -> float:
    """The same for two routes, which may be one, or share a day."""
    if r == s:
        delta, other_delta = plus(delta, other_delta), flying(0.0)
    added = _added_to_route(w, w.routes[r], delta) + _added_to_route(w, w.routes[s], other_delta)
    if w.traits.is_timed:
        added += _added_to_days(w, w.routes[r], delta, w.routes[s], other_delta)
    return added


@inlined
def _added_to_route(w: Work, route: np.record, delta: Use) -> float:
    table, added = limits(w.p, delta), 0.0
    for row in range(OF_A_ROUTE):
        excess, more = route.used[row] - route.most[row], table[row].used
        # Where a kind of move never changes a row, the first test lets the compiler leave that row out.
        if more != 0 and max(excess, excess + more) > 0:
            added += penalty(w, row, excess + more) - penalty(w, row, excess)
    return route.pressure * added


@inner
def _added_to_days(w: Work, route: np.record, delta: Use, other: np.record, other_delta: Use) -> float:
    seconds, other_seconds = _busy_s(w, route, delta), _busy_s(w, other, other_delta)
    if route.day == other.day:
        return _added_to_day(w, route.day, seconds + other_seconds)
    return _added_to_day(w, route.day, seconds) + _added_to_day(w, other.day, other_seconds)


@inlined
def _added_to_day(w: Work, day: int, seconds: float) -> float:
    excess_s = w.quotas[day].used - w.quotas[day].limit
    return penalty(w, DAY, excess_s + seconds) - penalty(w, DAY, excess_s)


@inlined
def _busy_s(w: Work, route: np.record, delta: Use) -> float:
    more_sorties = route.whole * (int(route.hovers + delta.hovers > 0) - int(route.hovers > 0))
    return limits(w.p, delta)[DAY].used + more_sorties * turnaround_s(w, route)
