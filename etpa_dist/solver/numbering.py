"""Keeping the numbers of sorties from one plan to the next, so that a crew's briefing still holds."""

import numpy as np

from etpa_dist.arrays import Ints
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.plan import UNSERVED, Layout


def numbered_like(layout: Layout, earlier: Layout) -> Layout:
    """The same routes, each in the place of the earlier route with which it shares most users, if that is free."""
    is_in_both = (layout.hover_of != UNSERVED) & (earlier.hover_of != UNSERVED)
    now, before = (plan.route_of[plan.hover_of[is_in_both]] for plan in (layout, earlier))
    pairs, shared = np.unique(now * earlier.routes + before, return_counts=True)
    route_at, is_placed = np.full(layout.routes, -1), np.zeros(layout.routes, bool)
    for pair in pairs[np.argsort(-shared, kind="stable")].tolist():
        route, place = divmod(pair, earlier.routes)
        if place < layout.routes and route_at[place] < 0 and not is_placed[route]:
            route_at[place], is_placed[route] = route, True
    route_at[route_at < 0] = np.flatnonzero(~is_placed)
    return _in_order(layout, route_at)


def _in_order(layout: Layout, routes: Ints) -> Layout:
    hovers = np.argsort(np.argsort(routes)[layout.route_of], kind="stable")
    route_start = np.append(0, np.diff(layout.route_start)[routes].cumsum())
    return layout.taking(hovers, route_start, renumbered(layout.hover_of, np.argsort(hovers)))
