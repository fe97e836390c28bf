"""From candidates to members."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.model import audit, pricing
from etpa_dist.model.flight.trespass import trespasses
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.search.objective import OwnObjective
from etpa_dist.search.own.candidates import read_layout, read_positions, read_route_depots, require_sound
from etpa_dist.search.own.judge import Judge
from etpa_dist.search.own.population import VIOLATIONS, Member, frozen_layout
from etpa_dist.search.own.routing import Routing

_USERS_AT_ONCE = 40_000
"""Enough to hide what a call costs, and few enough for the cache."""
_USERS_AT_ONCE_WITH_PARTS = 2_000
"""ETPA's parts are slow, and the clock is read only between calls."""


class Pricer:
    def __init__(self, problem: Problem, settings: SearchSettings, objective: OwnObjective | None = None) -> None:
        self._problem, self._objective = problem, objective
        self._routing, self._judge = Routing(problem, settings), Judge(problem)
        self._has_vehicles, self._has_optional_users = problem.has_vehicles, problem.has_optional_users
        self._is_stacked = not (problem.airspace or problem.has_vehicles)
        has_parts = settings.etpa.cluster or settings.etpa.order
        users_at_once = _USERS_AT_ONCE_WITH_PARTS if has_parts else _USERS_AT_ONCE
        # One by one, an objective that fails loses no plan that it has already scored.
        self.at_once = max(1, users_at_once // problem.size) if self._is_stacked and not objective else 1

    def members(
        self, candidates: list[Any], genes: list[np.ndarray], depots: Sequence[Any] = (), first_index: int = 0
    ) -> list[Member]:
        """At most `at_once`. With no genes, a member's are the positions that it was made from."""
        layouts, positions = zip(*(self._read(*each) for each in enumerate(candidates, first_index)), strict=True)
        require_sound(layouts, first_index)
        if self._has_vehicles or depots:
            chosen = zip(candidates, layouts, depots or [None], strict=False)
            layouts = tuple(self._with_vehicles(index, *each) for index, each in enumerate(chosen, first_index))
        if self._is_stacked:
            energy_j, violations = self._judge.judge(layouts)
            members = list(map(Member, energy_j.tolist(), violations.tolist(), layouts, genes or positions))
        else:
            members = list(map(self._flown_member, layouts, genes or positions))
        if self._has_optional_users:
            members = [member._replace(skipped_j=self._skipped_j(member.layout)) for member in members]
        if self._objective:
            members = [self._scored(self._objective, member) for member in members]
        return members

    def _read(self, index: int, candidate: Any) -> tuple[Layout, Floats]:
        if isinstance(candidate, Layout):
            layout = read_layout(candidate, index, self._problem.size)
            return layout, layout.hover_xy
        xy = read_positions(candidate, index)
        return frozen_layout(self._routing.layout_of(xy)), xy

    def _with_vehicles(self, index: int, candidate: Any, layout: Layout, given: Any) -> Layout:
        """A layout from a plan or a population keeps its own, unless depots are given."""
        if not isinstance(candidate, Layout):
            if given is not None:
                raise InputError(f"candidate {index} has no routes that could have depots: give a Layout, or no depots")
            return layout
        depots = None if given is None else read_route_depots(given, index, layout.routes, len(self._problem.depots))
        if not self._has_vehicles:
            return layout
        if depots is None and candidate.crew is not None and len(candidate.crew) == len(layout.hover_xy):
            return frozen_layout(layout._replace(crew=np.array(candidate.crew, np.int64)))
        return frozen_layout(self._routing.with_vehicles(layout.writable(), depots))

    def _flown_member(self, layout: Layout, genes: np.ndarray) -> Member:
        """Its figures are those of the plan as it would be saved: with its waypoints, and with a quick schedule."""
        problem, p = self._problem, self._problem.physics
        serves = (layout.hover_of != UNSERVED).any()
        flown = with_waypoints(problem, layout.writable()) if serves and problem.airspace else layout.writable()
        (energy_j,), (row,) = self._judge.judge([flown])
        amounts, completion_s = dict(zip(VIOLATIONS, np.nan_to_num(row, nan=1.0).tolist(), strict=True)), math.inf
        if not amounts["idle_routes"] and (problem.airspace or problem.is_timed):
            plan = pricing.price(problem, flown if problem.airspace else with_waypoints(problem, flown))
            amounts["airspace"] = float(sum(1 for _ in trespasses(problem, plan, str, audit.TOLERANCE)))
            if problem.is_timed and math.isfinite(energy_j):
                schedule = scheduled(problem, plan, quick=True).schedule
                assert schedule
                completion_s = round(schedule.completion_s, 4)
                amounts["deadline_s"] = schedule.completion_s - p.deadline_s if audit.is_late(problem, schedule) else 0
        energy_j = math.inf if math.isnan(energy_j) else float(energy_j)  # off the edge of the terrain
        objective = completion_s if p.minimises_time else None
        return Member(energy_j, list(amounts.values()), layout, genes, objective=objective)

    def _skipped_j(self, layout: Layout) -> float:
        """Users who must be served and are not are a violation, and have no price."""
        skip_j = self._problem.skip_j[layout.hover_of == UNSERVED]
        return float(skip_j[np.isfinite(skip_j)].sum())

    def _scored(self, objective: OwnObjective, member: Member) -> Member:
        return member._replace(objective=math.inf if any(member.violations) else objective.of_layout(member.layout))
