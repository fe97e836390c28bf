"""What the moves look up about the users: who is near whom, and what the radio link costs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.jit import kernel
from etpa_dist.model.problem import Problem
from etpa_dist.model.radio import send_times
from etpa_dist.model.scenario import Floats, Ints
from etpa_dist.search.memetic.moves.records import BOX
from etpa_dist.search.memetic.moves.service import exact_link_cost

_TABLE_SIZE = 2048
_LEAF_SIZE = 12


class Neighbours(NamedTuple):
    near: np.ndarray
    alike: np.ndarray

    def among(self, users: Ints) -> "Neighbours":
        """The lists of some users, by their place in `users`. A neighbour left out becomes the user itself."""
        place = np.full(len(self.near), -1, np.int32)
        place[users] = own = np.arange(len(users), dtype=np.int32)

        def renumbered(lists: np.ndarray) -> np.ndarray:
            lists = place[lists[users]]
            return np.where(lists < 0, own[:, None], lists)

        near = renumbered(self.near)
        return Neighbours(near, near if self.alike is self.near else renumbered(self.alike))


def find_neighbours(problem: Problem) -> Neighbours:
    spatial_only = is_timeless(problem) or problem.physics.nearest or problem.physics.max_users == 1
    near = _nearest(problem.xy, 24 if spatial_only or problem.size <= 5000 else 16)
    return Neighbours(near, near if spatial_only else _nearest(likeness_space(problem), 16))


def is_timeless(problem: Problem) -> bool:
    """Whether time at a hover is free, so that only flight and storage count."""
    p = problem.physics
    unpriced = p.hover_w == 0 and p.user_weight == 0 and p.max_hover_s == math.inf
    return bool(unpriced or not (problem.bits.any() or problem.work_s.any()))


def likeness_space(problem: Problem) -> Floats:
    """Positions with the send time as a third coordinate, scaled so that equal steps waste about equal hover time."""
    p = problem.physics
    ground = p.altitude_m * np.linspace(0, 20, 201)
    per_bit = send_times(problem.scalars, np.ones(201), ground, np.full(201, p.max_power_w))
    tenth_slower_m = min(np.interp(1.1 * per_bit[0], per_bit, ground), float(np.median(problem.reach)))
    share = problem.bits / max(problem.bits.mean(), 1e-300)
    return np.column_stack((problem.xy, share * tenth_slower_m * 5 * (p.hover_w > 0)))


def link_table(problem: Problem) -> tuple[Floats, float]:
    """The table and its entries a metre. It errs upwards only, so that a plan never passes a limit unseen."""
    extent = float(np.hypot(*np.ptp(np.vstack((problem.xy, problem.depot)), axis=0)))
    span = max(min(problem.reach.max(), extent, 6 * problem.physics.altitude_m), 1.0) * 1.06
    exact = _link_costs(problem.scalars, np.linspace(0, span, 2 * _TABLE_SIZE + 1))
    table = exact[::2].copy()
    dip = np.maximum(exact[1::2] - (table[1:] + table[:-1]) / 2, 0)
    table[1:] += 4 * np.maximum(dip, np.append(dip[1:], 0)) + 1e-7 * table[1:]
    return table, _TABLE_SIZE / span


def working_order(problem: Problem) -> Ints:
    """An order of the users in which neighbours are mostly near each other in memory too."""
    return tree_order(problem.xy) if problem.physics.nearest else KDTree(problem.xy, balanced_tree=False).indices


def tree_order(xy: Floats) -> Ints:
    """An order of points in which the boxes of a balanced k-d tree are slices."""
    order, boxes = np.arange(len(xy)), 1
    while boxes < _leaves(len(xy)):
        start = np.arange(boxes + 1) * len(xy) // boxes
        order = order[sort_along_widest(xy[order], start)]
        boxes *= 2
    return order


def sort_along_widest(points: Floats, start: Ints, allowed: np.ndarray | bool = True) -> Ints:
    """Sort each slice `start[k]:start[k + 1]` along its widest allowed coordinate."""
    low = np.minimum.reduceat(points, start[:-1])
    width = (np.maximum.reduceat(points, start[:-1]) - low) * allowed
    group = np.repeat(np.arange(len(low)), np.diff(start))
    axis = width.argmax(axis=1)[group]
    along = (points[np.arange(len(points)), axis] - low[group, axis]) / (width[group, axis] * 1.001 + 1e-300)
    return np.argsort(group + np.minimum(along, 0.9995), kind="stable")


def tree_boxes(xy: Floats) -> np.recarray:
    """The boxes over points in `tree_order`, as a heap whose root is box 1."""
    leaves = _leaves(len(xy))
    boxes = np.zeros(2 * leaves, BOX)
    count = 1
    while count <= leaves:
        start, level = np.arange(count + 1) * len(xy) // count, boxes[count : 2 * count]
        level["first"], level["last"] = start[:-1], start[1:]
        level["min_x"], level["min_y"] = np.minimum.reduceat(xy, start[:-1]).T
        level["max_x"], level["max_y"] = np.maximum.reduceat(xy, start[:-1]).T
        count *= 2
    return boxes.view(np.recarray)


def _leaves(points: int) -> int:
    return 1 << max(0, math.ceil(math.log2(max(points, 1) / _LEAF_SIZE)))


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


@kernel
def _link_costs(scalars: np.recarray, ground_m: Floats) -> Floats:
    costs = np.empty(len(ground_m))
    for i in range(len(ground_m)):
        costs[i] = exact_link_cost(scalars[0], ground_m[i])
    return costs
