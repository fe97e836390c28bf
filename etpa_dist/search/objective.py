"""A user's own function of a plan, which a run minimises in place of the energy."""

import copy
import math
import numbers
import traceback
from typing import Any

import numpy as np

from etpa_dist.model.detailed_plan import detailed
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import Elite, IslandFailed, elite_of
from etpa_dist.search.plugins import Plugin


class OwnObjective:
    def __init__(self, name: str, scenario: Scenario, problem: Problem) -> None:
        self._plugin = Plugin("objective.function", name)
        self._scenario, self._problem = scenario, problem

    def of_layout(self, layout: Layout) -> float:
        """Infinite if the layout is not feasible. The function never sees such a one."""
        plan = feasible_plan(self._problem, layout)
        if plan is None:
            return math.inf
        if self._scenario.needs_schedule:
            depots = [depot.name for depot in self._scenario.site.all_depots]
            plan = scheduled(self._problem, plan, quick=True, depot_names=depots)
        return self.of_plan(plan)

    def of_plan(self, plan: Plan) -> float:
        try:
            value = self._plugin.function(detailed(self._problem, _read_only_copy(plan)))
        except (Exception, SystemExit) as error:
            own_frames = error.__traceback__ and error.__traceback__.tb_next
            lines = traceback.format_exception(type(error), error, own_frames)
            raise self._failure(f"failed:\n{''.join(lines).rstrip()}", plan) from error
        value = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            hint = " Skipped users are NaN in a plan's arrays: see numpy.nanmax." if plan.skipped_j else ""
            raise self._failure(f"returned {value!s:.80}, and must return one finite number.{hint}", plan)
        return float(value)

    def scored(self, elite: Elite) -> Elite:
        return elite if elite.objective is not None else elite._replace(objective=self.of_layout(elite.layout))

    def _failure(self, what: str, plan: Plan) -> IslandFailed:
        """The plan that it failed on is kept if there is no other."""
        last_resort = elite_of(self._problem, plan)._replace(objective=math.inf)
        return IslandFailed(f"{self._plugin.setting} {what}", last_resort)


def objective_of(scenario: Scenario | None, problem: Problem) -> OwnObjective | None:
    name = scenario and scenario.objective.function
    return OwnObjective(name, scenario, problem) if scenario and name else None


def _read_only_copy(plan: Plan) -> Plan:
    """A copy, since a function can lift the flag that guards an array."""
    twin = copy.deepcopy(plan)
    parts: list[Any] = [*vars(twin).values(), *twin.layout, *twin.passes, *vars(twin.layout).values()]
    for part in (*parts, *(vars(twin.schedule).values() if twin.schedule else ())):
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return twin
