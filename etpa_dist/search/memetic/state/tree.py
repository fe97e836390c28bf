"""Users in the order of a k-d tree, and its boxes."""

import math

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.state.records import BOX

_LEAF_SIZE = 12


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
