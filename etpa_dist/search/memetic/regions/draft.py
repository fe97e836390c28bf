"""The plan that is dealt out. It may break limits, and it carries its loads, since the islands wait for any pricing."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.geometry import summed_by_hover, users_per_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import BATTERY, CAPACITIES, fits, loads, route_usage
from etpa_dist.model.routes.vehicles import flown_by, route_vehicles
from etpa_dist.search.demand import Demand
from etpa_dist.search.island import Elite
from etpa_dist.search.memetic.breeding.population import is_on_time, priced, salvaged
from etpa_dist.search.memetic.building.repair import repaired, split_routes
from etpa_dist.search.memetic.building.savings import join_routes
from etpa_dist.search.memetic.kinds import is_plain


class Serving(NamedTuple):
    """By hover, as the islands have priced it."""

    duration_s: Floats
    users_j: Floats

    def taking(self, hovers: Ints) -> "Serving":
        return Serving(self.duration_s[hovers], self.users_j[hovers])


class Draft(NamedTuple):
    layout: Layout
    serving: Serving
    used: Floats
    multipliers: Floats
    """By route, for each capacity: see `multipliers.py`."""


def draft_of(problem: Problem, layout: Layout, serving: Serving, multipliers: Floats | None = None) -> Draft:
    """Empty routes are dropped. Those beyond the end of `multipliers` have none."""
    all_multipliers = np.zeros((layout.routes, CAPACITIES))
    if multipliers is not None:
        all_multipliers[: len(multipliers)] = multipliers
    flies = np.diff(layout.route_start) > 0
    layout = layout._replace(route_start=np.unique(layout.route_start))
    if layout.crew is not None:  # hovers may have changed routes
        layout = flown_by(layout, route_vehicles(layout))
    return Draft(layout, serving, route_usage(problem, layout, serving.duration_s), all_multipliers[flies])


def feasible_from(problem: Problem, draft: Draft, has_sound_hovers: bool) -> Elite | None:
    """The draft itself if it is feasible, or else one with more routes, and if need be more hovers."""
    p, layout = problem.physics, draft.layout
    if not is_plain(problem):
        found = salvaged(problem, layout)
        return found if found and is_on_time(problem, found) else priced(problem, repaired(problem, layout))
    # Exact pricing can save a battery by more transmit power.
    may_fit = p.power_control or loads(p, draft.used).max() <= 1 + TOLERANCE
    draft = draft if may_fit else _with_more_routes(problem, draft)
    adds_up = has_sound_hovers and not (p.power_control or p.nearest or p.has_site)
    found = _summed(problem, draft) if adds_up else priced(problem, draft.layout)
    return found or priced(problem, repaired(problem, layout))


def _summed(problem: Problem, draft: Draft) -> Elite | None:
    """From the islands' prices, with no look at any user. A plan is still priced from scratch before it is saved."""
    p, routes = problem.physics, draft.layout.routes
    if routes > p.max_routes or not fits(p, draft.used).all():
        return None
    energy_j = draft.used[:, BATTERY].sum() + draft.serving.users_j.sum() + p.fixed_j * routes
    return Elite(float(energy_j + p.forgone_j), draft.layout)


def _with_more_routes(problem: Problem, draft: Draft) -> Draft:
    """Cut off what overloads each route, and let those ends share as few new routes as they can."""
    layout, hovers = draft.layout, len(draft.layout.hover_xy)
    bits = summed_by_hover(layout, problem.bits)
    demand = Demand(users_per_hover(layout), bits, *draft.serving, np.zeros(hovers, bool))
    rerouted = join_routes(problem, split_routes(problem, layout, demand), demand)
    came_from = np.empty(hovers, np.int64)
    came_from[rerouted.hover_of] = layout.hover_of
    return draft_of(problem, rerouted, draft.serving.taking(came_from))
