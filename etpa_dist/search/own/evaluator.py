"""Pricing layouts and bare hover positions in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etpa_dist.arrays import Floats, Ints
from etpa_dist.errors import InputError
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.algorithms import demands_of
from etpa_dist.search.etpa import parts
from etpa_dist.search.etpa.routing import Router
from etpa_dist.search.etpa.service import Association
from etpa_dist.search.own.candidates import listed, read_genes, read_layout, read_positions, require_sound
from etpa_dist.search.own.judge import Judge
from etpa_dist.search.own.population import Member, Population, frozen
from etpa_dist.search.rng import RngState, new_state

_USERS_AT_ONCE = 40_000
"""Enough to hide what a call costs, and few enough for the cache."""
_USERS_AT_ONCE_WITH_PARTS = 2_000
"""ETPA's parts are slow, and the clock is read only between calls."""


class Pricer:
    """Turns candidates into members."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        etpa = settings.etpa
        cluster = parts.cluster_of(settings) if etpa.cluster else _one_group
        order = parts.order_of(settings, problem, usual="greedy")
        self._association, self._router = Association(problem, prunes=True), Router(problem, cluster, order)
        self._users, self._judge, self._rng = problem.size, Judge(problem), new_state(settings.seed)
        users_at_once = _USERS_AT_ONCE_WITH_PARTS if etpa.cluster or etpa.order else _USERS_AT_ONCE
        self.at_once = max(1, users_at_once // problem.size)

    def members(self, candidates: list[Any], genes: list[np.ndarray], first_index: int = 0) -> list[Member]:
        """With no genes, a member's are the positions that it was made from."""
        layouts, positions = zip(*(self._read(*each) for each in enumerate(candidates, first_index)), strict=True)
        require_sound(layouts, first_index)
        energy_j, violations = self._judge.judge(layouts)
        return list(map(Member, energy_j.tolist(), violations.tolist(), layouts, genes or positions))

    def _read(self, index: int, candidate: Any) -> tuple[Layout, Floats]:
        if isinstance(candidate, Layout):
            layout = read_layout(candidate, index, self._users)
            return layout, layout.hover_xy
        xy = read_positions(candidate, index)
        # Each gets the same random numbers, so that its energy depends on its positions alone.
        routed = self._router.route(self._association.by_nearest(xy.copy()), self._rng.copy())
        assert routed is not None, "there is no ceiling"
        return Layout._make(map(frozen, routed.layout)), xy


class Evaluator:
    """Prices batches of candidates for one scenario, and counts them in `evaluations`."""

    budget: int | None = None
    """In a run with an evaluation budget, this island's share of it."""

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"an evaluator takes a scenario, not {scenario!r:.60}: make one with load_scenario")
        if uses := demands_of(scenario):
            raise InputError(f"an evaluator cannot judge {' or '.join(uses)}. Leave that out, or use check on a file")
        self._pricer = Pricer(problem_of(scenario), scenario.search)
        self._state: dict[str, Any] = {}
        self.evaluations = 0

    def __call__(
        self, candidates: Iterable[Layout | ArrayLike], genes: Iterable[ArrayLike] | None = None
    ) -> Population:
        """A candidate is a `Layout`, or an array of hover positions, which are then associated and routed.

        `genes` has an array of your own for each, which stays with it.
        """
        batch = listed(candidates, "candidates")
        own_genes = [] if genes is None else read_genes(genes, len(batch))
        members: list[Member] = []
        while len(members) < len(batch):
            part = slice(len(members), len(members) + self._at_once())
            priced = self._pricer.members(batch[part], own_genes[part], part.start)
            self._count(priced)
            members += priced
        return Population(members, self._state)

    def _at_once(self) -> int:
        return self._pricer.at_once

    def _count(self, members: list[Member]) -> None:
        self.evaluations += len(members)


def _one_group(xy: Floats, most_groups: int, rng: RngState) -> Ints:
    return np.zeros(len(xy), np.int64)
