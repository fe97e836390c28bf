"""Pricing and auditing a plan from anywhere."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model import audit, pricing
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.passes import with_passes
from etpa_dist.model.plan import UNSERVED, Energy, Plan
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.results.plan_file import read_stored_plan, stored_format
from etpa_dist.scenario.scenario import Scenario, as_in_format
from etpa_dist.scenario.tables import Fleet


@dataclass(frozen=True)
class Verdict:
    energy_j: Energy | None
    """Worked out afresh, for the users that the plan serves. `None` if there are none."""
    uavs: int
    hovers: int
    violations: list[str]
    aircraft: int | None = None
    completion_s: float | None = None
    """Both are `None` where the file has no schedule, and the scenario needs none."""
    skipped: int = 0
    skipped_j: float = 0.0
    """How many optional users the plan leaves out, and what that costs. It is not part of the energy."""

    @property
    def feasible(self) -> bool:
        return not self.violations


def check(scenario: Scenario, plan_path: str | os.PathLike[str]) -> Verdict:
    """Price a plan file and list its violations. Durations, powers and CPU shares left out get their best values.

    In a file with no schedule each sortie has its own aircraft, and takes off at 0.
    """
    scenario = as_planned(scenario, plan_path)
    stored = read_stored_plan(plan_path, scenario)
    is_served = stored.layout.hover_of != UNSERVED
    is_served[stored.passes.user] = True
    served = np.flatnonzero(is_served)
    layout, problem = stored.layout._replace(hover_of=stored.layout.hover_of[served]), problem_of(scenario)
    skipped = np.isfinite(problem.skip_j) & ~is_served
    left_out = int(skipped.sum()), float(problem.skip_j[skipped].sum())
    if not len(served) or not len(layout.hover_xy):
        faults = stored.mismatches or ["the plan serves nobody"]
        return Verdict(None, layout.routes, len(layout.hover_xy), faults, None, None, *left_out)
    problem = problem.subset(served)
    service = [stored.duration_s, stored.tx_power_w[served], stored.cpu_ghz[served]]
    with np.errstate(all="ignore"):
        if not stored.is_priced:
            best = pricing.price(problem, layout)
            service = list(map(_given_or, service, (best.duration_s, best.tx_power_w, best.cpu_ghz)))
        duration_s, tx_power_w, cpu_ghz = service
        energy = pricing.energy_of(problem, layout, duration_s, tx_power_w)
        passes = stored.passes._replace(user=np.searchsorted(served, stored.passes.user))
        plan = with_passes(problem, Plan(layout, duration_s, tx_power_w, cpu_ghz, energy), passes, cpu_ghz[passes.user])
        plan, energy = stored.with_schedule(problem, plan), plan.energy_j
        broken = list(audit.violations(problem, plan, [scenario.users.ids[user] for user in served.tolist()]))
        assert plan.schedule
        if np.isfinite(plan.schedule.end_s).all():  # otherwise the plan's own audit says why
            broken += _of_schedule(problem, scenario.fleet, plan, stored.has_schedule)
            broken += _misstated("completion_s", stored.completion_s, plan.schedule.completion_s)
    for part, joules in energy.as_dict().items():
        broken += _misstated(f"energy_j.{part}", stored.energy_j.get(part), joules)
    broken += _misstated("skipped_j", stored.skipped_j, left_out[1])
    hovers = int((users_per_hover(layout) > 0).sum())
    has_day = stored.has_schedule or scenario.needs_schedule
    aircraft, completion_s = (len(plan.schedule.days()), plan.schedule.completion_s) if has_day else (None, None)
    return Verdict(energy, layout.routes, hovers, stored.mismatches + broken, aircraft, completion_s, *left_out)


def as_planned(scenario: Scenario, plan_path: str | os.PathLike[str]) -> Scenario:
    """A plan of format 2 keeps its price: it was made without the keys that `flight` has gained since."""
    earlier = as_in_format(scenario, 2)
    return earlier if earlier is not scenario and stored_format(plan_path) == 2 else scenario


def _of_schedule(problem: Problem, fleet: Fleet, plan: Plan, is_stated: bool) -> list[str]:
    broken = list(schedule_violations(problem, fleet, plan))
    if is_stated or not broken:
        return broken
    return [
        f"the plan has no schedule, and with all sorties taking off at once {broken[0]}. "
        "`etpa solve --start-from` gives it one"
    ]


def _misstated(key: str, stated: float | None, true: float) -> Iterator[str]:
    if stated is not None and not math.isclose(stated, true, rel_tol=audit.TOLERANCE, abs_tol=audit.TOLERANCE):
        yield f"{key} says {stated:.9g}, but the routes give {true:.9g}"


def _given_or(given: Floats, best: Floats) -> Floats:
    return np.where(np.isnan(given), best, given)
