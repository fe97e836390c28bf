"""Who is near whom, in place and in data."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.radio import send_times
from etpa_dist.search.memetic.kinds import serving_is_free


class Neighbours(NamedTuple):
    near: np.ndarray
    alike: np.ndarray
    sparseness: Floats
    """How far apart the users around each one are, over the same for a typical user."""

    def among(self, users: Ints) -> "Neighbours":
        """The lists of some users, by their place in `users`. A neighbour left out becomes the user itself."""
        place = np.full(len(self.near), -1, np.int32)
        place[users] = own = np.arange(len(users), dtype=np.int32)

        def renumbered(lists: np.ndarray) -> np.ndarray:
            lists = place[lists[users]]
            return np.where(lists < 0, own[:, None], lists)

        near = renumbered(self.near)
        return Neighbours(near, near if self.alike is self.near else renumbered(self.alike), self.sparseness[users])


def find_neighbours(problem: Problem) -> Neighbours:
    spatial_only = serving_is_free(problem) or problem.physics.nearest or problem.physics.max_users == 1
    near = _nearest(problem.xy, 24 if spatial_only or problem.size <= 5000 else 16)
    alike = near if spatial_only else _nearest(likeness_space(problem), 16)
    return Neighbours(near, alike, _sparseness(problem.xy, near))


def likeness_space(problem: Problem) -> Floats:
    """Positions with the send time as a third coordinate, scaled so that equal steps waste about equal hover time."""
    p = problem.physics
    ground = p.altitude_m * np.linspace(0, 20, 201)
    per_bit = send_times(problem.scalars, np.ones(201), ground, np.full(201, p.max_power_w))
    tenth_slower_m = min(np.interp(1.1 * per_bit[0], per_bit, ground), float(np.median(problem.reach)))
    share = problem.bits / max(problem.bits.mean(), 1e-300)
    return np.column_stack((problem.xy, share * tenth_slower_m * 3 * (p.hover_w > 0)))


def _sparseness(xy: Floats, near: np.ndarray) -> Floats:
    spacing = np.hypot(*(xy - xy[near[:, -1]]).T)
    # Users on one spot have no spacing. The mean over neighbours evens out what is only chance.
    logarithm = np.log(np.maximum(spacing, 0.01 * spacing.mean() + 1e-300))[near[:, ::4]].mean(axis=1)
    return np.exp(logarithm - logarithm.mean())


def _nearest(points: Floats, count: int) -> np.ndarray:
    if len(points) == 1:
        return np.zeros((1, 1), np.int32)
    # A k-d tree cannot split points that coincide, and would give them all the same few neighbours.
    points = points + np.random.default_rng(0).uniform(0, 1e-7 * (np.ptp(points) + 1), points.shape)
    tree = KDTree(points, balanced_tree=False)
    lists = np.empty((len(points), min(count, len(points) - 1)), np.int32)
    for first in range(0, len(points), 50_000):
        batch = tree.indices[first : first + 50_000]
        lists[batch] = tree.query(points[batch], k=lists.shape[1] + 1)[1][:, 1:]
    return lists
