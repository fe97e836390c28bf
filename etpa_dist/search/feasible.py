"""The gate between a search and everything else: a layout leaves as a priced, audited plan, or not at all."""

import numpy as np

from etpa_dist.model.audit import is_feasible, is_late
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import UNSERVED, Layout, Plan
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.scheduling.scheduling import scheduled


def feasible_plan(problem: Problem, layout: Layout) -> Plan | None:
    """The layout priced from scratch, if it then breaks no constraint. Where time counts, it gets a quick schedule."""
    unserved = layout.hover_of == UNSERVED
    if unserved.all() or np.isinf(problem.skip_j[unserved]).any():
        return None
    plan = price(problem, with_waypoints(problem, layout.writable()))
    if not is_feasible(problem, plan):
        return None
    if problem.is_timed:
        plan = scheduled(problem, plan, quick=True)
    return None if plan.schedule and is_late(problem, plan.schedule) else plan
