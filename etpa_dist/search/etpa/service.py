"""Hovers with their users: what each costs, and which break a limit."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inner, kernel
from etpa_dist.model.arrays import Flags, Floats, Ints
from etpa_dist.model.pricing import serve_at_full_power
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cpu import ROUNDING, new_tasks
from etpa_dist.model.service.radio import snr_per_watt
from etpa_dist.search.etpa.nearest import columns, nearest_of, without_twins

USERS, SECONDS, BITS, USERS_J = range(4)


class Served(NamedTuple):
    """A deployment after association, at full transmit power."""

    xy: Floats
    hover_of: Ints
    load: Floats
    """A row a hover: `USERS`, `SECONDS`, `BITS`, `USERS_J`."""
    broken: Flags
    """The hovers that break a limit even with a UAV to themselves."""


class Association:
    """Gives each user to its nearest hover and, if it prunes, drops hovers that are left without one."""

    def __init__(self, problem: Problem, prunes: bool) -> None:
        self.problem = problem
        self._prunes = prunes
        self._users = columns(problem.xy)
        self._tasks = new_tasks(problem.size)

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
        served = Served(xy, hover_of, np.zeros((len(xy), 4)), np.zeros(len(xy), np.bool_))
        _serve(self.problem, served, np.zeros(len(xy), np.int64), np.empty(len(hover_of), np.int64), self._tasks)
        return served


@inner
def within(value: float, limit: float) -> bool:
    return value <= limit * (1 + ROUNDING) and value < math.inf


@inner
def from_depot(p: Physics, xy: Floats, hover: int) -> float:
    return math.sqrt((xy[hover, 0] - p.depot_x) ** 2 + (xy[hover, 1] - p.depot_y) ** 2)


@inner
def route_fits(p: Physics, metres: float, seconds: float, bits: float) -> bool:
    return within(p.flight_j_per_m * metres + p.hover_w * seconds, p.battery_j) and within(bits, p.storage_bits)


@kernel
def _serve(problem: Problem, served: Served, first: Ints, following: Ints, tasks: np.recarray) -> None:
    """`first` and `following` become a linked list of each hover's users."""
    p, xy = problem.scalars[0], served.xy
    for user in range(len(following) - 1, -1, -1):
        hover = served.hover_of[user]
        following[user], first[hover] = first[hover], user
        served.load[hover, USERS] += 1
    for hover in range(len(xy)):
        load, user = served.load[hover], first[hover]
        count = int(load[USERS])
        fits = count <= p.max_users
        for i in range(count):
            ground = math.sqrt((problem.xy[user, 0] - xy[hover, 0]) ** 2 + (problem.xy[user, 1] - xy[hover, 1]) ** 2)
            fits &= within(ground, problem.reach[user])
            task = tasks[i]
            task.bits, task.work_s, task.snr_per_w = problem.bits[user], problem.work_s[user], snr_per_watt(p, ground)
            load[BITS] += task.bits
            user = following[user]
        if fits and count:
            load[SECONDS], load[USERS_J] = serve_at_full_power(p, tasks, count)
            round_trip = 2 * from_depot(p, xy, hover)
            fits = within(load[SECONDS], p.max_hover_s) and route_fits(p, round_trip, load[SECONDS], load[BITS])
        served.broken[hover] = not fits
