"""What a move has changed and what that costs, so that it can be kept or undone.

`edit_user`, `edit_hover` and `edit_route` return a record that may be written to. They copy it first, once a move.
"""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.records import KEPT, NOW, Work


@inlined
def edit_user(w: Work, u: int) -> np.record:
    edits, user = w.journal.edits, w.users[u]
    if user.stamp != edits.stamp:
        w.journal.users[edits.users] = user
        w.journal.user_index[edits.users] = u
        edits.users += 1
        user.stamp = edits.stamp
    return user


@inlined
def edit_hover(w: Work, h: int) -> np.record:
    edits, hover = w.journal.edits, w.hovers[h]
    if hover.stamp != edits.stamp:
        w.journal.hovers[edits.hovers] = hover
        w.journal.hover_index[edits.hovers] = h
        edits.hovers += 1
        hover.stamp = edits.stamp
    return hover


@inlined
def edit_route(w: Work, r: int) -> np.record:
    edits, route = w.journal.edits, w.routes[r]
    if route.stamp != edits.stamp:
        w.journal.routes[edits.routes] = route
        w.journal.route_index[edits.routes] = r
        edits.routes += 1
        route.stamp = edits.stamp
    return route


@inlined
def has_edits(w: Work) -> bool:
    edits = w.journal.edits
    return edits.routes + edits.hovers + edits.users > 0


@inlined
def is_overloaded(route: np.record) -> bool:
    return route.drain > route.max_drain or route.bits > route.max_bits


@inlined
def overload(w: Work, route: np.record) -> float:
    """The penalty that a route pays for passing its battery and storage."""
    return _penalty(w, route.drain - route.max_drain, route.bits - route.max_bits)


@inlined
def added_overload(w: Work, r: int, more_drain: float, more_bits: float) -> float:
    route = w.routes[r]
    loaded = _penalty(w, route.drain + more_drain - route.max_drain, route.bits + more_bits - route.max_bits)
    return loaded - overload(w, route)


@inlined
def _penalty(w: Work, excess_drain: float, excess_bits: float) -> float:
    if excess_drain <= 0 and excess_bits <= 0:
        return 0.0
    share = max(excess_drain, 0.0) / w.p.battery_j + max(excess_bits, 0.0) / w.p.storage_bits
    # It is convex, so that an overload spreads to routes with room.
    return w.dials.overload_price * share * (1 + w.dials.steepness * share)


@inner
def change(w: Work) -> float:
    """What the move under way adds to energy and penalties."""
    now, kept = w.totals[NOW], w.totals[KEPT]
    added = now.energy - kept.energy + w.dials.fault_price * (now.fault - kept.fault)
    for k in range(w.journal.edits.routes):
        added += overload(w, w.routes[w.journal.route_index[k]]) - overload(w, w.journal.routes[k])
    return added


@inner
def keep(w: Work) -> None:
    for k in range(w.journal.edits.routes):
        now, before = w.routes[w.journal.route_index[k]], w.journal.routes[k]
        w.totals[NOW].overloaded += int(is_overloaded(now)) - int(is_overloaded(before))
    w.totals[KEPT] = w.totals[NOW]
    _forget(w)


@inner
def undo(w: Work) -> None:
    edits = w.journal.edits
    for k in range(edits.users):
        w.users[w.journal.user_index[k]] = w.journal.users[k]
    for k in range(edits.hovers):
        w.hovers[w.journal.hover_index[k]] = w.journal.hovers[k]
    for k in range(edits.routes):
        w.routes[w.journal.route_index[k]] = w.journal.routes[k]
    w.totals[NOW] = w.totals[KEPT]
    _forget(w)


@inlined
def _forget(w: Work) -> None:
    edits = w.journal.edits
    w.meter.effort += edits.users + 2 * edits.hovers
    edits.users = edits.hovers = edits.routes = 0
    edits.stamp += 1
