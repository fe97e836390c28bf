"""Who is near whom, in place and in data."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import kernel
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.radio import send_times
from etpa_dist.search.demand import lone_sorties
from etpa_dist.search.memetic.kinds import serving_is_free


class Neighbours(NamedTuple):
    near: np.ndarray
    alike: np.ndarray
    sparseness: Floats
    """How far apart the users around each one are, over the same for a typical user."""
    home: Ints
    own_xy: Floats
    """The depot and the hover of a sortie for each user alone."""

    def among(self, users: Ints) -> "Neighbours":
        """The lists of some users, by their place in `users`. Those who are among them stand in for the rest."""
        place = np.full(len(self.near), -1, np.int32)
        place[users] = np.arange(len(users))
        near = _renumbered(self.near, users, place)
        alike = near if self.alike is self.near else _renumbered(self.alike, users, place)
        return Neighbours(near, alike, self.sparseness[users], self.home[users], self.own_xy[users])


@kernel
def _renumbered(lists: np.ndarray, users: Ints, place: np.ndarray) -> np.ndarray:
    """A user with no neighbour left gets itself."""
    kept = np.empty((len(users), lists.shape[1]), np.int32)
    for row in range(len(users)):
        count, kept[row, 0] = 0, row
        for rank in range(lists.shape[1]):
            other = place[lists[users[row], rank]]
            if other >= 0:
                kept[row, count] = other
                count += 1
        for rank in range(count, lists.shape[1]):
            kept[row, rank] = kept[row, rank - count] if count else row
    return kept


def find_neighbours(problem: Problem) -> Neighbours:
    spatial_only = serving_is_free(problem) or problem.physics.nearest or problem.physics.max_users == 1
    near = _nearest(problem.xy, 24 if spatial_only or problem.size <= 5000 else 16)
    alike = near if spatial_only else _nearest(likeness_space(problem), 16)
    alone = lone_sorties(problem)
    return Neighbours(near, alike, _sparseness(problem.xy, near), alone.depot, alone.hover_xy)


def likeness_space(problem: Problem) -> Floats:
    """Positions with the send time as a third coordinate, scaled so that equal steps waste about equal hover time."""
    p = problem.physics
    ground = p.altitude_m * np.linspace(0, 20, 201)
    per_bit = send_times(problem.scalars, np.ones(201), ground, np.full(201, p.max_power_w))
    tenth_slower_m = min(np.interp(1.1 * per_bit[0], per_bit, ground), float(np.median(problem.reach)))
    share = problem.bits / max(problem.bits.mean(), 1e-300)
    return np.column_stack((problem.xy, share * tenth_slower_m * 3 * (hovering_j(p, 1.0) > 0)))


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
    tree = KDTree(points, leafsize=24, compact_nodes=False, balanced_tree=False)
    lists = np.empty((len(points), min(count, len(points) - 1)), np.int32)
    for first in range(0, len(points), 50_000):
        batch = tree.indices[first : first + 50_000]
        lists[batch] = tree.query(points[batch], k=lists.shape[1] + 1)[1][:, 1:]
    return lists
