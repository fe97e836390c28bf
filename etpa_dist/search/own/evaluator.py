"""Pricing layouts and bare hover positions in memory."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etpa_dist.errors import InputError
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.objective import objective_of
from etpa_dist.search.own.candidates import listed, read_depots, read_genes
from etpa_dist.search.own.population import Member, Population
from etpa_dist.search.own.pricer import Pricer


class Evaluator:
    """Prices batches of candidates for one scenario, and counts them in `evaluations`."""

    budget: int | None = None
    """In a run with an evaluation budget, this island's share of it."""

    def __init__(self, scenario: Scenario) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"an evaluator takes a scenario, not {scenario!r:.60}: make one with load_scenario")
        problem = problem_of(scenario)
        self._pricer = Pricer(problem, scenario.search, objective_of(scenario, problem))
        self._state: dict[str, Any] = {}
        self.evaluations = 0

    def __call__(
        self,
        candidates: Iterable[Layout | ArrayLike],
        genes: Iterable[ArrayLike] | None = None,
        depots: Iterable[ArrayLike] | None = None,
    ) -> Population:
        """A candidate is a `Layout`, or an array of hover positions, which are then associated and routed.

        `genes` has an array of your own for each, which stays with it.
        `depots` has, for each `Layout`, the index in `site.depots` of each route's depot.
        """
        batch = listed(candidates, "candidates")
        own_genes = [] if genes is None else read_genes(genes, len(batch))
        own_depots = [] if depots is None else read_depots(depots, len(batch))
        members: list[Member] = []
        for priced in self._members(batch, own_genes, own_depots):
            self._count(priced)
            members += priced
        return Population(members, self._state)

    def _members(self, batch: list[Any], genes: list[np.ndarray], depots: list[Any]) -> Iterator[list[Member]]:
        first = 0
        while first < len(batch):
            part = slice(first, first + self._at_once())
            yield self._pricer.members(batch[part], genes[part], depots[part], first)
            first = part.stop

    def _at_once(self) -> int:
        return self._pricer.at_once

    def _count(self, members: list[Member]) -> None:
        self.evaluations += len(members)
