"""Many layouts laid end to end as one, so that the model prices them all in one call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.plan import UNSERVED, Layout


class Stack(NamedTuple):
    layout: Layout
    """For a problem that repeats its users, once for each layout."""
    hover_start: Ints
    """Layout k has the hovers `hover_start[k]:hover_start[k + 1]`."""
    routes: Ints
    """How many each layout has."""

    def summed_over_users(self, values: np.ndarray) -> Floats:
        return values.reshape(len(self.routes), -1).sum(axis=1)

    def summed_over_hovers(self, values: np.ndarray) -> Floats:
        return np.add.reduceat(values, self.hover_start[:-1])

    def summed_over_routes(self, values: np.ndarray) -> Floats:
        return np.add.reduceat(values, np.cumsum(self.routes) - self.routes)


def stacked(layouts: Sequence[Layout]) -> Stack:
    """Each must have a hover. Only a layout that is alone keeps its vehicles and heights."""
    if len(layouts) == 1:
        return Stack(layouts[0].writable(), np.array([0, len(layouts[0].hover_xy)]), np.array([layouts[0].routes]))
    hover_xy, route_start, hover_of = zip(*layouts, strict=True)
    hover_start = np.cumsum([0, *map(len, hover_xy)])
    routes = np.array([len(starts) - 1 for starts in route_start])
    first_hovers = np.concatenate([starts[:-1] for starts in route_start]) + hover_start[:-1].repeat(routes)
    shifted = np.array(hover_of)
    np.add(shifted, hover_start[:-1, None], out=shifted, where=shifted != UNSERVED)
    layout = Layout(np.concatenate(hover_xy), np.append(first_hovers, hover_start[-1]), shifted.ravel())
    return Stack(layout, hover_start, routes)
