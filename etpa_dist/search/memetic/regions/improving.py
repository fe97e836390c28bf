"""An island's side of dealt regions: anneal one region for one span."""

from typing import NamedTuple

import numpy as np

from etpa_dist.model.flight.sorties import Sorties
from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Arrays
from etpa_dist.search.memetic.annealing.annealer import Annealer
from etpa_dist.search.memetic.annealing.cooling import Cooling, advanced
from etpa_dist.search.memetic.annealing.fleet import FleetLimit
from etpa_dist.search.memetic.annealing.neighbours import Neighbours
from etpa_dist.search.memetic.annealing.penalties import Penalties
from etpa_dist.search.memetic.breeding.offspring import moves_at_full_power
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.stored import field_arrays, fields_from, layout_arrays, layout_from

_SETTLING_FROM = 0.97
"""From here on a region comes back as its best feasible plan, not as it stands."""


class Outcome(NamedTuple):
    is_settled: bool
    cost_j: float
    """Its energy, and its penalties at the prices that it was dealt."""
    is_broken: bool
    penalties: Penalties
    progress: float


def improve_region(problem: Problem, neighbours: Neighbours, region: Arrays, clock: SpanClock) -> Arrays:
    users, max_flying = region["users"].astype(np.int64), int(region["max_flying"])
    part = problem.subset(users)
    part.physics.max_routes = max_flying
    annealer = Annealer(part, neighbours.among(users), np.array(region["rng"]))
    fragments = Sorties(*(region[field] for field in Sorties._fields))
    at_full_power = moves_at_full_power(problem, clock) and clock.span.done_after < _SETTLING_FROM
    annealer.load(layout_from("region", region), None, fragments, region.get("fences"), at_full_power)
    dealt = fields_from(Cooling, "cooling", region)
    cooling = _for_span(dealt, clock).within(clock.run_effort / len(users))
    while True:
        progress = max(clock.progress, cooling.progress)
        cooling = advanced(cooling, annealer, progress, clock.moves_left, clock.run_effort / 4)
        clock.evaluations += int(annealer.meter.moves)
        if clock.is_over or not annealer.meter.moves:
            break
    annealer.stretch_batteries(0.0)
    settled = annealer.best() if clock.progress >= _SETTLING_FROM else None
    outcome = Outcome(
        is_settled=settled is not None,
        cost_j=annealer.best_energy if settled else annealer.totals.energy + np.dot(dealt.penalties, annealer.breach()),
        is_broken=not settled and annealer.totals.overloaded + annealer.totals.faulty > 0,
        penalties=cooling.penalties,
        progress=max(clock.span.done_after, cooling.progress),
    )
    return layout_arrays("region", settled or annealer.current()) | field_arrays("outcome", outcome)


def _for_span(cooling: Cooling, clock: SpanClock) -> Cooling:
    span, fleet = clock.span, cooling.fleet
    # The region's own share of the fleet is its problem's `max_routes`. A cut holds to the end of the span.
    until = max(fleet.until, span.done_after) if fleet.holds_at(cooling.progress) else fleet.until
    cooling = cooling._replace(fleet=FleetLimit(until=until))
    # The first of many epochs stays cold, so that there is a good plan early.
    return cooling.quenched_until(1.0) if span.done_before == 0 and span.done_after < 0.1 else cooling
