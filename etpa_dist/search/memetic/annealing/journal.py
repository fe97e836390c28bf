"""What a move has changed and what that costs, so that it can be kept or undone."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.annealing.records import Work

_STEEPNESS = 10.0


@inlined
def edit_user(w: Work, u: int) -> np.record:
    control, user = w.control, w.users[u]
    if user.stamp != control.stamp:
        w.journal.users[control.edited_users] = user
        w.journal.user_index[control.edited_users] = u
        control.edited_users += 1
        user.stamp = control.stamp
    return user


@inlined
def edit_hover(w: Work, h: int) -> np.record:
    control, hover = w.control, w.hovers[h]
    if hover.stamp != control.stamp:
        w.journal.hovers[control.edited_hovers] = hover
        w.journal.hover_index[control.edited_hovers] = h
        control.edited_hovers += 1
        hover.stamp = control.stamp
    return hover


@inlined
def edit_route(w: Work, r: int) -> np.record:
    control, route = w.control, w.routes[r]
    if route.stamp != control.stamp:
        w.journal.routes[control.edited_routes] = route
        w.journal.route_index[control.edited_routes] = r
        control.edited_routes += 1
        route.stamp = control.stamp
    return route


@inlined
def overload(w: Work, route: np.record, more_drain: float, more_bits: float) -> float:
    """The penalty for passing battery and storage. It is convex, so an overload spreads to routes with room."""
    drain, bits = route.drain + more_drain - route.max_drain, route.bits + more_bits - route.max_bits
    if drain <= 0 and bits <= 0:
        return 0.0
    share = max(drain, 0.0) / w.p.battery_j + max(bits, 0.0) / w.p.storage_bits
    return w.control.overload_price * share * (1 + _STEEPNESS * share)


@inlined
def added_overload(w: Work, r: int, more_drain: float, more_bits: float) -> float:
    return overload(w, w.routes[r], more_drain, more_bits) - overload(w, w.routes[r], 0.0, 0.0)


@inner
def change(w: Work) -> float:
    """What the move under way adds to energy and penalties."""
    now, before = w.totals[0], w.totals[1]
    added = now.energy - before.energy + w.control.fault_price * (now.fault - before.fault)
    for k in range(w.control.edited_routes):
        added += overload(w, w.routes[w.journal.route_index[k]], 0.0, 0.0) - overload(w, w.journal.routes[k], 0.0, 0.0)
    return added


@inlined
def is_overloaded(route: np.record) -> bool:
    return route.drain > route.max_drain or route.bits > route.max_bits


@inner
def keep(w: Work) -> None:
    for k in range(w.control.edited_routes):
        now, before = w.routes[w.journal.route_index[k]], w.journal.routes[k]
        w.totals[0].overloaded += int(is_overloaded(now)) - int(is_overloaded(before))
    w.totals[1] = w.totals[0]
    _forget(w)


@inner
def undo(w: Work) -> None:
    for k in range(w.control.edited_users):
        w.users[w.journal.user_index[k]] = w.journal.users[k]
    for k in range(w.control.edited_hovers):
        w.hovers[w.journal.hover_index[k]] = w.journal.hovers[k]
    for k in range(w.control.edited_routes):
        w.routes[w.journal.route_index[k]] = w.journal.routes[k]
    w.totals[0] = w.totals[1]
    _forget(w)


@inlined
def _forget(w: Work) -> None:
    control = w.control
    control.effort += control.edited_users + 2 * control.edited_hovers
    control.edited_users = control.edited_hovers = control.edited_routes = 0
    control.stamp += 1
