"""Each point's nearest others, nearest first: exactly, or nearly so in a fraction of the time."""

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats
from etpa_dist.jit import kernel
from etpa_dist.search.memetic.state.tree import Points, middles, with_cuts

_LEAF, _LEAVES_SEARCHED = 16, 12
_CANDIDATES = _LEAF * _LEAVES_SEARCHED
_SLOT_BITS = 255
"""The last bits of a distance make way for the candidate's slot, so that one integer sorts both."""
_TAKEN, _FARTHEST = -1, 2**31 - 1


def nearest_points(points: Floats, count: int) -> np.ndarray:
    if len(points) == 1:
        return np.zeros((1, 1), np.int32)
    points = _apart(points)
    tree = KDTree(points, leafsize=24, compact_nodes=False, balanced_tree=False)
    lists = np.empty((len(points), min(count, len(points) - 1)), np.int32)
    for first in range(0, len(points), 50_000):
        batch = tree.indices[first : first + 50_000]
        lists[batch] = tree.query(points[batch], k=lists.shape[1] + 1)[1][:, 1:]
    return lists


def near_points(points: Floats, count: int) -> np.ndarray:
    """The nearest among those in the nearest leaves of a k-d tree. A region needs its lists anew in every epoch."""
    if len(points) <= _CANDIDATES:
        return nearest_points(points, count)
    tree, start = Points.of(np.pad(_apart(points), ((0, 0), (0, 3 - points.shape[1])))), np.array([0, len(points)])
    while (is_large := np.diff(start) > _LEAF).any():
        middle = middles(start, _LEAF)
        tree.halve(start, middle, np.full(len(middle), points.shape[1]))
        start = with_cuts(start, middle, is_large)
    centres = np.add.reduceat(tree.coordinates, start[:-1]) / np.diff(start)[:, None]
    leaves = KDTree(centres, balanced_tree=False).query(centres, k=_LEAVES_SEARCHED)[1]
    lists, squares = np.empty((len(points), count), np.int32), np.empty(_CANDIDATES, np.float32)
    _fill_lists(tree, leaves, squares, squares.view(np.int32), lists)
    return lists


def _apart(points: Floats) -> Floats:
    """A k-d tree cannot split points that coincide, and would give them all the same few neighbours."""
    return points + np.random.default_rng(0).uniform(0, 1e-7 * (np.ptp(points) + 1), points.shape)


@kernel
def _fill_lists(tree: Points, leaves: np.ndarray, squares: np.ndarray, keys: np.ndarray, lists: np.ndarray) -> None:
    """`keys` is a view of `squares`. The inner loops have no branch, so the processor takes many slots at once."""
    points, order = tree
    offsets, candidates = np.empty((3, _CANDIDATES), np.float32), np.empty(_CANDIDATES, np.int64)
    for leaf in range(len(leaves)):
        origin = leaf * _LEAF
        for slot in range(_CANDIDATES):
            point = leaves[leaf, slot // _LEAF] * _LEAF + slot % _LEAF
            candidates[slot] = point
            for axis in range(3):
                offsets[axis, slot] = points[point, axis] - points[origin, axis] if point < len(points) else np.inf
        for point in range(origin, min(origin + _LEAF, len(points))):
            x = np.float32(points[point, 0] - points[origin, 0])
            y = np.float32(points[point, 1] - points[origin, 1])
            z = np.float32(points[point, 2] - points[origin, 2])
            for slot in range(len(squares)):
                dx, dy, dz = offsets[0, slot] - x, offsets[1, slot] - y, offsets[2, slot] - z
                squares[slot] = dx * dx + dy * dy + dz * dz
            for slot in range(len(keys)):
                keys[slot] = _TAKEN if candidates[slot] == point else keys[slot] & ~_SLOT_BITS | slot
            last = np.int32(_TAKEN)
            for rank in range(lists.shape[1]):
                least = np.int32(_FARTHEST)
                for slot in range(len(keys)):
                    least = min(least, keys[slot] if keys[slot] > last else np.int32(_FARTHEST))
                lists[order[point], rank], last = order[candidates[least & _SLOT_BITS]], least
