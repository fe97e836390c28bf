"""The least length of a closed walk from the origin that meets every disc. docs/model.md has the proofs."""

import math

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, QhullError

from etpa_dist.model.arrays import Floats, Ints

_DIRECTIONS = 64
_RASTER = 256
# Leaving discs out keeps every bound true, so these cap the work.
_MOST_TRIANGULATED = 10_000
_MOST_CANDIDATES = 2_000
_PACKING_SIZES = (3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)


def least_walk(xy: Floats, radius: Floats) -> float:
    away = np.hypot(*xy.T) > radius
    if not away.any():
        return 0.0
    xy, radius = xy[away], radius[away]
    typical = float(np.median(radius))
    small = xy[radius <= typical]
    return max(_around(xy, radius), _between_far_discs(xy, radius), _between(small, typical), _sweeping(small, typical))


def _around(xy: Floats, radius: Floats) -> float:
    """Cauchy's formula: the walk is as long as its extents in all directions demand."""
    x, y = xy.T.copy()
    angles = np.linspace(0, 2 * math.pi, _DIRECTIONS, endpoint=False)
    extents = sum((x * math.cos(angle) + y * math.sin(angle) - radius).max(initial=0.0) for angle in angles)
    return 2 * math.sin(math.pi / _DIRECTIONS) * float(extents)


def _between(xy: Floats, radius: float) -> float:
    """The tree bound on many discs of one radius, whose spanning tree lies in their Delaunay triangulation."""
    points = np.vstack(([0.0, 0.0], xy[_at_most(_MOST_TRIANGULATED, len(xy))]))
    try:
        start, heads = Delaunay(points).vertex_neighbor_vertices
    except QhullError:
        return 0.0  # They are on one line, where `_around` suffices.
    tails = np.repeat(np.arange(len(points)), np.diff(start))
    return _tree_bound(tails, heads, np.hypot(*(points[tails] - points[heads]).T) - 2 * radius)


def _between_far_discs(xy: Floats, radius: Floats) -> float:
    """The tree bound on a few discs, each as far as can be from those before it."""
    candidates = _at_most(_MOST_CANDIDATES, len(xy))
    centres, radius = np.append(0, xy[candidates] @ (1, 1j)), np.append(0, radius[candidates])
    chosen, rows, clearance = [0], [], np.full(len(centres), math.inf)
    for _ in range(_PACKING_SIZES[-1]):
        rows.append(np.abs(centres - centres[chosen[-1]]) - radius - radius[chosen[-1]])
        clearance = np.minimum(clearance, rows[-1])
        if clearance.max() <= 0:
            break
        chosen.append(int(clearance.argmax()))
    gaps = np.array(rows)[:, chosen[: len(rows)]]
    pairs = (np.triu_indices(size, 1) for size in {min(size, len(rows)) for size in _PACKING_SIZES} - {1})
    return max((_tree_bound(tails, heads, gaps[tails, heads]) for tails, heads in pairs), default=0.0)


def _tree_bound(tails: Ints, heads: Ints, gaps: Floats) -> float:
    """A round trip is no shorter than the minimum spanning tree plus that tree's longest edge."""
    nodes = max(tails.max(), heads.max()) + 1
    # SciPy takes a weight of zero for no edge.
    graph = coo_array((np.maximum(gaps, 0.0) + 1, (tails, heads)), shape=(nodes, nodes))
    edges = minimum_spanning_tree(graph).data - 1
    return float(edges.sum() + edges.max())


def _sweeping(xy: Floats, radius: float) -> float:
    """The ground within r of a walk of length L is at most 2 r L + pi r^2, and must hold the users' surroundings."""
    corner = xy.min(axis=0) - radius
    cell = (np.ptp(xy, axis=0).max() + 2 * radius) / (_RASTER - 1)
    if cell == 0:
        return 0.0
    empty = np.ones((_RASTER, _RASTER), dtype=bool)
    empty[tuple(((xy - corner) / cell).astype(np.int64).T)] = False
    swath = radius + cell * (np.sort(distance_transform_edt(empty), axis=None) + math.sqrt(2))
    ground = cell**2 * np.arange(1, len(swath) + 1)
    return float(((ground - math.pi * swath**2) / (2 * swath)).max())


def _at_most(most: int, count: int) -> Ints:
    return np.linspace(0, count - 1, min(most, count)).round().astype(np.int64)
