"""The waypoints that a plan gets when it is written."""

import numpy as np

from etpa_dist.model.crews import flown_by, route_crews
from etpa_dist.model.flight.sorties import legs_into, legs_of
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem


def with_waypoints(problem: Problem, layout: Layout) -> Layout:
    """Cut each leg that is longer than `max_leg_m` into equal parts. The track stays straight, so that is free."""
    if problem.physics.max_leg_m == np.inf:
        return layout
    legs = legs_of(problem, layout)
    parts = np.maximum(1, np.ceil(legs.length_m / problem.physics.max_leg_m * (1 - 1e-12))).astype(np.int64)
    if parts.max() == 1:
        return layout
    leg_end = np.cumsum(parts)
    leg = np.repeat(np.arange(len(parts)), parts)
    still_to_fly = (leg_end[leg] - 1 - np.arange(len(leg))) / parts[leg]
    points = legs.to_xy[leg] + (legs.from_xy[leg] - legs.to_xy[leg]) * still_to_fly[:, None]
    landings = leg_end[layout.route_start[1:] + np.arange(layout.routes)] - 1
    new_index = leg_end[legs_into(layout)] - 1 - layout.route_of
    route_start = np.concatenate(([0], landings - np.arange(layout.routes)))
    cut = Layout(np.delete(points, landings, axis=0), route_start, renumbered(layout.hover_of, new_index))
    return cut if layout.crew is None else flown_by(cut, route_crews(layout))
