"""How many UAVs may fly. Local moves never empty a long route, so the fleet is cut when the loads would fit fewer.

A *load* is what a route asks of its battery or of its storage, whichever it fills more, as a share of that.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.pricing import battery_use, stored_bits
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.building.repair import demand_of
from etpa_dist.search.memetic.control.annealer import Flown
from etpa_dist.search.memetic.kinds import is_range_bound
from etpa_dist.search.memetic.tuning import FIRST_CUT, GRACE, STRETCH, STRICT_FROM

_SAVED_BY_A_CUT = 0.05
"""The load that two legs to the depot typically are."""
_NEARLY = 0.1
"""The load that a smaller fleet may have to lose."""
_DEAR_UAV = 0.02
"""From this share of a route's energy, a UAV is worth tight routes for as long as they should fit."""
_CUT_AT_ONCE = 0.7
"""The share of the UAVs too many that one cut takes."""
_ABSORBED = 0.2
"""The overload that a fleet may still have when it is cut again."""
_MOST_SAVED_BY_COOLING = 0.25
_EASY_DEADLINE = 0.8
"""A plan that ends within this share of the deadline has time for fewer and longer sorties."""


class FleetLimit(NamedTuple):
    """At most so many UAVs, until this point of the anneal."""

    uavs: float = math.inf
    until: float = 0.0

    def holds_at(self, progress: float) -> bool:
        return progress < self.until

    def allowed(self, p: Physics, progress: float) -> int:
        return int(min(p.max_routes, self.uavs if self.holds_at(progress) else math.inf))


def first_limit(problem: Problem, completion_s: float) -> FleetLimit:
    """Where time is short, the loads do not tell how many sorties are needed, so the fleet is left to the moves."""
    p = problem.physics
    is_pressed = p.minimises_time or completion_s > _EASY_DEADLINE * p.deadline_s
    return FleetLimit(until=math.inf if is_pressed else 0.0)


def revised(
    limit: FleetLimit, problem: Problem, flown: Flown, progress: float, heat_j: float, route_j: float
) -> FleetLimit:
    """Cut the fleet, or hold on to a cut. `heat_j` is the drain that the plan is expected to save by cooling."""
    p, is_fixed = problem.physics, limit.until == math.inf
    # Where range is what binds, even a free UAV costs the way out and back.
    fewer_may_pay = opening_j(p) > 0 or is_range_bound(problem)
    if is_fixed or not fewer_may_pay or not FIRST_CUT <= progress < STRICT_FROM:
        return limit
    flying = len(flown.drain)
    saved = min(heat_j / max(flown.drain.sum(), 1e-300), _MOST_SAVED_BY_COOLING)
    stretched = Flown((1 - STRETCH * saved) * flown.drain, flown.bits)
    is_absorbing = np.maximum(route_loads(p, stretched) - 1, 0).sum() >= _ABSORBED
    has_failed = flying > limit.uavs and progress < limit.until + GRACE
    if is_absorbing or has_failed:
        return limit
    batteries, storages = _batteries(p, (1 - saved) * flown.drain).sum(), flown.bits.sum() / p.storage_bits
    surplus = flying - fleet_for(batteries - _SAVED_BY_A_CUT, storages)
    if surplus > 0:
        return FleetLimit(flying - math.ceil(_CUT_AT_ONCE * surplus), progress + GRACE)
    cut_should_fit = flying == limit.uavs and fleet_for(batteries, storages) <= flying
    if cut_should_fit and opening_j(p) > _DEAR_UAV * route_j:
        return limit._replace(until=max(limit.until, progress + GRACE))
    return limit


def route_loads(p: Physics, flown: Flown) -> Floats:
    return np.maximum(_batteries(p, flown.drain), flown.bits / p.storage_bits)


def fleet_for(batteries: float, storages: float) -> int:
    """A few routes can be filled to the brim. To do that with many costs more flight than the UAV that it saves."""
    load = max(batteries, storages)
    return max(1, math.ceil(load + 0.01 * max(load - 4, 0) - ROUNDING))


def nearly_fits_one_uav_fewer(problem: Problem, layout: Layout) -> bool:
    p = problem.physics
    bits = problem.bits[layout.hover_of != UNSERVED].sum()
    if opening_j(p) == 0 or layout.routes == 1 or bits > (layout.routes - 1) * p.storage_bits:
        return False
    if problem.is_timed and layout.routes <= problem.depots["aircraft"].sum():
        return False
    flown = Flown(battery_use(problem, layout, demand_of(problem, layout).duration_s), stored_bits(problem, layout))
    return bool(route_loads(p, flown).sum() < layout.routes - 1 + _NEARLY)


def _batteries(p: Physics, drain: Floats) -> Floats:
    """Take-off and landing are left out on both sides, since they go with a UAV and are not handed to another."""
    return (drain - p.launch_j) / max(p.battery_j - p.launch_j, 1e-300)
