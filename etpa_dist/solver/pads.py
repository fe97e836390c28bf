"""Whether a day is long because its aircraft share a take-off point, and the pads that would spare them the queue."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import UNLIMITED, Problem
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.scheduling.pads import queue_s, turn_s

_SPACING = 1.2
"""Of pads, in `separation_m`."""
_LONG_QUEUE = 0.1
"""The share of the day that aircraft stand for each other's turns, in the mean."""
_BUSY = 0.7
"""The share of the day in which somebody takes off or lands."""
_MOST_PADS = 16


def is_held_up_at_a_depot(problem: Problem, plan: Plan) -> bool:
    """Only where time counts: it is minimised, or users are skipped under a deadline."""
    p, schedule = problem.physics, plan.schedule
    time_counts = p.minimises_time or (p.deadline_s < math.inf and plan.is_skipped.any())
    if not (schedule and time_counts and p.separation_m):
        return False
    depots, day_s = route_depots(problem, plan.layout), schedule.completion_s
    sortie_s = float(np.mean(schedule.end_s - schedule.start_s))
    for depot in np.unique(depots).tolist():
        routes = np.flatnonzero(depots == depot)
        flying = len({schedule.aircraft[route] for route in routes})
        # One that stays down would have had to queue too.
        aircraft = min(flying + bool(p.minimises_time), int(problem.depots["aircraft"][depot]))
        is_busy = flying > 1 and len(routes) * turn_s(p, sortie_s) > _BUSY * day_s
        if is_busy or queue_s(p, aircraft, sortie_s) > _LONG_QUEUE * day_s:
            return True
    return False


def pads_setting(problem: Problem) -> str | None:
    """`site.depots` for a ring of pads around the only depot, which share its aircraft. `None` if there is no room."""
    aircraft = int(problem.depots["aircraft"][0])
    if len(problem.depots) > 1 or problem.depots["max_routes"][0] < UNLIMITED or aircraft == 1:
        return None
    count = min(aircraft, _MOST_PADS) if aircraft < UNLIMITED else _MOST_PADS // 2
    xy = problem.depot + _ring(count, _SPACING * problem.physics.separation_m)
    if problem.airspace:
        xy = xy[(problem.airspace.nearest_hovers(xy) == xy).all(axis=1)]
    tables = []
    for pad, (x, y) in enumerate((xy.round(1) + 0.0).tolist()):
        share = f",aircraft={len(range(pad, aircraft, len(xy)))}" if aircraft < UNLIMITED else ""
        tables.append(f'{{name="pad{pad + 1}",xy_m=[{x:.1f},{y:.1f}]{share}}}')
    return f"site.depots=[{','.join(tables)}]" if len(tables) > 1 else None


def _ring(count: int, apart_m: float) -> Floats:
    """From a ring, each aircraft can leave outwards without passing another's pad."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return apart_m / 2 / math.sin(math.pi / count) * np.column_stack((np.cos(angles), np.sin(angles)))
