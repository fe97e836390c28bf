"""Holds in whole seconds, since ArduPilot drops the fraction."""

from dataclasses import replace

import numpy as np

from etpa_dist.errors import InfeasibleError
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.plan import Plan
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.wording import battery_limit

_LONGEST_HOLD_S = 65_535


def with_whole_holds(scenario: Scenario, plan: Plan) -> Plan:
    """Rounded up, so that every user is still served. Refused where the battery then falls short.

    Longer holds move everything after them, so the plan then loses its schedule.
    """
    problem = problem_of(scenario)
    # The allowance keeps 10 steps of 0.3 s from becoming 4 s.
    holds = np.ceil(plan.duration_s * (1 - 1e-12))
    if holds.max() > _LONGEST_HOLD_S:
        raise InfeasibleError(
            f"a hover lasts {holds.max():,.0f} s, and an autopilot holds for at most {_LONGEST_HOLD_S:,} s. "
            f"Solve again with --set uav.max_hover_s={_LONGEST_HOLD_S}"
        )
    p, drawn_j = problem.physics, battery_use(problem, plan.layout, holds)
    if drawn_j.max() > p.battery_j * (1 + TOLERANCE):
        raise InfeasibleError(
            f"with its holds rounded up to whole seconds, sortie {drawn_j.argmax() + 1} needs "
            f"{drawn_j.max() / 3600:.3f} Wh, more than {battery_limit(p.battery_j, p.reserve)}. "
            "Solve again with --set uav.hold_step_s=1"
        )
    is_longer = (holds - plan.duration_s).max() > 1e-9
    return replace(plan, duration_s=holds, schedule=None if is_longer else plan.schedule)
