"""What an island anneals next: a founder of a new line, or a child of two plans."""

import math

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.etpa.founder import route_hovers
from etpa_dist.search.island import Elite
from etpa_dist.search.memetic.annealing.cooling import cooling_for, first_temperature
from etpa_dist.search.memetic.annealing.fleet import nearly_fits_one_uav_fewer
from etpa_dist.search.memetic.breeding.crossover import graft_disc, graft_routes, users_around
from etpa_dist.search.memetic.breeding.trial import Trial
from etpa_dist.search.memetic.clock import SpanClock

_FOUNDER_EFFORT_A_USER = 5e5
_CHILD_EFFORT_A_USER = 6e4
_MOST_HOVERS_FOR_ETPA = 150
_REGION_HOVERS = (8, 200)
_CROSSOVER_RATE = 0.6
_ROUGH_UNTIL = 0.75
_SMALLER_FLEET_RATE = 0.3


def founder(problem: Problem, layout: Layout, clock: SpanClock) -> Trial:
    """Anneal a whole plan. Where the budget allows little more than that, it takes all of the run."""
    users = problem.size
    effort = _FOUNDER_EFFORT_A_USER * _slowness(problem, clock) * users * min(1.0, users / 200)
    if users > 30:
        effort = max(effort, clock.run_effort / 16)
    cooling = cooling_for(problem, layout)
    cooling.hot = first_temperature(cooling, min(effort, clock.run_effort) / users)
    leaves_time_to_breed = clock.run_effort > 2 * _FOUNDER_EFFORT_A_USER * users and clock.progress < 0.5
    return Trial(layout, np.arange(users), cooling, effort, clock.progress, 0.9 if leaves_time_to_breed else 1.0)


def rerouted_by_etpa(problem: Problem, layout: Layout, rng: np.random.Generator) -> Layout:
    """The same hovers, grouped by DEC and ordered by the TSP GA, if they are few enough for those."""
    if len(layout.hover_xy) > _MOST_HOVERS_FOR_ETPA:
        return layout
    return route_hovers(problem, layout.hover_xy, layout.hover_of, int(rng.integers(2**32)))


def child(problem: Problem, parent: Elite, donor: Elite, clock: SpanClock, rng: np.random.Generator) -> Trial:
    """Take a region from the donor and heal the seam, or else melt a region of the parent."""
    layout = parent.layout
    if nearly_fits_one_uav_fewer(problem, layout) and rng.random() < _SMALLER_FLEET_RATE:
        return _with_one_uav_fewer(problem, parent, clock, rng)
    centre = layout.hover_xy[rng.integers(len(layout.hover_xy))]
    hovers = _region_size(len(layout.hover_xy), rng)
    cooling = cooling_for(problem, layout)
    if donor is parent or rng.random() > _CROSSOVER_RATE:
        focus = users_around(layout, centre, hovers)
        cooling.skip(rng.uniform(0.0, 0.4))
    else:
        graft = graft_routes if layout.routes > 3 and rng.random() < 0.8 else graft_disc
        layout, focus = graft(problem, layout, donor.layout, centre, hovers)
        cooling.skip(rng.uniform(0.3, 0.7))
    if problem.physics.fixed_j > 0:
        cooling.hold_fleet(parent.layout.routes, until=0.5)
    effort = _CHILD_EFFORT_A_USER * max(len(focus), 10) * _slowness(problem, clock)
    return Trial(layout, focus, cooling, effort, clock.progress, 1.0, parent.energy_j)


def _with_one_uav_fewer(problem: Problem, parent: Elite, clock: SpanClock, rng: np.random.Generator) -> Trial:
    """Anneal the whole plan with a smaller fleet, since all routes must tighten to make room."""
    cooling = cooling_for(problem, parent.layout)
    cooling.skip(rng.uniform(0.0, 0.3))
    cooling.hold_fleet(parent.layout.routes - 1, until=math.inf)
    effort = 2 * _CHILD_EFFORT_A_USER * problem.size * _slowness(problem, clock)
    return Trial(parent.layout, np.arange(problem.size), cooling, effort, clock.progress, 1.0, parent.energy_j)


def _region_size(hovers: int, rng: np.random.Generator) -> int:
    least = min(_REGION_HOVERS[0], hovers)
    most = min(_REGION_HOVERS[1], max(least, 0.6 * hovers))
    return round(least * math.pow(most / least, rng.random()))


def is_rough(problem: Problem, clock: SpanClock) -> bool:
    """Under power control most of the run moves at full power, which is far quicker and favours much the same plans."""
    return bool(problem.physics.power_control and clock.progress < _ROUGH_UNTIL)


def _slowness(problem: Problem, clock: SpanClock) -> float:
    """How much more effort a move takes than at full power."""
    return 3.0 if problem.physics.power_control and not is_rough(problem, clock) else 1.0
