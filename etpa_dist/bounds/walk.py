"""The least flying in round trips from the depots that meet every disc. docs/bound.md has the proofs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, QhullError

from etpa_dist.arrays import Floats, Ints
from etpa_dist.bounds.orders import least_in_any_order
from etpa_dist.model.flight.hops import hops_of_length_m
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import nearest_depots

_DIRECTIONS = 64
_RASTER = 256
_BRANCHINGS_A_SECOND = 6_000
# Leaving discs out keeps every bound true, so these cap the work.
_MOST_DISCS = 100_000
_MOST_TRIANGULATED = 10_000
_MOST_CANDIDATES = 2_000
_MOST_BRANCHINGS = 5_000
_PACKING_SIZES = (3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96)


class Walk(NamedTuple):
    length_m: float
    lost_m: float
    """The cruise metres that its stops add."""


def least_walk(problem: Problem, radius: Floats, seconds: float = 0.0) -> Walk:
    """Each user has a disc of this radius, in which a UAV must stop. About `seconds` of CPU go into trying orders."""
    discs = _at_most(_MOST_DISCS, problem.size)
    xy, radius = problem.xy[discs], radius[discs]
    home_m = from_depots_m(problem, xy) - radius
    away = home_m > 0
    if not away.any():
        return Walk(0.0, 0.0)
    xy, radius, home_m = xy[away], radius[away], home_m[away]
    typical = float(np.median(radius))
    small = radius <= typical
    trees = [*_between_far_discs(xy, radius, home_m), _between(xy[small], typical, home_m[small])]
    length_m = max(
        _around(xy, radius, problem.depot_xy),
        _sweeping(xy[small], typical, len(problem.depots)),
        _in_any_order(xy - problem.depot, radius, seconds) if len(problem.depots) == 1 else 0.0,
        *(float(gaps.sum()) for gaps in trees),
    )
    return Walk(length_m, max(float((hops_of_length_m(problem.physics, gaps) - gaps).sum()) for gaps in trees))


def from_depots_m(problem: Problem, xy: Floats) -> Floats:
    """How far each point is from the nearest."""
    return np.hypot(*(xy - problem.depot_xy[nearest_depots(problem, xy)]).T)


def _around(xy: Floats, radius: Floats, depot_xy: Floats) -> float:
    """Cauchy's formula: the walk is as long as its extents beyond the depots in all directions demand."""
    x, y = xy.T.copy()
    extents = 0.0
    for angle in np.linspace(0, 2 * math.pi, _DIRECTIONS, endpoint=False):
        east, north = math.cos(angle), math.sin(angle)
        extents += max((x * east + y * north - radius).max() - (depot_xy @ (east, north)).max(), 0.0)
    return 2 * math.sin(math.pi / _DIRECTIONS) * float(extents)


def _in_any_order(xy: Floats, radius: Floats, seconds: float) -> float:
    discs = np.column_stack((xy, radius))[_at_most(_MOST_CANDIDATES, len(xy))]
    branchings = int(min(seconds * _BRANCHINGS_A_SECOND, _MOST_BRANCHINGS))
    return least_in_any_order(discs, branchings) if branchings else 0.0


def _between(xy: Floats, radius: float, home_m: Floats) -> Floats:
    """The tree of many discs of one radius, which lies in their Delaunay triangulation and their ways home."""
    chosen = _at_most(_MOST_TRIANGULATED, len(xy))
    points = xy[chosen]
    try:
        start, heads = Delaunay(points - points[0]).vertex_neighbor_vertices
    except QhullError:
        return np.zeros(0)  # They are on one line, where the other bounds suffice.
    tails = np.repeat(np.arange(len(points)), np.diff(start))
    joined = np.flatnonzero(np.diff(start))  # Qhull leaves out a point that coincides with another.
    gaps = np.hypot(*(points[tails] - points[heads]).T) - 2 * radius
    depots = np.full(len(joined), len(points))
    return _tree(np.append(tails, joined), np.append(heads, depots), np.append(gaps, home_m[chosen[joined]]))


def _between_far_discs(xy: Floats, radius: Floats, home_m: Floats) -> Iterator[Floats]:
    """The trees of a few discs, each as far as can be from the depots and from those before it."""
    candidates = _at_most(_MOST_CANDIDATES, len(xy))
    centres, radius, clearance = xy[candidates] @ (1, 1j), radius[candidates], home_m[candidates]
    chosen: list[int] = []
    rows = [clearance]
    while len(rows) < _PACKING_SIZES[-1] and clearance.max() > 0:
        disc = int(clearance.argmax())
        chosen.append(disc)
        rows.append(np.abs(centres - centres[disc]) - radius - radius[disc])
        clearance = np.minimum(clearance, rows[-1])
    # Row 0 is the depots, and column k is the disc of row k + 1.
    gaps = np.array(rows)[:, chosen]
    for size in {min(size, len(rows)) for size in _PACKING_SIZES}:
        tails, heads = np.triu_indices(size, 1)
        yield _tree(tails, heads, gaps[tails, heads - 1])


def _tree(tails: Ints, heads: Ints, gaps: Floats) -> Floats:
    """The gaps of the minimum spanning tree, with its longest twice. Round trips cross gaps that are no shorter."""
    nodes = max(tails.max(), heads.max()) + 1
    # SciPy takes a weight of zero for no edge.
    graph = coo_array((np.maximum(gaps, 0.0) + 1, (tails, heads)), shape=(nodes, nodes))
    edges = minimum_spanning_tree(graph).data - 1
    return np.append(edges, edges.max())


def _sweeping(xy: Floats, radius: float, walks: int) -> float:
    """The ground within r of k walks of length L in all is at most 2 r L + k pi r^2. It holds the users' environs."""
    corner = xy.min(axis=0) - radius
    cell = (np.ptp(xy, axis=0).max() + 2 * radius) / (_RASTER - 1)
    if cell == 0:
        return 0.0
    empty = np.ones((_RASTER, _RASTER), dtype=bool)
    empty[tuple(((xy - corner) / cell).astype(np.int64).T)] = False
    swath = radius + cell * (np.sort(distance_transform_edt(empty), axis=None) + math.sqrt(2))
    ground = cell**2 * np.arange(1, len(swath) + 1)
    return float(((ground - walks * math.pi * swath**2) / (2 * swath)).max())


def _at_most(most: int, count: int) -> Ints:
    return np.linspace(0, count - 1, min(most, count)).round().astype(np.int64)
