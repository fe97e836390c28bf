"""An island's side of dealt regions: anneal one region for one span."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import serve
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import CAPACITIES, Sorties
from etpa_dist.search.island import Arrays
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.breeding.offspring import moves_at_full_power
from etpa_dist.search.memetic.building.neighbours import Neighbours
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import Cooling, advanced
from etpa_dist.search.memetic.control.fleet import FleetLimit
from etpa_dist.search.memetic.control.prices import units
from etpa_dist.search.memetic.control.temperature import Temperature
from etpa_dist.search.memetic.state.records import FOREIGN
from etpa_dist.search.stored import field_arrays, fields_from, layout_arrays, layout_from

SETTLING_FROM = 0.97
"""From here on a region comes back as its best feasible plan, not as it stands."""
_STEP, _QUENCH_STEP = 0.25, 6.0
"""How long the steps at one temperature are, beside those of a plain anneal of the same effort."""


class RegionJob(NamedTuple):
    cooling: Cooling
    quenches: bool
    """It cools all the way within this span."""
    has_multipliers: bool
    """Then the prices of capacities stay as they were dealt."""


class Outcome(NamedTuple):
    is_settled: bool
    cost_j: float
    """Its energy, and its penalties at the prices that it was dealt."""
    prices: np.ndarray
    progress: float


def improve_region(problem: Problem, neighbours: Neighbours, region: Arrays, clock: SpanClock) -> Arrays:
    users, job = region["users"].astype(np.int64), fields_from(RegionJob, "job", region)
    part = problem.subset(users)
    part.physics.max_routes = int(region["max_flying"])
    annealer = Annealer(part, neighbours.among(users), np.array(region["rng"]))
    fragments = Sorties(*(region[field] for field in Sorties._fields))
    at_full_power = moves_at_full_power(problem, clock) and clock.span.done_after < SETTLING_FROM
    at_full_power |= job.cooling.minimises_time
    layout = layout_from("region", region)
    annealer.load(layout, None, fragments, region.get("fences"), at_full_power, region.get("quota_limits"))
    cooling = _annealed(annealer, job, clock)
    annealer.stretch_batteries(0.0)
    settled = annealer.best() if cooling.progress >= SETTLING_FROM and not job.has_multipliers else None
    penalty_j = job.cooling.prices / units(problem.physics, cooling.scale) @ annealer.excess()
    outcome = Outcome(
        is_settled=settled is not None,
        cost_j=annealer.best_energy if settled else annealer.totals.energy + annealer.totals.skipped_j + penalty_j,
        prices=cooling.prices,
        progress=clock.span.done_after,
    )
    layout = settled or annealer.current()
    duration_s = _durations_s(part, layout, cooling.second_price)
    return {**layout_arrays("region", layout), **field_arrays("outcome", outcome), "duration_s": duration_s}


def _annealed(annealer: Annealer, job: RegionJob, clock: SpanClock) -> Cooling:
    span, cooling = clock.span, _for_span(job, clock, annealer.problem.size)
    share = span.done_after - span.done_before
    while True:
        progress = (clock.progress - span.done_before) / share if job.quenches and share else clock.progress
        effort = clock.run_effort * (_QUENCH_STEP * share if job.quenches else _STEP)
        cooling = advanced(cooling, annealer, min(max(progress, cooling.progress), 1.0), clock.moves_left, effort)
        if job.has_multipliers:
            cooling.prices[:CAPACITIES] = job.cooling.prices[:CAPACITIES]
        clock.evaluations += int(annealer.meter.moves)
        if clock.is_over or not annealer.meter.moves:
            return cooling._replace(progress=1.0 if job.quenches else clock.progress)


def _for_span(job: RegionJob, clock: SpanClock, users: int) -> Cooling:
    span, cooling, effort_a_user = clock.span, job.cooling, clock.run_effort / users
    temperature = _within(cooling.temperature, effort_a_user)
    if job.quenches:
        brief = _within(cooling.temperature, effort_a_user * (span.done_after - span.done_before))
        temperature = temperature._replace(hot=min(brief.hot, temperature.skipping(cooling.progress).hot))
        return cooling._replace(temperature=temperature, fleet=FleetLimit(), progress=0.0)
    # The region's own share of the fleet is its problem's `max_routes`. A cut holds to the end of the span.
    fleet = cooling.fleet
    until = max(fleet.until, span.done_after) if fleet.holds_at(cooling.progress) else fleet.until
    return cooling._replace(temperature=temperature, fleet=FleetLimit(until=until))


def _within(temperature: Temperature, effort_a_user: float) -> Temperature:
    return temperature.within(effort_a_user * effort_a_user / tuning.EFFORT_TO_REROUTE)


def _durations_s(part: Problem, layout: Layout, second_price: float) -> Floats:
    own = np.flatnonzero(layout.hover_of != FOREIGN)
    prices = np.full(len(layout.hover_xy), second_price)
    return serve(part.subset(own), layout._replace(hover_of=layout.hover_of[own]), prices).duration_s
