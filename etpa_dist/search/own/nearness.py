"""How far layouts are from nearest association. It counts what `model/audit.py` puts into words.

Users are sorted once, along a slant. Each hover is measured against the strip of users that it could be nearest to.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.problem import MIN_HOVER_SPACING_M
from etpa_dist.search.etpa.nearest import along_slant, squared_gap
from etpa_dist.search.own.stack import Stack

_BLOCK = 16
"""Strips are whole blocks of users, which the processor takes at once."""


class _Users(NamedTuple):
    """In the order of their keys. `x` and `y` are filled up to a whole block."""

    x: Floats
    y: Floats
    number: Ints
    first_on_spot: Ints
    least_key: float
    bins_per_m: float
    before_bin: Ints
    """How many users come before each of some even bins of the key."""


class _Hovers(NamedTuple):
    xy: Floats
    key: Floats
    is_serving: Flags
    start: Ints
    """Of each layout."""


class Nearness:
    def __init__(self, xy: Floats, tolerance_m: float) -> None:
        _, first, spot = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
        index = along_slant(xy).argsort()
        key, bins = along_slant(xy[index]), len(xy)
        x, y = (np.pad(column, (0, -len(xy) % _BLOCK)) for column in xy[index].T)
        bins_per_m = bins / (key[-1] - key[0] + 1.0)
        before_bin = np.searchsorted(((key - key[0]) * bins_per_m).astype(np.int64), np.arange(bins + 1))
        self._users = _Users(x, y, index, first[spot][index], key[0], bins_per_m, before_bin)
        self._tolerance_m = tolerance_m

    def faults(self, stack: Stack, is_serving: Flags, ground_m: Floats) -> Floats:
        """By layout: users who have a nearer hover than their own, and hovers that stand on each other."""
        xy, faults = stack.layout.hover_xy, np.zeros(len(stack.routes))
        hovers = _Hovers(xy, along_slant(xy), is_serving, stack.hover_start)
        _count(self._users, hovers, stack.layout.hover_of, ground_m, self._tolerance_m, faults)
        return faults


@kernel
def _count(
    users: _Users, hovers: _Hovers, hover_of: Ints, ground_m: Floats, tolerance_m: float, faults: Floats
) -> None:
    own, squared_to_other = np.zeros(len(users.x), np.int64), np.empty(len(users.x))
    may_have_twin = np.zeros(len(hovers.key), np.bool_)
    for layout in range(len(faults)):
        first, farthest_m = layout * len(users.number), 0.0
        for i, user in enumerate(users.number):
            own[i], squared_to_other[i] = hover_of[first + user], math.inf
            farthest_m = max(farthest_m, ground_m[first + user] * (own[i] >= 0))
        for hover in range(hovers.start[layout], hovers.start[layout + 1]):
            if hovers.is_serving[hover]:  # a waypoint is near to nobody
                _measure(users, hovers, hover, farthest_m + 2 * MIN_HOVER_SPACING_M, own, squared_to_other)
        for i, user in enumerate(users.number):
            if own[i] >= 0:
                margin_m = math.sqrt(squared_to_other[i]) - ground_m[first + user]
                faults[layout] += margin_m < -tolerance_m or own[i] != hover_of[first + users.first_on_spot[i]]
                may_have_twin[own[i]] |= margin_m < 2 * MIN_HOVER_SPACING_M
        for hover in range(hovers.start[layout], hovers.start[layout + 1]):
            faults[layout] += may_have_twin[hover] and _has_twin(hovers, layout, hover)


@inner
def _measure(users: _Users, hovers: _Hovers, hover: int, radius_m: float, own: Ints, squared_to_other: Floats) -> None:
    x, y, key = hovers.xy[hover, 0], hovers.xy[hover, 1], hovers.key[hover] - users.least_key
    last_bin = len(users.before_bin) - 2.0
    low = users.before_bin[int(min(max((key - radius_m) * users.bins_per_m, 0.0), last_bin))]
    high = users.before_bin[int(min(max((key + radius_m) * users.bins_per_m, 0.0), last_bin)) + 1]
    # With signed indices, which may count from the end, the loop would not be vectorised.
    for i in range(np.uint64(low - low % _BLOCK), np.uint64(high + -high % _BLOCK)):
        squared, least = (users.x[i] - x) ** 2 + (users.y[i] - y) ** 2, squared_to_other[i]
        squared_to_other[i] = squared if (squared < least) & (own[i] != hover) else least


@inner
def _has_twin(hovers: _Hovers, layout: int, hover: int) -> bool:
    near = 0
    for other in range(hovers.start[layout], hovers.start[layout + 1]):
        near += hovers.is_serving[other] & (squared_gap(hovers.xy, hover, other) < MIN_HOVER_SPACING_M**2)
    return near > 1
