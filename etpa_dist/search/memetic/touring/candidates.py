"""The stops that a stop may be joined to."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from etpa_dist.arrays import Floats, Ints


def candidates(xy: Floats, count: int) -> Ints:
    """A row a stop, nearest first. Its Delaunay neighbours are preferred, since they lead out of its cluster too."""
    stops = np.arange(len(xy))
    # Stops on one spot or on one line have no triangulation.
    points = xy - xy.mean(axis=0)
    points += np.random.default_rng(0).uniform(0, 1e-6 * (np.ptp(points) + 1), points.shape)
    start, adjacent = Delaunay(points, qhull_options="QJ").vertex_neighbor_vertices
    nearest = KDTree(points).query(points, count + 1)[1][:, 1:]
    stop = np.concatenate((stops.repeat(np.diff(start)), stops.repeat(count)))
    other = np.concatenate((adjacent, nearest.ravel()))
    _, first = np.unique(stop * len(xy) + other, return_index=True)
    stop, other, is_filler = stop[first], other[first], first >= len(adjacent)
    distance = np.hypot(*(xy[stop] - xy[other]).T)
    chosen = np.lexsort((distance, is_filler, stop))[np.searchsorted(stop, stops)[:, None] + np.arange(count)]
    return other[np.take_along_axis(chosen, np.argsort(distance[chosen], axis=1, kind="stable"), axis=1)]
