"""What a move has changed and what that costs, so that it can be kept or undone.

`edit_user` and its kin return a record that may be written to. They copy it first, once a move.
"""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.routes.limits import (
    DAY,
    OF_A_ROUTE,
)
from etpa_dist.search.memetic.costs.penalties import (
    day_penalty,
    route_penalty,
)
from etpa_dist.search.memetic.state.records import KEPT, NOW, VIOLATION, Work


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
def edit_quota(w: Work, q: int) -> np.record:
    edits, quota = w.journal.edits, w.quotas[q]
    if quota.stamp != edits.stamp:
        w.journal.quotas[edits.quotas] = quota
        w.journal.quota_index[edits.quotas] = q
        edits.quotas += 1
        quota.stamp = edits.stamp
    return quota


@inlined
def has_edits(w: Work) -> bool:
    edits = w.journal.edits
    return edits.routes + edits.hovers + edits.users > 0


@inner
def change(w: Work) -> float:
    """What the move under way adds to energy and penalties."""
    now, kept = w.totals[NOW], w.totals[KEPT]
    added = now.energy - kept.energy + (now.skipped_j - kept.skipped_j)
    added += w.dials.price[VIOLATION] * (now.violation - kept.violation)
    for k in range(w.journal.edits.routes):
        added += route_penalty(w, w.routes[w.journal.route_index[k]]) - route_penalty(w, w.journal.routes[k])
    for k in range(w.journal.edits.quotas):
        added += day_penalty(w, w.quotas[w.journal.quota_index[k]]) - day_penalty(w, w.journal.quotas[k])
    return added


@inner
def keep(w: Work) -> None:
    broken = w.totals[NOW].broken
    for k in range(w.journal.edits.routes):
        now, before = w.routes[w.journal.route_index[k]], w.journal.routes[k]
        for row in range(OF_A_ROUTE):
            broken[row] += int(now.used[row] > now.most[row]) - int(before.used[row] > before.most[row])
    for k in range(w.journal.edits.quotas):
        quota, was = w.quotas[w.journal.quota_index[k]], w.journal.quotas[k]
        broken[DAY] += quota.is_day * (int(quota.used > quota.limit) - int(was.used > was.limit))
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
    for k in range(edits.quotas):
        w.quotas[w.journal.quota_index[k]] = w.journal.quotas[k]
    w.totals[NOW] = w.totals[KEPT]
    _forget(w)


@inlined
def _forget(w: Work) -> None:
    edits = w.journal.edits
    w.meter.effort += edits.users + 2 * edits.hovers
    edits.users = edits.hovers = edits.routes = edits.quotas = 0
    edits.stamp += 1
