"""The best link that terrain allows. A user on a slope can be nearer to its hover than `altitude_m`."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.radio import send_times

_BANDS, _LEVELS = 400, 24


def least_seconds_per_bit(problem: Problem, ground_m: Floats) -> Floats:
    """At full power, for any user who is this far from its hover or further.

    Distances are cut into bands, and the heights that each allows into levels. No link in such a box is shorter than
    to its nearest corner, and none has a better line of sight than to its steepest.
    """
    p, terrain = problem.physics, problem.terrain
    assert terrain
    nearest = np.append(0.0, p.altitude_m * np.geomspace(1e-2, 1e3, _BANDS))
    farthest = np.append(nearest[1:], 1e100)
    edges = p.altitude_m + terrain.most_rise_m(farthest) * np.linspace(-1, 1, _LEVELS + 1)[:, None]
    lowest, highest = edges[:-1], edges[1:]
    distance = np.maximum(np.hypot(nearest, np.clip(0.0, lowest, highest)), 1e-9).ravel()
    elevation = np.arctan2(highest, np.where(highest > 0, nearest, farthest)).ravel()
    ones = np.ones(len(distance))
    ground, height = distance * np.cos(elevation), distance * np.sin(elevation)
    by_band = send_times(problem.scalars, ones, ground, p.max_power_w * ones, height).reshape(_LEVELS, -1).min(axis=0)
    return np.minimum.accumulate(by_band[::-1])[::-1][np.searchsorted(nearest, ground_m, side="right") - 1]
