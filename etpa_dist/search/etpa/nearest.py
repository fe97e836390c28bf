"""Nearest neighbours: users to hovers, hovers to centres, and hovers that stand on each other."""

import math

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inlined, kernel
from etpa_dist.model.problem import MIN_HOVER_SPACING_M

_MOST_PAIRS_TO_SCAN = 3_000_000
# No lattice or street is square to this direction, so sorting along it leaves few ties.
_SLANT_X, _SLANT_Y = math.cos(0.4), math.sin(0.4)


def columns(xy: Floats) -> Floats:
    """All x, then all y, which is how distance loops vectorise."""
    return xy.T.copy()


def along_slant(xy: Floats) -> Floats:
    """A sort key. Two points are at least as far apart as their keys."""
    return xy[:, 0] * _SLANT_X + xy[:, 1] * _SLANT_Y


def nearest_of(points: Floats, centres: Floats) -> Ints:
    """The nearest centre of each point. `points` are `columns`."""
    if points.shape[1] * len(centres) > _MOST_PAIRS_TO_SCAN:
        from scipy.spatial import KDTree

        return KDTree(centres, balanced_tree=False).query(points.T)[1].astype(np.int64)
    label = np.empty(points.shape[1], np.int64)
    _scan(points, centres, np.empty(len(label)), label)
    return label


def without_twins(xy: Floats) -> Ints:
    """The indices of points that stand 1 mm apart, with each other point closer than that to one of them."""
    key = along_slant(xy)
    kept = np.zeros(len(xy), np.bool_)
    _keep_spaced(xy, key, key.argsort(kind="stable"), kept)
    return kept.nonzero()[0]


@inlined
def label_nearest(points: Floats, centres: Floats, count: int, squared: Floats, label: Ints) -> None:
    """Label each of the `points` (as `columns`) with the nearest of the first `count` centres."""
    for i in range(len(label)):
        squared[i], label[i] = math.inf, 0
    for centre in range(count):
        x, y = centres[centre, 0], centres[centre, 1]
        for i in range(len(label)):
            dx, dy = points[0, i] - x, points[1, i] - y
            distance, best, old = dx * dx + dy * dy, squared[i], label[i]
            label[i] = centre if distance < best else old
            squared[i] = min(best, distance)


@inlined
def squared_gap(xy: Floats, a: int, b: int) -> float:
    dx, dy = xy[a, 0] - xy[b, 0], xy[a, 1] - xy[b, 1]
    return dx * dx + dy * dy


@kernel
def _scan(points: Floats, centres: Floats, squared: Floats, label: Ints) -> None:
    label_nearest(points, centres, len(centres), squared, label)


@kernel
def _keep_spaced(xy: Floats, key: Floats, order: Ints, kept: Flags) -> None:
    spacing, count = MIN_HOVER_SPACING_M * 1.001, 0
    for point in order:
        # The front of `order` is reused for the points kept so far.
        back = count - 1
        while back >= 0 and key[point] - key[order[back]] < spacing:
            if squared_gap(xy, point, order[back]) < spacing * spacing:
                break
            back -= 1
        else:
            kept[point], order[count] = True, point
            count += 1
