"""An island's side of dealt regions: anneal one region for one span."""

import numpy as np

from etpa_dist.model.flight.sorties import Sorties
from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Arrays
from etpa_dist.search.memetic.annealing.annealer import Annealer
from etpa_dist.search.memetic.annealing.cooling import Cooling, first_temperature
from etpa_dist.search.memetic.annealing.neighbours import Neighbours
from etpa_dist.search.memetic.breeding.offspring import is_rough
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.stored import layout_arrays, layout_from

_SETTLING_FROM = 0.97
"""From here on a region comes back as its best feasible plan, not as it stands."""


def improve_region(problem: Problem, neighbours: Neighbours, region: Arrays, clock: SpanClock) -> Arrays:
    users, max_flying = region["users"].astype(np.int64), int(region["max_flying"])
    part = problem.subset(users)
    part.physics.max_routes = max_flying
    annealer = Annealer(part, neighbours.among(users), np.array(region["rng"]))
    fragments = Sorties(*(region[field] for field in Sorties._fields))
    at_full_power = is_rough(problem, clock) and clock.span.done_after < _SETTLING_FROM
    annealer.load(layout_from("region", region), None, fragments, region.get("fences"), at_full_power)
    cooling = Cooling.from_array(region["cooling"])
    dealt_prices = cooling.overload_price, cooling.fault_price
    cooling.hot = first_temperature(cooling, clock.run_effort / len(users))
    if cooling.progress < cooling.fleet_until:  # a region keeps the fleet that it was dealt to the end of its span
        cooling.fleet_until = max(cooling.fleet_until, clock.span.done_after)
    # The first of many epochs stays cold, so that there is a good plan early.
    if clock.span.done_before == 0 and clock.span.done_after < 0.1:
        cooling.quench_until = 1.0
    while True:
        cooling.advance(
            annealer, max(clock.progress, cooling.progress), clock.moves_left, clock.run_effort / 4, max_flying
        )
        clock.evaluations += int(annealer.control.moves)
        if clock.is_over or not annealer.control.moves:
            break
    annealer.stretch_batteries(0.0)
    settled = annealer.best() if clock.progress >= _SETTLING_FROM else None
    penalty_j = np.dot(dealt_prices, annealer.breach())
    energy_j = annealer.control.best_energy if settled else annealer.totals.energy + penalty_j
    return {
        **layout_arrays("region", settled or annealer.current()),
        "rank": np.array([settled is None, energy_j]),
        "broken": np.array(not settled and annealer.totals.overloaded + annealer.totals.faulty > 0),
        "prices": np.array([cooling.overload_price, cooling.fault_price]),
        "progress": np.array(max(clock.span.done_after, cooling.progress)),
    }
