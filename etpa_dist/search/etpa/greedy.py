"""Nearest-neighbour ordering, which `etpa-greedy` has in place of the TSP GA."""

import math

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import kernel
from etpa_dist.search.etpa.nearest import along_slant, squared_gap


def order_greedily(xy: Floats, depot: Floats) -> Ints:
    """From the depot, always to the nearest hover not yet visited."""
    stops = np.concatenate((xy, depot[None]))
    key = along_slant(stops)
    by_key, tour = key.argsort(kind="stable"), np.empty(len(xy), np.int64)
    _walk(stops[by_key], key[by_key], int(by_key.argmax()), np.empty((len(stops), 2), np.int64), tour)
    return by_key[tour]


@kernel
def _walk(xy: Floats, key: Floats, here: int, links: Ints, tour: Ints) -> None:
    """Stops are sorted by `key`, so a search ends where the key alone is too far. `links` skip the visited."""
    for stop in range(len(xy)):
        links[stop, 0], links[stop, 1] = stop - 1, stop + 1 if stop + 1 < len(xy) else -1
    for step in range(len(tour)):
        best, least = here, math.inf
        for side in range(2):
            other = links[here, side]
            if other >= 0:
                links[other, 1 - side] = links[here, 1 - side]
            while other >= 0 and (key[other] - key[here]) ** 2 < least:
                gap = squared_gap(xy, here, other)
                if gap < least:
                    best, least = other, gap
                other = links[other, side]
        tour[step] = here = best
