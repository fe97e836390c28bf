"""Keeping the numbers of sorties from one plan to the next, so that a crew's briefing still holds."""

from dataclasses import replace

import numpy as np

from etpa_dist.arrays import Ints
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.plan import UNSERVED, Layout, Plan


def numbered_like(layout: Layout, earlier: Layout) -> Layout:
    """The same routes, each in the place of the earlier route with which it shares most users, if that is free."""
    places = _places(layout.routes, renumbered(layout.hover_of, layout.route_of), earlier)
    return _moved(layout, places)[0]


def plan_numbered_like(plan: Plan, earlier: Layout) -> Plan:
    """The same for a plan that may have passes. It needs a new schedule."""
    places = _places(plan.layout.routes, plan.route_of_users, earlier)
    layout, hovers = _moved(plan.layout, places)
    passes = plan.passes._replace(route=places[plan.passes.route]).in_order()
    return replace(plan, layout=layout, duration_s=plan.duration_s[hovers], passes=passes, schedule=None)


def _places(routes: int, route_of_users: Ints, earlier: Layout) -> Ints:
    """By route."""
    before = renumbered(earlier.hover_of, earlier.route_of)
    is_in_both = (route_of_users != UNSERVED) & (before != UNSERVED)
    pairs, shared = np.unique((route_of_users * earlier.routes + before)[is_in_both], return_counts=True)
    places, is_taken = np.full(routes, -1), np.zeros(routes, bool)
    for pair in pairs[np.argsort(-shared, kind="stable")].tolist():
        route, place = divmod(pair, earlier.routes)
        if place < routes and places[route] < 0 and not is_taken[place]:
            places[route], is_taken[place] = place, True
    places[places < 0] = np.flatnonzero(~is_taken)
    return places


def _moved(layout: Layout, places: Ints) -> tuple[Layout, Ints]:
    """With each route in its place. Also returns where each hover came from."""
    hovers = np.argsort(places[layout.route_of], kind="stable")
    route_start = np.append(0, np.diff(layout.route_start)[np.argsort(places)].cumsum())
    return layout.taking(hovers, route_start, renumbered(layout.hover_of, np.argsort(hovers))), hovers
