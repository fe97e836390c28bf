"""Lloyd's k-means, which `kmeans-etpa` has in place of DEC."""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import kernel
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.nearest import columns, label_nearest
from etpa_dist.search.etpa.sampling import shuffle_front
from etpa_dist.search.rng import RngState

_MAX_ITERATIONS = 100
_MAX_STARTS = 10


def cluster_by_kmeans(settings: EtpaSettings, xy: Floats, most_groups: int, rng: RngState) -> Ints:
    size, k = len(xy), min(settings.kmeans_k, most_groups, len(xy))
    # Lloyd's steps can empty a group. Evolution would seize on that rare accident, and fly fewer than k UAVs.
    for _ in range(_MAX_STARTS):
        label = np.arange(size)
        _lloyd(columns(xy), np.empty((k, 2)), np.zeros((k, 3)), np.empty(size), label, rng)
        if np.bincount(label, minlength=k).all():
            break
    return label


@kernel
def _lloyd(points: Floats, centres: Floats, sums: Floats, squared: Floats, label: Ints, rng: RngState) -> None:
    """`label` comes in counting from 0, and is first used to pick the hovers to start from."""
    shuffle_front(label, len(centres), rng)
    for k in range(len(centres)):
        centres[k, 0], centres[k, 1] = points[0, label[k]], points[1, label[k]]
    for _ in range(_MAX_ITERATIONS):
        label_nearest(points, centres, len(centres), squared, label)
        for i in range(len(label)):
            row = sums[label[i]]
            row[0], row[1], row[2] = row[0] + points[0, i], row[1] + points[1, i], row[2] + 1
        moved = False
        for k in range(len(centres)):
            if sums[k, 2] > 0:
                x, y = sums[k, 0] / sums[k, 2], sums[k, 1] / sums[k, 2]
                moved |= x != centres[k, 0] or y != centres[k, 1]
                centres[k, 0], centres[k, 1] = x, y
            sums[k, 0] = sums[k, 1] = sums[k, 2] = 0.0
        if not moved:
            return
