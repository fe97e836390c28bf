"""Where one anneal stands, and one step of it. A `Cooling` never changes: each step returns the next."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import serve
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.limits import DAY, allowed, route_usage
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.memetic.building.waits import schedule_of
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.fleet import FleetLimit, Horizon, revised
from etpa_dist.search.memetic.control.prices import bounded, first_prices, hovering_price, steered, units
from etpa_dist.search.memetic.control.scale import Scale, scale_of
from etpa_dist.search.memetic.control.temperature import Temperature, temperature_for
from etpa_dist.search.memetic.state.records import VIOLATION
from etpa_dist.search.memetic.tuning import (
    FIRST_TRADE_HEAT,
    MAKESPAN_MARGIN,
    MAKESPAN_WEIGHT,
    STEEPNESS,
    STRETCH,
    STRICT_FROM,
)

_STEPS = 60
_LEAST_EFFORT_A_STEP, _MOST_EFFORT_A_STEP = 20_000, 2_000_000
_FINEST_STEP = 5e-4
"""Of the longest."""


class Cooling(NamedTuple):
    scale: Scale
    temperature: Temperature
    prices: np.ndarray
    second_price: float
    """Of hovering, under power control. A new one holds for a plan only once that is loaded again."""
    fleet: FleetLimit = FleetLimit()
    progress: float = 0.0
    completion_s: float = 0.0
    """Where time counts, when the plan now ends."""
    minimises_time: bool = False
    steepness: float = STEEPNESS

    def skipping(self, share: float) -> "Cooling":
        return self._replace(temperature=self.temperature.skipping(share))

    def with_fleet_for(self, problem: Problem, used: Floats, hot_hovers: float) -> "Cooling":
        heat_j, horizon = hot_hovers * self.temperature.heat_j(self.progress), self.horizon(problem.physics)
        fleet = revised(self.fleet, problem, used, horizon, self.progress, heat_j, self.scale.route_j)
        return self._replace(fleet=fleet)

    def with_second_price_for(self, p: Physics, used: Floats, has_spare_sortie: bool) -> "Cooling":
        is_broken = (used.max(axis=0) > allowed(p)) & (not has_spare_sortie)
        is_broken[DAY] = self.completion_s > p.deadline_s
        return self._replace(second_price=max(self.second_price, hovering_price(p, self.scale, self.prices, is_broken)))

    def horizon(self, p: Physics) -> Horizon:
        """To minimise time, days should always end a little sooner than the longest does."""
        if not self.minimises_time:
            return Horizon(float(p.deadline_s))
        first, last = MAKESPAN_MARGIN
        return Horizon(self.completion_s * (1 - first * math.pow(last / first, self.progress)), is_minimised=True)


def cooling_for(problem: Problem, layout: Layout, is_late: bool = False, draw: float = 0.8) -> Cooling:
    """The start of an anneal, scaled to a plan that serves everyone who must be. A late plan minimises time.

    `draw`, from 0 to 1, picks the makespan weight.
    """
    p, minimises_time = problem.physics, is_late or bool(problem.physics.minimises_time)
    least, most = MAKESPAN_WEIGHT
    scale, hover_w = (
        scale_of(problem, layout, minimises_time * least * (most / least) ** draw),
        float(hovering_j(p, 1.0)),
    )
    completion_s = schedule_of(problem, layout).completion_s if problem.is_timed else 0.0
    cooling = Cooling(scale, temperature_for(problem, scale, layout.routes), first_prices(scale), hover_w)
    cooling = cooling._replace(completion_s=completion_s, minimises_time=minimises_time)
    if not p.power_control:
        return cooling
    duration_s = serve(problem, layout, np.full(len(layout.hover_xy), hover_w)).duration_s
    return cooling.with_second_price_for(p, route_usage(problem, layout, duration_s), has_spare_sortie=False)


def advanced(cooling: Cooling, annealer: Annealer, progress: float, moves: int, effort: float) -> Cooling:
    """Try at most `moves` moves at this point of the anneal. `effort` is that of the whole anneal."""
    since, cooling = cooling.progress, cooling._replace(progress=progress)
    _set_dials(annealer, cooling)
    annealer.run(moves, int(min(max(effort / _STEPS, _LEAST_EFFORT_A_STEP), _MOST_EFFORT_A_STEP)))
    prices = steered(cooling.prices, annealer, cooling.scale, since, progress)
    prices = bounded(prices, annealer, cooling.scale, progress, cooling.fleet.holds_at(progress))
    if annealer.traits.is_timed and not annealer.quotas.are_dealt:
        cooling = cooling._replace(completion_s=annealer.completion_s())
    return cooling._replace(prices=prices)


def _set_dials(annealer: Annealer, cooling: Cooling) -> None:
    dials, p = annealer.dials, annealer.problem.physics
    scale, temperature, progress = cooling.scale, cooling.temperature, cooling.progress
    dials.temperature = temperature.at(progress)
    dials.trade_temperature = dials.temperature * (FIRST_TRADE_HEAT + (1 - FIRST_TRADE_HEAT) * progress)
    dials.step_m, dials.polish_j = (
        scale.step_m,
        0.5 * scale.hover_j / scale.worth,
    )
    # The colder it is, the finer the steps that still matter.
    dials.octaves = 1 - math.log2(max(dials.temperature / scale.hover_j, _FINEST_STEP))
    dials.second_price, dials.minimises_time = cooling.second_price, cooling.minimises_time
    dials.max_flying = cooling.fleet.allowed(p, progress)
    unit, horizon_s = units(p, scale), cooling.horizon(p).end_s
    price = cooling.prices / unit
    slope = price * cooling.steepness / unit
    slope[VIOLATION] = 0.0
    if cooling.minimises_time:
        # A second costs nothing more up to the horizon, and most on the longest day.
        price[DAY], slope[DAY] = 0.0, scale.second_j / (2 * max(cooling.completion_s - horizon_s, 1e-9))
    dials.price, dials.slope = price, slope
    annealer.aim_at(horizon_s)
    # A hot route wanders, and so draws more than it will once cold. Its true battery would leave it too few hovers.
    is_hot = temperature.quench_until <= progress < STRICT_FROM
    annealer.stretch_batteries(STRETCH * temperature.heat_j(progress) * annealer.focus_share if is_hot else 0.0)
