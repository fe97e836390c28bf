"""Who is near whom, in place and in data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.geometry import as_complex
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.radio import send_times
from etpa_dist.search.demand import lone_sorties
from etpa_dist.search.memetic.building.nearest_points import nearest_points
from etpa_dist.search.memetic.kinds import serving_is_free

_ALIKE = 16
_SAMPLE = 2000


class Neighbours(NamedTuple):
    near: np.ndarray
    alike: np.ndarray
    sparseness: Floats
    """How far apart the users around each one are, over the same for a typical user."""
    home: Ints
    own_xy: Floats
    """The depot and the hover of a sortie for each user alone."""


def find_neighbours(problem: Problem) -> Neighbours:
    near, alike = neighbour_lists(problem, nearest_points, problem.size)
    alone, spacing = lone_sorties(problem), log_spacings(problem.xy, near)
    return Neighbours(near, alike, np.exp(spacing - spacing.mean()), alone.depot, alone.hover_xy)


def neighbour_lists(problem: Problem, find: Callable[[Floats, int], np.ndarray], users: int) -> tuple[Ints, Ints]:
    """`near` and `alike`. `problem` may be a part of one with this many `users`."""
    near = find(problem.xy, _near_count(problem, users))
    return near, near if _only_place_counts(problem) else find(likeness_space(problem), _ALIKE)


def log_spacings(xy: Floats, near: np.ndarray) -> Floats:
    """The logarithm of the distance to the last neighbour. A mean over neighbours evens out what is only chance."""
    return _logarithms(np.abs(as_complex(xy) - as_complex(xy)[near[:, -1]]))[near[:, ::4]].mean(axis=1)


def typical_log_spacing(problem: Problem) -> float:
    """The mean of `log_spacings`, from a sample."""
    sample = problem.xy[:: max(1, problem.size // _SAMPLE)]
    rank = min(_near_count(problem, problem.size) + 1, problem.size)
    tree = KDTree(problem.xy, leafsize=256, compact_nodes=False, balanced_tree=False)
    return float(_logarithms(tree.query(sample, k=[rank])[0]).mean())


def _logarithms(spacing: Floats) -> Floats:
    return np.log(np.maximum(spacing, 0.01 * spacing.mean() + 1e-300))  # users on one spot have no spacing


def _only_place_counts(problem: Problem) -> bool:
    return bool(serving_is_free(problem) or problem.physics.nearest or problem.physics.max_users == 1)


def _near_count(problem: Problem, users: int) -> int:
    return 24 if users <= 5000 or _only_place_counts(problem) else 16


def likeness_space(problem: Problem) -> Floats:
    """Positions with the send time as a third coordinate, scaled so that equal steps waste about equal hover time."""
    p = problem.physics
    ground = p.altitude_m * np.linspace(0, 20, 201)
    per_bit = send_times(problem.scalars, np.ones(201), ground, np.full(201, p.max_power_w))
    tenth_slower_m = min(np.interp(1.1 * per_bit[0], per_bit, ground), float(np.median(problem.reach)))
    share = problem.bits / max(problem.bits.mean(), 1e-300)
    return np.column_stack((problem.xy, share * tenth_slower_m * 3 * (hovering_j(p, 1.0) > 0)))
