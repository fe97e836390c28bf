"""How far layouts are from nearest association. It counts what `model/audit.py` puts into words."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inlined, kernel
from etpa_dist.model.problem import MIN_HOVER_SPACING_M
from etpa_dist.search.etpa.nearest import along_slant
from etpa_dist.search.own.stack import Stack


class _Points(NamedTuple):
    x: Floats
    y: Floats
    key: Floats
    """Two points are at least as far apart as their keys."""


class Nearness:
    def __init__(self, users_xy: Floats) -> None:
        self._users = _Points(users_xy[:, 0].copy(), users_xy[:, 1].copy(), along_slant(users_xy))
        _, first, spot = np.unique(self._users.x + 1j * self._users.y, return_index=True, return_inverse=True)
        self._first_on_spot = first[spot]

    def faults(self, stack: Stack, is_serving: Flags, radius_m: Floats) -> Floats:
        """By layout: users who have another hover within their radius, and hovers that stand on each other."""
        xy, key = stack.layout.hover_xy, along_slant(stack.layout.hover_xy)
        order = np.concatenate([key[low:high].argsort() for low, high in pairwise(stack.hover_start.tolist())])
        order += stack.hover_start[:-1].repeat(np.diff(stack.hover_start))
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        # A waypoint is near to nobody.
        hovers = _Points(np.where(is_serving, xy[:, 0], np.inf)[order], xy[:, 1][order], key[order])
        faults = np.zeros(len(stack.routes))
        hover_of = stack.layout.hover_of
        _count(self._users, self._first_on_spot, hover_of, radius_m, hovers, place, stack.hover_start, faults)
        return faults


@kernel
def _count(
    users: _Points,
    first_on_spot: Ints,
    hover_of: Ints,
    radius_m: Floats,
    hovers: _Points,
    place: Ints,
    hover_start: Ints,
    faults: Floats,
) -> None:
    """Each layout's hovers are sorted by key, and `place` says where each has gone."""
    for layout in range(len(faults)):
        among, first_user = (hover_start[layout], hover_start[layout + 1]), layout * len(users.x)
        for user in range(len(users.x)):
            hover = hover_of[first_user + user]
            if hover >= 0:
                point = users.x[user], users.y[user], users.key[user]
                is_parted = hover != hover_of[first_user + first_on_spot[user]]
                if is_parted or _has_other(hovers, among, place[hover], point, radius_m[first_user + user]):
                    faults[layout] += 1
        for own in range(among[0], among[1]):
            if _has_other(hovers, among, own, (hovers.x[own], hovers.y[own], hovers.key[own]), MIN_HOVER_SPACING_M):
                faults[layout] += 1


@inlined
def _has_other(
    hovers: _Points, among: tuple[int, int], own: int, point: tuple[float, float, float], radius_m: float
) -> bool:
    """Whether any hover but its own is within the radius of the point. The search runs both ways from its own."""
    x, y, key = point
    for step in (-1, 1):
        other = own + step
        while among[0] <= other < among[1] and (hovers.key[other] - key) * step < radius_m:
            if (hovers.x[other] - x) ** 2 + (hovers.y[other] - y) ** 2 < radius_m * abs(radius_m):
                return True
            other += step
    return False
