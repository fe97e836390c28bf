"""Where one anneal stands, and one step of it. A `Cooling` never changes: each step returns the next."""

import math
from typing import NamedTuple

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.search.memetic.building.waits import schedule_of
from etpa_dist.search.memetic.control.annealer import Annealer, Flown
from etpa_dist.search.memetic.control.fleet import FleetLimit, first_limit, revised
from etpa_dist.search.memetic.control.hurry import first_second_price, raised_if_short
from etpa_dist.search.memetic.control.prices import Penalties, bounded, first_penalties, steered
from etpa_dist.search.memetic.control.scale import Scale, scale_of
from etpa_dist.search.memetic.control.temperature import Temperature, temperature_for
from etpa_dist.search.memetic.tuning import FIRST_TRADE_HEAT, HASTE, HASTE_MARGIN, STEEPNESS, STRETCH, STRICT_FROM

_STEPS = 60
_LEAST_EFFORT_A_STEP, _MOST_EFFORT_A_STEP = 20_000, 2_000_000
_FINEST_STEP = 5e-4
"""Of the longest."""


class Cooling(NamedTuple):
    scale: Scale
    temperature: Temperature
    penalties: Penalties
    second_price: float
    fleet: FleetLimit = FleetLimit()
    progress: float = 0.0
    completion_s: float = 0.0
    """Where time counts, when the plan now ends."""

    def skipping(self, share: float) -> "Cooling":
        return self._replace(temperature=self.temperature.skipping(share))

    def within(self, effort_a_user: float) -> "Cooling":
        return self._replace(temperature=self.temperature.within(effort_a_user))

    def quenched_until(self, progress: float) -> "Cooling":
        return self._replace(temperature=self.temperature._replace(quench_until=progress))

    def with_fleet_for(self, problem: Problem, flown: Flown, hot_hovers: float) -> "Cooling":
        heat_j = hot_hovers * self.temperature.heat_j(self.progress)
        return self._replace(fleet=revised(self.fleet, problem, flown, self.progress, heat_j, self.scale.route_j))

    def hurried_if_short(self, p: Physics, flown: Flown) -> "Cooling":
        """The new price holds for the hovers of a plan only once that is loaded again."""
        return self._replace(second_price=raised_if_short(self.second_price, p, flown.drain))

    def allowed_fleet(self, p: Physics) -> int:
        return self.fleet.allowed(p, self.progress)

    def horizon_s(self, p: Physics, progress: float) -> float:
        """When days should end. To minimise time, that is always a little sooner than the longest does."""
        if p.minimises_time:
            first, last = HASTE_MARGIN
            return self.completion_s * (1 - first * math.pow(last / first, progress))
        return float(p.deadline_s)


def cooling_for(problem: Problem, layout: Layout) -> Cooling:
    """The start of an anneal, scaled to a plan that serves everyone who must be."""
    scale = scale_of(problem, layout)
    temperature = temperature_for(problem, scale, layout.routes)
    completion_s = schedule_of(problem, layout).completion_s if problem.is_timed else 0.0
    prices = first_penalties(scale), first_second_price(problem, layout)
    return Cooling(scale, temperature, *prices, first_limit(problem, completion_s), completion_s=completion_s)


def advanced(cooling: Cooling, annealer: Annealer, progress: float, moves: int, effort: float) -> Cooling:
    """Try at most `moves` moves at this point of the anneal. `effort` is that of the whole anneal."""
    _set_dials(annealer, cooling, progress)
    annealer.run(moves, int(min(max(effort / _STEPS, _LEAST_EFFORT_A_STEP), _MOST_EFFORT_A_STEP)))
    penalties = steered(cooling.penalties, annealer, cooling.scale, cooling.progress, progress)
    penalties = bounded(penalties, annealer, cooling.scale, progress, cooling.fleet.holds_at(progress))
    if annealer.traits.is_timed and not annealer.quotas.are_dealt:
        cooling = cooling._replace(completion_s=annealer.completion_s())
    return cooling._replace(penalties=penalties, progress=progress)


def _set_dials(annealer: Annealer, cooling: Cooling, progress: float) -> None:
    dials, scale, temperature = annealer.dials, cooling.scale, cooling.temperature
    dials.temperature = temperature.at(progress)
    dials.trade_temperature = dials.temperature * (FIRST_TRADE_HEAT + (1 - FIRST_TRADE_HEAT) * progress)
    dials.step_m, dials.polish_j = scale.step_m, 0.5 * scale.hover_j / scale.stakes
    # The colder it is, the finer the steps that still matter.
    dials.octaves = 1 - math.log2(max(dials.temperature / scale.hover_j, _FINEST_STEP))
    dials.overload_price, dials.fault_price, dials.late_price = cooling.penalties
    if annealer.traits.is_timed:
        _set_time_dials(annealer, cooling, progress)
    dials.second_price = cooling.second_price
    dials.max_flying = cooling.allowed_fleet(annealer.problem.physics)
    # A hot route wanders, and so draws more than it will once cold. Its true battery would leave it too few hovers.
    is_hot = temperature.quench_until <= progress < STRICT_FROM
    annealer.stretch_batteries(STRETCH * temperature.heat_j(progress) * annealer.focus_share if is_hot else 0.0)


def _set_time_dials(annealer: Annealer, cooling: Cooling, progress: float) -> None:
    dials, p = annealer.dials, annealer.problem.physics
    horizon_s = cooling.horizon_s(p, progress)
    annealer.aim_at(horizon_s)
    if p.minimises_time:
        # A second costs nothing more up to the horizon, and most on the longest day.
        second_j = HASTE * cooling.scale.second_j
        dials.late_price, dials.late_slope = 0.0, second_j / (2 * max(cooling.completion_s - horizon_s, 1e-9))
    else:
        dials.late_slope = dials.late_price * STEEPNESS / cooling.scale.route_s
