"""`radio.line_of_sight`: whether the ground stands between a user's antenna and the aircraft."""

import math

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.geometry import hover_z, inside_area
from etpa_dist.model.problem import Problem
from etpa_dist.model.site.ground import height_ranges

ANTENNA_M = 2.0
"""Above the ground."""
_MOST_SQUARES_A_USER = 2000
_SMALLEST_SQUARE_M = 0.1
_QUARTERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])


def clearances_m(problem: Problem, user_xy: Floats, xy: Floats, z_m: Floats) -> Floats:
    """The least height above the ground of the line from each user to its point. NaN where the ground is unknown."""
    assert problem.airspace and problem.terrain
    antennas = np.column_stack((user_xy, problem.terrain.heights_at(user_xy) + ANTENNA_M))
    known = np.isfinite(antennas[:, 2] + problem.terrain.heights_at(xy) + z_m)
    least_m = np.full(len(xy), np.nan)
    points = np.column_stack((xy, z_m))
    least_m[known] = height_ranges(problem.airspace.ground_arrays, antennas[known], points[known])[:, 0]
    return least_m


def is_hidden(problem: Problem, user_xy: Floats, hover_xy: Floats) -> Flags:
    """For each user and its hover. Unknown ground counts as in the way."""
    if not problem.physics.line_of_sight:
        return np.zeros(len(user_xy), np.bool_)
    return ~(clearances_m(problem, user_xy, hover_xy, hover_z(problem, hover_xy)) >= 0)


def viewpoints(problem: Problem) -> tuple[Floats, Flags]:
    """For each user a hover's point nearby that sees it, if one is found, and whether provably none in reach does.

    The ground in a user's reach is cut into ever smaller squares, and those that cannot hold such a point are dropped.
    """
    points, is_unseen = inside_area(problem, problem.xy), np.zeros(problem.size, np.bool_)
    for user in np.flatnonzero(is_hidden(problem, problem.xy, points)).tolist():
        points[user], is_unseen[user] = _viewpoint(problem, user, points[user])
    return points, is_unseen


def _viewpoint(problem: Problem, user: int, otherwise: Floats) -> tuple[Floats, bool]:
    assert problem.terrain
    xy, reach_m = problem.xy[user], problem.reach[user]
    centres, half_m = xy[None], min(reach_m, np.ptp(problem.terrain.known_box, axis=0).max())
    while 0 < len(centres) <= _MOST_SQUARES_A_USER and half_m > _SMALLEST_SQUARE_M:
        half_m /= 2
        centres, radius_m = (centres[:, None] + half_m * _QUARTERS).reshape(-1, 2), half_m * math.sqrt(2)
        points = inside_area(problem, centres)
        is_open = (np.hypot(*(points - centres).T) <= radius_m) & (np.hypot(*(centres - xy).T) <= reach_m + radius_m)
        centres, points = centres[is_open], points[is_open]
        antennas, ground_m = np.broadcast_to(xy, points.shape), np.hypot(*(points - xy).T)
        serving = np.flatnonzero((ground_m <= reach_m) & ~is_hidden(problem, antennas, points))
        if len(serving):
            return points[serving[ground_m[serving].argmin()]], False
        # Another point of the square may stand on higher ground, and its line may pass over lower ground.
        raised_m = hover_z(problem, points) + 2 * problem.terrain.most_rise_m(np.array(2 * radius_m))
        centres = centres[~(clearances_m(problem, antennas, points, raised_m) < 0)]
    return otherwise, not len(centres)
