"""The one policy for the fleet's size, under every objective.

Moves add a sortie where a limit is broken, but they never empty a long route. So the fleet is cut whenever fewer
sorties could do the same work: within their batteries and storages, and no later.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.limits import BATTERY, CAPACITIES, DAY, allowed, loads, usage
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.tuning import FIRST_CUT, GRACE, STRETCH, STRICT_FROM

_SAVED_BY_A_CUT = 0.05
"""The share of a battery that two legs to the depot typically are."""
_NEARLY = 0.1
"""The share of a battery that a whole anneal may be hoped to save."""
_DEAR_UAV = 0.02
"""From this share of a route's energy, a UAV is worth tight routes for as long as they should fit."""
_CUT_AT_ONCE = 0.7
"""The share of the UAVs too many that one cut takes."""
_ABSORBED = 0.2
"""The overload that a fleet may still have when it is cut again."""
_MOST_SAVED_BY_COOLING = 0.25


class FleetLimit(NamedTuple):
    """At most so many sorties, until this point of the anneal."""

    uavs: float = math.inf
    until: float = 0.0

    def holds_at(self, progress: float) -> bool:
        return progress < self.until

    def allowed(self, p: Physics, progress: float) -> int:
        return int(min(p.max_routes, self.uavs if self.holds_at(progress) else math.inf))


class Horizon(NamedTuple):
    """When days should end."""

    end_s: float
    is_minimised: bool = False


def fewest_sorties(problem: Problem, used: Floats, horizon: Horizon, spared: float = 0.0) -> int:
    """For the work of these routes, if `spared` batteries of it can be saved."""
    p, flying = problem.physics, len(used)
    # Take-off and landing are left out on both sides, since they go with a sortie and are not handed to another.
    empty = usage(p, sorties=1.0)
    work = (used - empty).sum(axis=0)
    filled = work[:CAPACITIES] / np.maximum(allowed(p) - empty, 1e-300)[:CAPACITIES]
    load = max(filled[BATTERY] - spared, *np.delete(filled, BATTERY))
    # A few routes can be filled to the brim. To do that with many costs more flight than the sortie that it saves.
    fewest = max(1, math.ceil(load + 0.01 * max(load - 4, 0) - ROUNDING))
    if horizon.is_minimised:  # an aircraft that stays down never ends the day sooner
        fewest = max(fewest, min(int(problem.depots["aircraft"].sum()), flying))
    if horizon.end_s == math.inf or fewest >= flying:
        return fewest
    sorties = np.arange(fewest, flying + 1)
    time_s = _working_s(problem, sorties, work[DAY] / max(load, 1e-9), horizon.end_s + p.swap_s, empty[DAY])
    return int(sorties[np.argmax(time_s >= min(work[DAY] * (1 - spared / flying), time_s[-1]))])


def _working_s(problem: Problem, sorties: np.ndarray, sortie_s: float, day_s: float, turnaround_s: float) -> Floats:
    """The time that so many sorties have for their work, when they are shared evenly among the aircraft."""
    aircraft = np.minimum(problem.depots["aircraft"].sum(), sorties)
    each, busier = np.divmod(sorties, aircraft)

    def of_a_day(count: np.ndarray) -> Floats:
        return np.minimum(count * sortie_s, day_s - count * turnaround_s)

    return busier * of_a_day(each + 1) + (aircraft - busier) * of_a_day(each)


def revised(
    limit: FleetLimit, problem: Problem, used: Floats, horizon: Horizon, progress: float, heat_j: float, route_j: float
) -> FleetLimit:
    """Cut the fleet, or hold on to a cut. `heat_j` is the drain that the plan is expected to save by cooling."""
    p, flying = problem.physics, len(used)
    if limit.until == math.inf or not _fewer_may_pay(p) or not FIRST_CUT <= progress < STRICT_FROM:
        return limit
    saved = min(heat_j / max(used[:, BATTERY].sum(), 1e-300), _MOST_SAVED_BY_COOLING)
    is_absorbing = np.maximum(loads(p, _saving(used, STRETCH * saved)) - 1, 0).sum() >= _ABSORBED
    has_failed = flying > limit.uavs and progress < limit.until + GRACE
    if is_absorbing or has_failed:
        return limit
    cooled = _saving(used, saved)
    surplus = flying - fewest_sorties(problem, cooled, horizon, _SAVED_BY_A_CUT)
    if surplus > 0:
        return FleetLimit(flying - math.ceil(_CUT_AT_ONCE * surplus), progress + GRACE)
    cut_should_fit = flying == limit.uavs and fewest_sorties(problem, cooled, horizon) <= flying
    if cut_should_fit and opening_j(p) > _DEAR_UAV * route_j and not horizon.is_minimised:
        return limit._replace(until=max(limit.until, progress + GRACE))
    return limit


def nearly_fits_fewer(problem: Problem, used: Floats, horizon: Horizon) -> bool:
    """Whether a whole anneal with one sortie fewer is worth a try."""
    return opening_j(problem.physics) > 0 and fewest_sorties(problem, used, horizon, _NEARLY) < len(used)


def _fewer_may_pay(p: Physics) -> bool:
    # Where a capacity binds, even a free sortie costs the way out and back.
    return bool(opening_j(p) > 0 or allowed(p)[:CAPACITIES].min() < math.inf or p.swap_s > 0)


def _saving(used: Floats, share: float) -> Floats:
    less = used.copy()
    less[:, BATTERY] *= 1 - share
    return less
