"""A memetic island: it anneals a few founders, and then breeds them region by region."""

import functools
import math

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import PHYSICS, Problem
from etpa_dist.model.rng import new_state
from etpa_dist.model.search_settings import SearchSettings
from etpa_dist.search.island import Arrays, Elite, Span
from etpa_dist.search.memetic.annealer import Annealer
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.construction import construct
from etpa_dist.search.memetic.cooling import cooling_for, first_temperature
from etpa_dist.search.memetic.crossover import graft_disc, graft_routes, users_around
from etpa_dist.search.memetic.neighbours import Neighbours, find_neighbours
from etpa_dist.search.memetic.population import (
    Population,
    better,
    elite_arrays,
    elite_from,
    layout_arrays,
    layout_from,
    priced,
)
from etpa_dist.search.memetic.region_search import improve_region
from etpa_dist.search.memetic.start import adapted
from etpa_dist.search.memetic.tree import working_order
from etpa_dist.search.memetic.trial import Trial

_POPULATION = 12
_MOST_HOVERS_FOR_ETPA = 150


class MemeticIsland:
    """Inside, users are in `working_order`. Plans that come and go have them in the scenario's."""

    def __init__(self, problem: Problem, settings: SearchSettings, index: int) -> None:
        self.evaluations = 0
        self._given = problem
        self._slowness = 3 if problem.physics.power_control else 1
        self._rng = new_state(settings.seed, index)
        self._population = Population()
        self._founders = 0
        self._founder_share = 0.0
        self._best: Elite | None = None
        self._trial: Trial | None = None
        self._start: Layout | None = None

    def evolve(self, span: Span) -> None:
        clock = SpanClock(span)
        while not clock.is_over or (self._trial is None and self._founders == 0):
            trial = self._trial = self._trial or self._next_trial(clock)
            finished = trial.anneal(self._annealer, clock)
            self._best = better(self._best, trial.best)
            if finished:
                self._finish(trial, clock)
        self.evaluations += clock.evaluations

    def improve(self, region: Arrays, span: Span) -> Arrays:
        clock = SpanClock(span)
        result = improve_region(self._given, self._neighbours, region, clock)
        self.evaluations += clock.evaluations
        return result

    def elites(self, count: int) -> list[Elite]:
        if self._best is None:
            return []
        others = [member for member in self._population.members if member.energy_j > self._best.energy_j]
        back = np.argsort(self._order)
        return [Elite(energy, _renumbered(layout, back)) for energy, layout in [self._best, *others][:count]]

    def accept(self, migrant: Elite) -> bool:
        members = self._population.members
        # A plan from the middle of another island's first anneal is too rough to breed from.
        if not members or (migrant.energy_j > members[-1].energy_j and len(members) > self._founders):
            return False
        migrant = Elite(migrant.energy_j, _renumbered(migrant.layout.writable(), self._order))
        self._best = better(self._best, migrant)
        return self._population.admit(migrant, _POPULATION)

    def start_from(self, layout: Layout) -> None:
        self._start = _renumbered(layout.writable(), self._order)

    def snapshot(self) -> Arrays:
        return {
            "rng": self._rng.copy(),
            "counts": np.array([self.evaluations, self._founders]),
            "founder_share": np.array(self._founder_share),
            **elite_arrays("best", self._best),
            **self._population.snapshot(),
            **(self._trial.snapshot() if self._trial else {}),
            **(layout_arrays("start", self._start) if self._start else {}),
        }

    def restore(self, state: Arrays) -> None:
        self._rng[:] = state["rng"]
        self.evaluations, self._founders = state["counts"].tolist()
        self._founder_share = float(state["founder_share"])
        self._best, self._trial = elite_from("best", state), Trial.restored(state)
        self._population.restore(state)
        self._start = layout_from("start", state) if "start_hover_of" in state else None

    @functools.cached_property
    def _neighbours(self) -> Neighbours:
        return find_neighbours(self._given)

    @functools.cached_property
    def _order(self) -> np.ndarray:
        return working_order(self._given)

    @functools.cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._given.subset(self._order), self._neighbours.among(self._order), self._rng)

    @functools.cached_property
    def _constructed(self) -> Layout:
        return construct(self._annealer.problem)

    def _next_trial(self, clock: SpanClock) -> Trial:
        self._rng += np.uint64(1)
        rng = np.random.default_rng(self._rng)
        time_for_another = clock.progress + self._founder_share < 0.5 and self._founders < _POPULATION // 2
        if time_for_another or not self._population.members:
            return self._founder(clock, rng)
        return self._child(clock, rng)

    def _founder(self, clock: SpanClock, rng: np.random.Generator) -> Trial:
        problem = self._annealer.problem
        layout = self._constructed if self._start is None else adapted(problem, self._start)
        if self._founders == 0:
            self._best = priced(problem, layout)
        effort = max(
            5e5 * self._slowness * problem.size * min(1.0, problem.size / 200),
            clock.run_effort / 16 * (problem.size > 30),
        )
        cooling = cooling_for(problem, layout)
        cooling.hot = first_temperature(cooling, min(effort, clock.run_effort) / problem.size)
        cooling.quench_until = 0.02 * (self._founders == 0)
        if self._start is not None:
            cooling.hot = math.sqrt(cooling.hot * cooling.cold)
            if self._best:
                self._population.admit(self._best, _POPULATION)
        elif self._founders % 2 and len(layout.hover_xy) <= _MOST_HOVERS_FOR_ETPA:
            layout = _routed_by_etpa(problem, layout, rng)
        self._start, self._founders = None, self._founders + 1
        ends_at = 0.9 if clock.run_effort > 1e6 * problem.size and clock.progress < 0.5 else 1.0
        return Trial(layout, np.arange(problem.size), cooling, effort, clock.progress, ends_at)

    def _child(self, clock: SpanClock, rng: np.random.Generator) -> Trial:
        problem = self._annealer.problem
        parent, donor = self._population.parents(rng, math.ceil(_POPULATION * max(1e-9, 1 - clock.progress) ** 2))
        layout, count = parent.layout, len(parent.layout.hover_xy)
        centre = layout.hover_xy[rng.integers(count)]
        low, high = (8, 200)
        hovers = round(_log_uniform(rng, min(low, count), min(high, max(low, 0.6 * count), count)))
        cooling = cooling_for(problem, layout)
        if donor is parent or rng.random() > 0.6:
            focus = users_around(layout, centre, hovers)
            cooling.hot *= (cooling.cold / cooling.hot) ** rng.uniform(*(0.0, 0.4))
        else:
            graft = graft_routes if layout.routes > 3 and rng.random() < 0.8 else graft_disc
            layout, focus = graft(problem, parent.layout, donor.layout, centre, hovers)
            cooling.hot *= (cooling.cold / cooling.hot) ** rng.uniform(*(0.3, 0.7))
        if problem.physics.fixed_j > 0:
            cooling.fleet, cooling.fleet_until = parent.layout.routes, 0.5
        effort = 6e4 * max(len(focus), 10) * self._slowness
        return Trial(layout, focus, cooling, effort, clock.progress, 1.0, parent.energy_j)

    def _finish(self, trial: Trial, clock: SpanClock) -> None:
        self._trial = None
        if math.isnan(trial.parent_j):
            self._founder_share = clock.progress - trial.began_at
        if trial.best is not None:
            self._population.admit(trial.best, _POPULATION, trial.parent_j)


def _renumbered(layout: Layout, users: np.ndarray) -> Layout:
    return layout._replace(hover_of=layout.hover_of[users])


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _routed_by_etpa(problem: Problem, layout: Layout, rng: np.random.Generator) -> Layout:
    from etpa_dist.search.etpa.founder import route_hovers

    return route_hovers(problem, layout.hover_xy, layout.hover_of, int(rng.integers(2**32)))


def warm_up(settings: SearchSettings) -> None:
    """Run every kernel once."""
    scalars = np.zeros(1, PHYSICS).view(np.recarray)
    for name in PHYSICS.names or ():
        scalars[name] = 1
    scalars["min_x"] = scalars["min_y"] = scalars["nearest"] = scalars["power_control"] = 0
    scalars["battery_j"] = scalars["storage_bits"] = scalars["max_hover_s"] = scalars["max_leg_m"] = math.inf
    problem = Problem(np.eye(2), np.ones(2), np.ones(2), np.ones(2), scalars)
    MemeticIsland(problem, settings, 0).evolve(Span(10))
    _routed_by_etpa(problem, construct(problem), np.random.default_rng(0))
