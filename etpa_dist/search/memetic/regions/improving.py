"""An island's side of dealt regions: anneal one region for one span."""

from typing import NamedTuple

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import serve
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import CAPACITIES, Sorties
from etpa_dist.model.service.hovers import Service
from etpa_dist.search.island import Arrays
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.breeding.offspring import moves_at_full_power
from etpa_dist.search.memetic.building.nearest_points import near_points
from etpa_dist.search.memetic.building.neighbours import Neighbours, log_spacings, neighbour_lists
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import Cooling, advanced
from etpa_dist.search.memetic.control.fleet import FleetLimit
from etpa_dist.search.memetic.control.prices import units
from etpa_dist.search.memetic.moves.editions import Edition
from etpa_dist.search.memetic.regions.cutting import packed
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
    log_spacing: float
    """That of a typical user of the whole plan."""


class Outcome(NamedTuple):
    is_settled: bool
    cost_j: float
    """Its energy, and its penalties at the prices that it was dealt."""
    prices: np.ndarray
    progress: float


def improve_region(problem: Problem, region: Arrays, clock: SpanClock, edition: Edition) -> Arrays:
    """Of `problem` it reads only the region's users, and it keeps nothing."""
    part, job = problem.subset(region["users"]).writable(), fields_from(RegionJob, "job", region)
    part.physics.max_routes = int(region["max_flying"])
    annealer = Annealer(part, _neighbours(part, problem.size, region, job), np.array(region["rng"]), edition)
    fragments = Sorties(*(region[field] for field in Sorties._fields))
    at_full_power = moves_at_full_power(part, clock) and clock.span.done_after < SETTLING_FROM
    at_full_power |= job.cooling.minimises_time
    if _trades_lead(annealer, job) and not annealer.traits.has_optional_users:
        annealer.draw_moves_by(annealer.recipe.mix._replace(**tuning.REGION_MIX))
    layout = layout_from("region", region)
    annealer.load(layout, None, fragments, region.get("fences"), at_full_power, region.get("quota_limits"))
    annealer.dials.presses = not job.has_multipliers  # they lower the limits on purpose
    cooling = _annealed(annealer, job, clock)
    annealer.stretch_batteries(0.0)
    settled = annealer.best() if cooling.progress >= SETTLING_FROM and not job.has_multipliers else None
    penalty_j = job.cooling.prices / units(part.physics, cooling.scale) @ annealer.excess()
    outcome = Outcome(
        is_settled=settled is not None,
        cost_j=annealer.best_energy if settled else annealer.totals.energy + annealer.totals.skipped_j + penalty_j,
        prices=cooling.prices,
        progress=clock.span.done_after,
    )
    layout = settled or annealer.current()
    service = _service(part, layout, cooling.second_price)
    priced = {"duration_s": service.duration_s, "users_j": service.users_j}
    return layout_arrays("region", packed(layout)) | field_arrays("outcome", outcome) | priced


def _neighbours(part: Problem, users: int, region: Arrays, job: RegionJob) -> Neighbours:
    near, alike = neighbour_lists(part, near_points, users)
    sparseness = np.exp(log_spacings(part.xy, near) - job.log_spacing)
    home, own_xy, odd = np.zeros(part.size, np.int64), part.xy.copy(), region["odd_users"]
    home[odd], own_xy[odd] = region["odd_home"], region["odd_xy"]
    return Neighbours(near, alike, sparseness, home, own_xy)


def _annealed(annealer: Annealer, job: RegionJob, clock: SpanClock) -> Cooling:
    span, cooling = clock.span, _for_span(job, clock, annealer)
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


def _for_span(job: RegionJob, clock: SpanClock, annealer: Annealer) -> Cooling:
    span, cooling, effort_a_user = clock.span, job.cooling, clock.run_effort / annealer.problem.size
    within = cooling.temperature.within
    if _trades_lead(annealer, job):
        within = cooling.temperature._replace(hot=tuning.REGION_HEAT * cooling.temperature.hot).wholly_within
    temperature = within(effort_a_user**2 / tuning.EFFORT_TO_REROUTE)
    if job.quenches:
        brief = within((effort_a_user * (span.done_after - span.done_before)) ** 2 / tuning.EFFORT_TO_REROUTE)
        temperature = temperature._replace(hot=min(brief.hot, temperature.skipping(cooling.progress).hot))
        return cooling._replace(temperature=temperature, fleet=FleetLimit(), progress=0.0)
    # The region's own share of the fleet is its problem's `max_routes`. A cut holds to the end of the span.
    fleet = cooling.fleet
    until = max(fleet.until, span.done_after) if fleet.holds_at(cooling.progress) else fleet.until
    return cooling._replace(temperature=temperature, fleet=FleetLimit(until=until))


def _trades_lead(annealer: Annealer, job: RegionJob) -> bool:
    return bool(annealer.traits.movable and not annealer.traits.free_serving and job.cooling.scale.worth == 1)


def _service(part: Problem, layout: Layout, second_price: float) -> Service:
    own = np.flatnonzero(layout.hover_of != FOREIGN)
    if len(own) < part.size:
        part, layout = part.subset(own), layout._replace(hover_of=layout.hover_of[own])
    return serve(part, layout, np.full(len(layout.hover_xy), second_price))
