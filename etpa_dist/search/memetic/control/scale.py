"""The typical sizes in a plan, to which temperatures, prices and steps are scaled."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import legs_of, sortie_j, sortie_s
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.memetic.building.repair import demand_of
from etpa_dist.search.memetic.kinds import serving_is_free
from etpa_dist.search.memetic.tuning import PRIZE_SCALE

# Legs to the depot and planned hover times change less under a move than their size suggests, so they count less.
_DEPOT_LEG_WEIGHT, _PLANNED_HOVER_WEIGHT = 0.3, 0.25
_MOST_SERVED_A_SKIPPED = 20
"""Where fewer users are skipped than that, the prize scale falls, as the search may well come to serve them all."""


class Scale(NamedTuple):
    hover_j: float
    """The flight and hovering of a typical hover: the scale of all moves."""
    route_j: float
    step_m: float
    """The longest random shift of a hover."""
    route_s: float = 1.0
    worth: float = 1.0
    """A joule saved is worth this many times its energy, where that ends the day sooner or lets a route serve more
    users. `hover_j` and `route_j` include that."""

    @property
    def second_j(self) -> float:
        return self.route_j / self.route_s


def scale_of(problem: Problem, layout: Layout, makespan_weight: float) -> Scale:
    """`makespan_weight` is 0 unless time is minimised."""
    p, hovers = problem.physics, len(layout.hover_xy)
    demand, legs = demand_of(problem, layout), legs_of(problem, layout)
    between_hovers = np.r_[False, legs.route[:-2] == legs.route[2:], False]
    weights = np.where(between_hovers, 1.0, _DEPOT_LEG_WEIGHT) / hovers
    serving_j = hovering_j(p, demand.duration_s.sum())
    hover_j = flight_j(p, float(weights @ legs.cruise_m))
    hover_j += (1.0 if p.nearest else _PLANNED_HOVER_WEIGHT) * serving_j / hovers
    hover_j = float(hover_j or demand.service_j(p).mean() or p.fixed_j / hovers or 1.0)
    drain_j = sortie_j(p, legs.cruise_m.sum(), hovers, layout.routes) + serving_j
    route_j = max(float(drain_j / layout.routes + p.fixed_j), hover_j)
    route_s = float(sortie_s(p, legs.cruise_m.sum() / layout.routes, hovers / layout.routes))
    route_s += float(demand.duration_s.sum()) / layout.routes
    worth = makespan_weight or _prize_scale(problem, layout, route_j)
    step_m = _longest_step_m(problem, float(weights @ legs.length_m))
    return Scale(worth * hover_j, worth * route_j, step_m, route_s or 1.0, worth)


def _prize_scale(problem: Problem, layout: Layout, route_j: float) -> float:
    p, is_skipped = problem.physics, layout.hover_of == UNSERVED
    is_capped = layout.routes >= p.max_routes or p.deadline_s < math.inf
    if not (is_capped and is_skipped.any()):
        return 1.0
    user_j = min(problem.skip_j[is_skipped].mean(), problem.skip_j[~is_skipped].mean())
    worth_j = user_j * min(np.count_nonzero(~is_skipped), _MOST_SERVED_A_SKIPPED * np.count_nonzero(is_skipped))
    return max(1.0, float(PRIZE_SCALE * worth_j / (route_j * layout.routes)))


def _longest_step_m(problem: Problem, leg_m: float) -> float:
    if problem.physics.nearest or not problem.reach.any():
        return leg_m or 1.0
    step_m = leg_m if serving_is_free(problem) else max(leg_m, problem.physics.altitude_m)
    return float(min(step_m, np.median(problem.reach[problem.reach > 0]))) or 1.0
