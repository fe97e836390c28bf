"""ETPA's main loop as an island, which can stop after any evaluation and go on from there."""

import math
import time

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model import geometry, pricing
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem, sample_problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa import parts
from etpa_dist.search.etpa.greedy import order_greedily
from etpa_dist.search.etpa.population import DISCARDED, Individual, Population, fittest
from etpa_dist.search.etpa.repair import Repair
from etpa_dist.search.etpa.routing import Router
from etpa_dist.search.etpa.sampling import fork, generator
from etpa_dist.search.etpa.service import Association, Served
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import Arrays, Elite, IslandFailed, Span
from etpa_dist.search.objective import objective_of
from etpa_dist.search.plugins import search_plugins
from etpa_dist.search.rng import new_state

# Where one draw breaks this many hovers, about one in e^20 breaks none.
_HOPELESSLY_BROKEN = 20


class EtpaIsland:
    def __init__(
        self, problem: Problem, settings: SearchSettings, index: int, scenario: Scenario | None = None
    ) -> None:
        self._problem, self._redraws = problem, settings.etpa.redraws
        self._box = _search_box(problem)
        self._deployer = parts.deployer_of(settings, problem, self._box)
        self._association = Association(problem, parts.prunes(settings))
        self._repair = Repair(self._association)
        self._router = Router(problem, parts.cluster_of(settings), parts.order_of(settings, problem))
        self._objective = objective_of(scenario, problem)

        self.evaluations = 0
        self._rng = new_state(settings.seed, index)
        self._population = Population()
        self._founding, self._repairing, self._failures = True, False, 0

    def evolve(self, span: Span) -> None:
        try:
            self._evolve(span)
        except IslandFailed as failure:
            failure.best = next(iter(self.elites(1)), failure.best)
            raise

    def _evolve(self, span: Span) -> None:
        deadline = time.monotonic() + span.seconds
        last = math.inf if span.evaluations is None else self.evaluations + span.evaluations
        while self.evaluations < last:
            self.evaluations += 1
            if self._founding:
                # A run too short for all its redraws still ends with a plan.
                self._repairing |= self.evaluations == last and span.done_after >= 1 and not self._population.members
                self._found_one()
            else:
                self._breed_one()
            if time.monotonic() >= deadline:
                break

    def elites(self, count: int) -> list[Elite]:
        best = fittest(self._population.members + self._population.offspring, min(count, self._deployer.survivors))
        return [Elite(one.energy_j, one.layout, objective=one.objective) for one in best]

    def accept(self, migrant: Elite) -> bool:
        if any(member.energy_j == migrant.energy_j for member in self._population.members):
            return False
        layout = migrant.layout.writable()
        objective = self._objective.scored(migrant).objective if self._objective else None
        return self._admit(Individual(migrant.energy_j, layout.hover_xy, layout, objective))

    def start_from(self, layout: Layout) -> None:
        layout = geometry.without_waypoints(layout.writable())
        if plan := feasible_plan(self._problem, layout):
            self.accept(Elite(plan.energy_j.total, layout))
        elif len(layout.hover_xy):
            served = self._association.by_nearest(geometry.inside_area(self._problem, layout.hover_xy))
            self._admit(self._routed(self._repair.mend(served)))

    def snapshot(self) -> Arrays:
        return {
            "evaluations": np.array(self.evaluations),
            "founding": np.array(self._founding),
            "repairing": np.array(self._repairing),
            "failures": np.array(self._failures),
            "rng": self._rng.copy(),
            **self._population.to_arrays(),
        }

    def restore(self, state: Arrays) -> None:
        self.evaluations, self._failures = int(state["evaluations"]), int(state["failures"])
        self._founding, self._repairing = bool(state["founding"]), bool(state["repairing"])
        self._rng, self._population = state["rng"].copy(), Population.from_arrays(state)

    def _found_one(self) -> None:
        """Draw as many hovers as users, or build a deployment once draws have failed too often."""
        if self._repairing:
            served = self._served(self._repair.first_hovers(generator(self._rng)))
        else:
            served = self._served(generator(self._rng).uniform(self._box[0], self._box[1], (self._problem.size, 2)))
        founder = self._routed(served)
        self._admit(founder)
        self._failures = self._failures + 1 if founder is DISCARDED else 0
        gives_up, members = self._failures >= self._redraws, len(self._population.members)
        if members == self._deployer.survivors or (gives_up and self._repairing and members):
            self._founding = False
        elif not self._repairing and (gives_up or served.demand.broken.sum() >= _HOPELESSLY_BROKEN):
            self._repairing, self._failures = True, 0

    def _breed_one(self) -> None:
        population = self._population
        if not population.waiting:
            population.waiting = self._deployer.breed(population, self._rng)
        genes = population.waiting.pop(0)
        population.offspring.append(self._routed(self._served(genes)) if len(genes) else DISCARDED)
        if len(population.offspring) == self._deployer.brood:
            population.members, population.offspring = self._deployer.select(population), []

    def _served(self, genes: Floats) -> Served:
        served = self._association.by_nearest(genes)
        return self._repair.mend(served) if self._repairing else served

    def _routed(self, served: Served) -> Individual:
        if np.count_nonzero(served.demand.broken):
            return DISCARDED
        routed = self._router.route(served, fork(self._rng), self._survival_ceiling())
        if routed is None or routed.energy_j == math.inf:
            return DISCARDED
        objective = self._objective.of_layout(routed.layout) if self._objective else None
        return DISCARDED if objective == math.inf else Individual(routed.energy_j, served.xy, routed.layout, objective)

    def _survival_ceiling(self) -> float:
        members = self._population.members
        energy_decides = len(members) == self._deployer.survivors and not self._objective
        return members[-1].energy_j if energy_decides else math.inf

    def _admit(self, newcomer: Individual) -> bool:
        self._population.members = fittest([*self._population.members, newcomer], self._deployer.survivors)
        return any(member is newcomer for member in self._population.members)


def warm_up(settings: SearchSettings) -> None:
    """Compile or load this algorithm's kernels, by a short run on a few users."""
    search_plugins(settings)
    problem = sample_problem(64)
    island = EtpaIsland(problem, parts.built_in_only(settings, population=1), 0)
    island.evolve(Span(4))
    order_greedily(problem.xy, problem.depot)
    pricing.price(problem, island.elites(1)[0].layout)


def _search_box(problem: Problem) -> Floats:
    """The lower and upper corner: of the area, or without one, of the users and the depot."""
    p = problem.physics
    if math.isfinite(p.min_x):
        return np.array([[p.min_x, p.min_y], [p.max_x, p.max_y]])
    points = np.vstack((problem.xy, problem.depot))
    return np.array([points.min(axis=0), points.max(axis=0)])
