"""Make a plan keep to its limits by skipping optional users at the ends of its routes."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import loads
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.building.repair import usage_of
from etpa_dist.search.memetic.building.waits import schedule_of

_MOST_ROUNDS = 12


def trimmed(problem: Problem, layout: Layout) -> Layout:
    """It may still break limits, where users must be served."""
    layout = without_waypoints(layout)
    for _ in range(_MOST_ROUNDS):
        lost = np.ceil(np.diff(layout.route_start) * _excess(problem, layout))
        is_lost = np.arange(len(layout.hover_xy)) >= (layout.route_start[1:] - lost)[layout.route_of]
        skipped = np.append(is_lost, False)[layout.hover_of] & np.isfinite(problem.skip_j)
        hover_of = np.where(skipped, UNSERVED, layout.hover_of)
        if not skipped.any() or (hover_of == UNSERVED).all():
            break
        layout = without_waypoints(layout._replace(hover_of=hover_of))
    return layout


def _excess(problem: Problem, layout: Layout) -> Floats:
    """The share of each route that is too much."""
    p = problem.physics
    excess = loads(p, usage_of(problem, layout)) - 1
    if problem.is_timed:
        schedule = schedule_of(problem, layout)
        excess = np.maximum(excess, (schedule.end_s - p.deadline_s) / (schedule.end_s - schedule.start_s + 1e-9))
    return np.maximum(excess - 2 * ROUNDING, 0)
