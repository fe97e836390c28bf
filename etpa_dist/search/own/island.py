"""A user's step as an island."""

import copy
from dataclasses import fields, replace

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.model import pricing
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem, sample_problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa.parts import built_in_only
from etpa_dist.search.island import Arrays, Elite, IslandFailed, Span
from etpa_dist.search.objective import objective_of
from etpa_dist.search.own.population import NO_VIOLATIONS, Member, frozen, frozen_member
from etpa_dist.search.own.pricer import Pricer
from etpa_dist.search.own.standing import Standing
from etpa_dist.search.own.stepping import Stepper
from etpa_dist.search.plugins import Plugin, search_plugins


class OwnIsland:
    def __init__(self, problem: Problem, settings: SearchSettings, index: int, scenario: Scenario) -> None:
        self._scenario, self._problem, self._index = _read_only(scenario), problem, index
        self._step = Plugin("search.algorithm", settings.algorithm)
        self._pricer = Pricer(problem, settings, objective_of(scenario, problem))
        self._standing = Standing()
        self.evaluations = 0

    def evolve(self, span: Span) -> float:
        stepper = Stepper(self._step, self._scenario, self._index, self._pricer, self._standing, span)
        self._standing = stepper.run()
        self.evaluations = self._standing.evaluations
        if isinstance(stepper.fault, InputError):
            best = next(iter(self.elites(1)), getattr(stepper.fault, "best", None))
            raise IslandFailed(str(stepper.fault), best) from stepper.fault.__cause__
        if stepper.fault:
            raise stepper.fault
        return stepper.cpu_s

    def elites(self, count: int) -> list[Elite]:
        best = self._standing.best[:count]
        return [Elite(one.cost_j, one.layout, genes=one.genes, objective=one.objective) for one in best]

    def accept(self, migrant: Elite) -> bool:
        """It takes the place of the worst member, so the population keeps its size and its order."""
        members = list(self._standing.members)
        if not members or any(member.cost_j == migrant.energy_j for member in members):
            return False
        newcomer = self._member_of(migrant)
        ranks = [(sum(member.violations), member.rank) for member in members]
        if max(ranks) < (0, newcomer.rank):
            return False
        members[ranks.index(max(ranks))] = newcomer
        self._standing.members = members
        self._standing.note_best([newcomer], self._scenario.search.migrants)
        return True

    def start_from(self, layout: Layout) -> None:
        """It is no elite, since its genes are not of the step's making and must not reach it unawares."""
        self._standing.members = self._pricer.members([layout], [])

    def snapshot(self) -> Arrays:
        return self._standing.to_arrays()

    def restore(self, state: Arrays) -> None:
        self._standing = Standing.from_arrays(state)
        self.evaluations = self._standing.evaluations

    def _member_of(self, migrant: Elite) -> Member:
        skipped_j, genes = pricing.skipped_j(self._problem, migrant.layout), np.asarray(migrant.genes)
        energy_j = migrant.energy_j - skipped_j
        return frozen_member(Member(energy_j, NO_VIOLATIONS, migrant.layout, genes, skipped_j, migrant.objective))


def warm_up(settings: SearchSettings) -> None:
    """Import the step, and compile or load the evaluator's kernels."""
    search_plugins(settings)
    problem = sample_problem(8)
    problem.physics.nearest = True
    Pricer(problem, built_in_only(settings)).members([problem.xy], [])


def _read_only(scenario: Scenario) -> Scenario:
    """On a thread, a step could otherwise change the users of the plan that is saved."""
    columns = {field.name: getattr(scenario.users, field.name) for field in fields(scenario.users)}
    copies = {name: frozen(one) if isinstance(one, np.ndarray) else copy.copy(one) for name, one in columns.items()}
    return replace(scenario, users=type(scenario.users)(**copies))  # type: ignore[arg-type]
