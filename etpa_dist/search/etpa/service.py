"""Hovers with their users."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.problem import Problem
from etpa_dist.search.demand import Demand, hover_demand
from etpa_dist.search.etpa.nearest import columns, nearest_of, without_twins


class Served(NamedTuple):
    """A deployment after association, at full transmit power."""

    xy: Floats
    hover_of: Ints
    demand: Demand


class Association:
    """Gives each user to its nearest hover and, if it prunes, drops hovers that are left without one."""

    def __init__(self, problem: Problem, prunes: bool) -> None:
        self.problem = problem
        self._full_power = problem.at_full_power()
        self._prunes = prunes
        self._users = columns(problem.xy)

    def by_nearest(self, xy: Floats) -> Served:
        spaced = without_twins(xy)
        hover_of = spaced[nearest_of(self._users, xy.take(spaced, axis=0))]
        if self._prunes:
            used = np.bincount(hover_of).nonzero()[0]
            number = np.empty(len(xy), np.int64)
            number[used] = np.arange(len(used))
            xy, hover_of = xy.take(used, axis=0), number[hover_of]
        return self.as_given(xy, hover_of)

    def as_given(self, xy: Floats, hover_of: Ints) -> Served:
        return Served(xy, hover_of, hover_demand(self._full_power, xy, hover_of))
