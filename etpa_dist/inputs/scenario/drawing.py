"""Users drawn at random."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.schema import UserKeys
from etpa_dist.scenario.scenario import Users
from etpa_dist.scenario.values import Area


def draw_users(keys: UserKeys, area_m: Area | None) -> Users:
    if keys.count is None:
        raise InputError("there are no users: set users.file to read them, or users.count to draw them")
    # Separate streams, so that a larger count keeps the users of a smaller one.
    places, sizes = np.random.default_rng(keys.seed).spawn(2)
    low, high = _box(keys, area_m)
    if keys.layout == "uniform":
        xy = places.uniform(low, high, (keys.count, 2))
    else:
        xy = low + _clustered(places, keys, keys.count, high - low)
    if keys.data_range_mbit is not None:
        data = sizes.uniform(*keys.data_range_mbit, keys.count)
    elif keys.data_mbit is not None:
        data = np.full(keys.count, keys.data_mbit)
    else:
        raise InputError("drawn users need data sizes: set users.data_range_mbit = [least, most], or users.data_mbit")
    return Users(numbered(keys.count), xy, data)


def numbered(count: int) -> list[str]:
    return list(map(str, range(1, count + 1)))


def _box(keys: UserKeys, area_m: Area | None) -> tuple[Floats, Floats]:
    if keys.span_m is not None:
        middle = np.zeros(2) if area_m is None else np.mean(area_m, axis=0)
        return middle - keys.span_m / 2, middle + keys.span_m / 2
    if area_m is None:
        raise InputError("drawn users need a place: set users.span_m, the side of a square, or site.area_m")
    return np.array(area_m[0]), np.array(area_m[1])


def _clustered(rng: np.random.Generator, keys: UserKeys, count: int, size: Floats) -> Floats:
    """Normal clusters in the box from 0 to `size`."""
    clusters = keys.clusters or math.ceil(math.sqrt(count) / 3)
    sd_m = keys.cluster_sd_m or size.max() / (6 * math.sqrt(clusters))
    centres = rng.uniform(0, size, (clusters, 2))
    xy = centres[rng.integers(clusters, size=count)] + rng.normal(0, sd_m, (count, 2))
    # Mirrored at the edges: clipping would pile users on one spot.
    return np.abs(np.mod(xy + size, np.maximum(2 * size, 1e-300)) - size)
