"""Pricing and auditing a plan from anywhere."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from etpa_dist.model import audit, pricing
from etpa_dist.model.arrays import Floats
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.plan import UNSERVED, Energy, Plan
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.model.scenario import Scenario
from etpa_dist.model.schedule.audit import schedule_violations
from etpa_dist.model.tables import Fleet
from etpa_dist.results.plan_file import read_stored_plan


@dataclass(frozen=True)
class Verdict:
    energy_j: Energy | None
    """Worked out afresh, for the users that the plan serves. `None` if there are none."""
    uavs: int
    hovers: int
    violations: list[str]
    aircraft: int | None = None
    completion_s: float | None = None
    """Both are `None` where the file has no schedule."""

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(scenario: Scenario, plan_path: str | os.PathLike[str]) -> Verdict:
    """Price a plan file and list its violations. Durations, powers and CPU shares left out get their best values.

    A file with no schedule is judged by its sorties alone, since any sorties can be given one.
    """
    stored = read_stored_plan(plan_path, scenario)
    served = np.flatnonzero(stored.layout.hover_of != UNSERVED)
    layout, problem = stored.layout._replace(hover_of=stored.layout.hover_of[served]), problem_of(scenario)
    if not len(served):
        return Verdict(None, layout.routes, len(layout.hover_xy), stored.mismatches)
    problem = problem.subset(served)
    service = [stored.duration_s, stored.tx_power_w[served], stored.cpu_ghz[served]]
    with np.errstate(all="ignore"):
        if not stored.is_priced:
            best = pricing.price(problem, layout)
            service = list(map(_given_or, service, (best.duration_s, best.tx_power_w, best.cpu_ghz)))
        duration_s, tx_power_w, cpu_ghz = service
        energy = pricing.energy_of(problem, layout, duration_s, tx_power_w)
        plan = stored.with_schedule(problem, Plan(layout, duration_s, tx_power_w, cpu_ghz, energy))
        broken = list(audit.violations(problem, plan, [scenario.users.ids[user] for user in served.tolist()]))
        broken += _of_schedule(problem, scenario.fleet, plan, stored.completion_s)
    misstated = [
        f"energy_j.{part} says {stored.energy_j[part]:.9g}, but the routes give {joules:.9g}"
        for part, joules in energy.as_dict().items()
        if not math.isclose(stored.energy_j.get(part, joules), joules, rel_tol=audit.TOLERANCE, abs_tol=audit.TOLERANCE)
        and part in stored.energy_j
    ]
    hovers = int((users_per_hover(layout) > 0).sum())
    day = (len(plan.schedule.days()), plan.schedule.completion_s) if plan.schedule else (None, None)
    return Verdict(energy, layout.routes, hovers, stored.mismatches + broken + misstated, *day)


def _of_schedule(problem: Problem, fleet: Fleet, plan: Plan, stated_s: float | None) -> Iterator[str]:
    end_s = plan.schedule.end_s if plan.schedule else pieces_of(problem, plan).sortie_s
    if not np.isfinite(end_s).all():  # the plan's own audit says why
        return
    yield from schedule_violations(problem, fleet, plan)
    completion_s, tolerance = end_s.max(), audit.TOLERANCE
    if stated_s is not None and not math.isclose(stated_s, completion_s, rel_tol=tolerance, abs_tol=tolerance):
        yield f"completion_s says {stated_s:.9g}, but the routes give {completion_s:.9g}"


def _given_or(given: Floats, best: Floats) -> Floats:
    return np.where(np.isnan(given), best, given)
