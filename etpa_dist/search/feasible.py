"""The gate between a search and everything else: a layout leaves as a priced, audited plan, or not at all."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.audit import is_feasible, is_late
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.passes import with_passes
from etpa_dist.model.plan import UNSERVED, Layout, Passes, Plan, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.scheduling.scheduling import scheduled

_SLACK_SHARES = (1.0, 0.5, 0.2)
"""Under separation a longer sortie can hold up others, so a day may have less to spare than it seems."""


def feasible_plan(problem: Problem, layout: Layout) -> Plan | None:
    """The layout priced from scratch, if it then breaks no constraint. Where time counts, it gets a quick schedule."""
    plan = sound_plan(problem, layout)
    return None if plan and plan.schedule and is_late(problem, plan.schedule) else plan


def feasible_with_passes(problem: Problem, layout: Layout, passes: Passes, cpu_ghz: Floats) -> Plan | None:
    """The same for a layout that has its waypoints, with these passes along it. `cpu_ghz` is by pass."""
    plan = price(problem, layout)
    plan = with_passes(problem, _in_time(problem, plan) if problem.is_timed else plan, passes, cpu_ghz)
    return plan if is_feasible(problem, plan) and not (plan.schedule and is_late(problem, plan.schedule)) else None


def sound_plan(problem: Problem, layout: Layout) -> Plan | None:
    """As `feasible_plan`, but it may end after the deadline."""
    unserved = layout.hover_of == UNSERVED
    if unserved.all() or np.isinf(problem.skip_j[unserved]).any():
        return None
    plan = price(problem, with_waypoints(problem, layout.writable()))
    if not is_feasible(problem, plan):
        return None
    return _in_time(problem, plan) if problem.is_timed else plan


def _in_time(problem: Problem, cheapest: Plan) -> Plan:
    """With a schedule. Users who control their power send faster where that is needed to end sooner."""
    p, layout = problem.physics, cheapest.layout
    cheapest = scheduled(problem, cheapest, quick=True)
    assert cheapest.schedule
    if not p.power_control or not (p.minimises_time or is_late(problem, cheapest.schedule)):
        return cheapest
    fastest = scheduled(problem, price(problem, layout, serving_s=0.0), quick=True)
    assert fastest.schedule
    end_s = fastest.schedule.completion_s if p.minimises_time else p.deadline_s
    if end_s < fastest.schedule.completion_s:
        return fastest
    least_s, most_s = (np.bincount(layout.route_of, plan.duration_s, layout.routes) for plan in (fastest, cheapest))
    spare_s = _shared_slack_s(fastest.schedule, end_s, most_s - least_s)
    for share in _SLACK_SHARES:
        plan = scheduled(problem, price(problem, layout, least_s + share * spare_s), quick=True)
        if plan.schedule and plan.schedule.completion_s <= end_s * (1 + ROUNDING):
            return plan
    return fastest


def _shared_slack_s(schedule: Schedule, end_s: float, wanted_s: np.ndarray) -> Floats:
    """What each day has to spare, shared among its routes by how much they could use."""
    spare_s = np.zeros(len(wanted_s))
    for routes in schedule.days().values():
        spare_s[routes] = (end_s - schedule.end_s[routes[-1]]) * wanted_s[routes] / max(wanted_s[routes].sum(), 1e-9)
    return spare_s
