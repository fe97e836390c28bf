"""Pricing and auditing a plan from anywhere."""

import math
import os
from dataclasses import dataclass

import numpy as np

from etpa_dist.model import audit, pricing
from etpa_dist.model.arrays import Floats
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.plan import UNSERVED, Energy, Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Scenario
from etpa_dist.results.plan_file import read_stored_plan


@dataclass(frozen=True)
class Verdict:
    energy_j: Energy | None
    """Worked out afresh, for the users that the plan serves. `None` if there are none."""
    uavs: int
    hovers: int
    violations: list[str]

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(scenario: Scenario, plan_path: str | os.PathLike[str]) -> Verdict:
    """Price a plan file and list its violations. Durations, powers and CPU shares left out get their best values."""
    stored = read_stored_plan(plan_path, scenario)
    served = np.flatnonzero(stored.layout.hover_of != UNSERVED)
    layout, problem = stored.layout._replace(hover_of=stored.layout.hover_of[served]), problem_of(scenario)
    if not len(served):
        return Verdict(None, layout.routes, len(layout.hover_xy), stored.mismatches)
    problem = problem.subset(served)
    schedule = [stored.duration_s, stored.tx_power_w[served], stored.cpu_ghz[served]]
    with np.errstate(all="ignore"):
        if not stored.is_scheduled:
            best = pricing.price(problem, layout)
            schedule = list(map(_given_or, schedule, (best.duration_s, best.tx_power_w, best.cpu_ghz)))
        duration_s, tx_power_w, cpu_ghz = schedule
        energy = pricing.energy_of(problem, layout, duration_s, tx_power_w)
        plan = Plan(layout, duration_s, tx_power_w, cpu_ghz, energy)
        broken = list(audit.violations(problem, plan, [scenario.users.ids[user] for user in served.tolist()]))
    misstated = [
        f"energy_j.{part} says {stored.energy_j[part]:.9g}, but the routes give {joules:.9g}"
        for part, joules in energy.as_dict().items()
        if not math.isclose(stored.energy_j.get(part, joules), joules, rel_tol=audit.TOLERANCE, abs_tol=audit.TOLERANCE)
        and part in stored.energy_j
    ]
    hovers = int((users_per_hover(layout) > 0).sum())
    return Verdict(energy, layout.routes, hovers, stored.mismatches + broken + misstated)


def _given_or(given: Floats, best: Floats) -> Floats:
    return np.where(np.isnan(given), best, given)
