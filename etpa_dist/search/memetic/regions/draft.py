"""The plan that is dealt out. It may break limits, and it carries its loads, since the islands wait for any pricing."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.geometry import summed_by_hover, users_per_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, stored_bits
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by, route_vehicles
from etpa_dist.search.demand import Demand
from etpa_dist.search.island import Elite
from etpa_dist.search.memetic.breeding.population import priced, priced_or_trimmed
from etpa_dist.search.memetic.building.repair import repaired, split_routes
from etpa_dist.search.memetic.building.savings import join_routes
from etpa_dist.search.memetic.control.annealer import Flown
from etpa_dist.search.memetic.control.fleet import route_loads
from etpa_dist.search.memetic.kinds import is_plain


class Draft(NamedTuple):
    layout: Layout
    duration_s: Floats
    flown: Flown
    tolls: Floats
    """By route, for its battery and its storage: see `tolls.py`."""


def draft_of(problem: Problem, layout: Layout, duration_s: Floats, tolls: Floats | None = None) -> Draft:
    """Empty routes are dropped. Those beyond the end of `tolls` have none."""
    all_tolls = np.zeros((layout.routes, 2))
    if tolls is not None:
        all_tolls[: len(tolls)] = tolls
    flies = np.diff(layout.route_start) > 0
    layout = layout._replace(route_start=np.unique(layout.route_start))
    if layout.crew is not None:  # hovers may have changed routes
        layout = flown_by(layout, route_vehicles(layout))
    flown = Flown(battery_use(problem, layout, duration_s), stored_bits(problem, layout))
    return Draft(layout, duration_s, flown, all_tolls[flies])


def feasible_from(problem: Problem, draft: Draft) -> Elite | None:
    """The draft itself if it is feasible, or else one with more routes, and if need be more hovers."""
    p, layout = problem.physics, draft.layout
    if not is_plain(problem):
        return priced_or_trimmed(problem, layout) or priced(problem, repaired(problem, layout))
    # Exact pricing can save a battery by more transmit power.
    may_fit = p.power_control or route_loads(p, draft.flown).max() <= 1 + TOLERANCE
    found = priced(problem, layout) if may_fit else priced(problem, _with_more_routes(problem, draft))
    return found or priced(problem, repaired(problem, layout))


def _with_more_routes(problem: Problem, draft: Draft) -> Layout:
    """Cut off what overloads each route, and let those ends share as few new routes as they can."""
    layout, hovers = draft.layout, len(draft.duration_s)
    bits = summed_by_hover(layout, problem.bits)
    demand = Demand(users_per_hover(layout), bits, draft.duration_s, np.zeros(hovers), np.zeros(hovers, bool))
    return join_routes(problem, split_routes(problem, layout, demand), problem.physics.hover_w * draft.duration_s, bits)
