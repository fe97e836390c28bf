"""Users in the order of a k-d tree, and its boxes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.state.records import BOX

_LEAF_SIZE = 12


def working_order(problem: Problem) -> Ints:
    """An order of the users in which neighbours are mostly near each other in memory too."""
    return tree_order(problem.xy) if problem.physics.nearest else KDTree(problem.xy, balanced_tree=False).indices


def tree_order(xy: Floats) -> Ints:
    """An order of points in which the boxes of a balanced k-d tree are slices."""
    points, boxes = Points.of(xy), 1
    while boxes < _leaves(len(xy)):
        cuts = np.arange(2 * boxes + 1) * len(xy) // (2 * boxes)
        points.halve(cuts[::2], cuts[1::2])
        boxes *= 2
    return points.order


class Points(NamedTuple):
    """Points that are sorted into ever smaller slices, in place."""

    coordinates: Floats
    order: Ints
    """Where each came from."""

    @classmethod
    def of(cls, coordinates: Floats) -> "Points":
        return cls(np.array(coordinates, np.float64, order="C"), np.arange(len(coordinates)))

    def halve(self, start: Ints, middle: Ints, axes: Ints | None = None) -> None:
        """Part each slice `start[k]:start[k + 1]` at `middle[k]`, across the widest of its first `axes[k]` axes."""
        axes = np.full(len(middle), self.coordinates.shape[1]) if axes is None else axes
        _halve(self.coordinates, self.order, np.array(start), np.array(middle), axes)


def middles(start: Ints, leaf: int) -> Ints:
    """Where to halve each slice so that all leaves but the last are full. One that fits a leaf gets its start."""
    return start[:-1] + -(-np.diff(start) // leaf) // 2 * leaf


def with_cuts(start: Ints, middle: Ints, is_cut: Flags) -> Ints:
    """The starts of the slices, once those that are marked have been cut at their middles."""
    return np.insert(start, np.flatnonzero(is_cut) + 1, middle[is_cut])


@kernel
def _halve(points: Floats, order: Ints, start: Ints, middle: Ints, axes: Ints) -> None:
    for k in range(len(middle)):
        first, last = start[k], start[k + 1] - 1
        if first < middle[k] <= last:
            _select(points, order, first, last, middle[k], _widest(points, first, last, axes[k]))


@inner
def _widest(points: Floats, first: int, last: int, axes: int) -> int:
    widest, most = 0, 0.0
    for axis in range(axes):
        low = high = points[first, axis]
        for i in range(first + 1, last + 1):
            low, high = min(low, points[i, axis]), max(high, points[i, axis])
        if high - low > most:
            widest, most = axis, high - low
    return widest


@inner
def _select(points: Floats, order: Ints, first: int, last: int, middle: int, axis: int) -> None:
    """Hoare's selection: afterwards no point before `middle` lies beyond one from there on."""
    while first < last:
        pivot, i, j = points[middle, axis], first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for column in range(points.shape[1]):
                    points[i, column], points[j, column] = points[j, column], points[i, column]
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j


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
