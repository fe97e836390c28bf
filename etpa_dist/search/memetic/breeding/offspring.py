"""What an island anneals next: a founder of a new line, or a child of two plans."""

import math

import numpy as np

from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Elite
from etpa_dist.search.memetic.breeding.crossover import graft_disc, graft_routes, users_around
from etpa_dist.search.memetic.breeding.population import is_on_time
from etpa_dist.search.memetic.breeding.trial import Budget, Trial
from etpa_dist.search.memetic.building.repair import usage_of
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.control.cooling import Cooling, cooling_for
from etpa_dist.search.memetic.control.fleet import FleetLimit, nearly_fits_fewer
from etpa_dist.search.memetic.kinds import is_plain, recipe_for
from etpa_dist.search.memetic.tuning import (
    FOUNDING_SHARE,
    FOUNDING_UNTIL,
    FULL_POWER_UNTIL,
    GRAFT_SKIPS,
    REGION_HOVERS,
    RIPENING_COLD,
    RIPENING_SHARE,
    RIPENING_SKIPS,
    SMALLER_FLEET_RATE,
)


def founder(problem: Problem, layout: Layout, clock: SpanClock, is_late: bool, rng: np.random.Generator) -> Trial:
    """Anneal a whole plan. Where the budget allows little more than that, it takes all of the run."""
    users, recipe = problem.size, recipe_for(problem)
    least_effort = users * min(recipe.founder_effort, recipe.founder_growth * users)
    effort = max(least_effort * _slowness(problem, clock), FOUNDING_SHARE * clock.run_effort / recipe.founders)
    cooling = cooling_for(problem, layout, is_late, rng.random())
    cooling = cooling._replace(temperature=cooling.temperature.within(clock.run_effort / users))
    leaves_time_to_breed = clock.run_effort > 2 * least_effort and clock.progress < FOUNDING_UNTIL
    effort, ends_at = (effort, 0.9) if leaves_time_to_breed else (math.inf, 1.0)
    budget = Budget(effort, clock.progress, ends_at, at_full_power=moves_at_full_power(problem, clock))
    return Trial(layout, np.arange(users), cooling, budget)


def ripening(
    problem: Problem, parent: Elite, clock: SpanClock, rng: np.random.Generator, miss: Layout | None = None
) -> Trial:
    """Anneal all of a founder again, slowly. Founders are too short to get the hovers right.

    With a `miss`, that is annealed instead. If its smaller fleet then suffices, it competes with `parent`.
    """
    layout = miss or parent.layout
    cooling = cooling_for(problem, layout, not is_on_time(problem, parent), rng.random())
    temperature = cooling.temperature.skipping(RIPENING_SKIPS)._replace(cold=RIPENING_COLD * cooling.temperature.cold)
    cooling = cooling._replace(temperature=temperature)
    cooling = _with_fleet_of(miss, cooling) if miss else _with_parents_fleet(problem, cooling, parent)
    effort = min(recipe_for(problem).ripening_effort * problem.size, RIPENING_SHARE * clock.run_effort)
    at_full_power = moves_at_full_power(problem, clock)
    budget = Budget(effort, clock.progress, parent_j=parent.energy_j, at_full_power=at_full_power)
    return Trial(layout, np.arange(problem.size), cooling, budget)


def child(problem: Problem, parent: Elite, donor: Elite, clock: SpanClock, rng: np.random.Generator) -> Trial:
    """Take a region from the donor and heal the seam, or else melt a region of the parent."""
    layout = parent.layout
    cooling, recipe = cooling_for(problem, layout, not is_on_time(problem, parent), rng.random()), recipe_for(problem)
    if rng.random() < SMALLER_FLEET_RATE and may_fly_fewer(problem, layout, cooling):
        # All routes must tighten to make room.
        cooling = cooling.skipping(rng.uniform(0.0, 0.3))._replace(fleet=FleetLimit(layout.routes - 1, until=math.inf))
        return Trial(layout, np.arange(problem.size), cooling, _child_budget(problem, parent, clock, 2 * problem.size))
    centre = layout.hover_xy[rng.integers(len(layout.hover_xy))]
    hovers = _region_size(len(layout.hover_xy), rng)
    can_graft = donor is not parent and (is_plain(problem) or layout.routes > 1)
    if not can_graft or rng.random() > recipe.crossover_rate:
        focus = users_around(problem, layout, centre, hovers)
        cooling = cooling.skipping(rng.uniform(*recipe.melt_skips))
    else:
        takes_routes = not is_plain(problem) or (layout.routes > 3 and rng.random() < 0.8)
        graft = graft_routes if takes_routes else graft_disc
        layout, focus = graft(problem, layout, donor.layout, centre, hovers)
        cooling = cooling.skipping(rng.uniform(*GRAFT_SKIPS))
    cooling = _with_parents_fleet(problem, cooling, parent)
    return Trial(layout, focus, cooling, _child_budget(problem, parent, clock, max(len(focus), 10)))


def child_of_miss(problem: Problem, miss: Layout, rival: Elite, clock: SpanClock, rng: np.random.Generator) -> Trial:
    """Melt a region of a plan whose smaller fleet nearly suffices. If it then does, it competes with `rival`."""
    centre = miss.hover_xy[rng.integers(len(miss.hover_xy))]
    focus = users_around(problem, miss, centre, _region_size(len(miss.hover_xy), rng))
    cooling = cooling_for(problem, miss).skipping(rng.uniform(*recipe_for(problem).melt_skips))
    return Trial(miss, focus, _with_fleet_of(miss, cooling), _child_budget(problem, rival, clock, max(len(focus), 10)))


def may_fly_fewer(problem: Problem, layout: Layout, cooling: Cooling) -> bool:
    horizon = cooling._replace(progress=1.0).horizon(problem.physics)
    return layout.routes > 1 and nearly_fits_fewer(problem, usage_of(problem, layout), horizon)


def _with_fleet_of(miss: Layout, cooling: Cooling) -> Cooling:
    return cooling._replace(fleet=FleetLimit(miss.routes, until=math.inf))


def _with_parents_fleet(problem: Problem, cooling: Cooling, parent: Elite) -> Cooling:
    if opening_j(problem.physics) > 0 and not problem.is_timed:
        return cooling._replace(fleet=FleetLimit(parent.layout.routes, until=0.5))
    return cooling


def _child_budget(problem: Problem, parent: Elite, clock: SpanClock, users: int) -> Budget:
    effort = recipe_for(problem).child_effort * users * _slowness(problem, clock)
    return Budget(effort, clock.progress, parent_j=parent.energy_j, at_full_power=moves_at_full_power(problem, clock))


def _region_size(hovers: int, rng: np.random.Generator) -> int:
    fewest, limit = REGION_HOVERS
    least = min(fewest, hovers)
    most = min(limit, max(least, 0.6 * hovers))
    return round(least * math.pow(most / least, rng.random()))


def moves_at_full_power(problem: Problem, clock: SpanClock) -> bool:
    """Under power control most of the run moves at full power, which is far quicker and favours much the same plans."""
    return bool(problem.physics.power_control and clock.progress < FULL_POWER_UNTIL)


def _slowness(problem: Problem, clock: SpanClock) -> float:
    """How much more effort a move takes than at full power."""
    return 3.0 if problem.physics.power_control and not moves_at_full_power(problem, clock) else 1.0
