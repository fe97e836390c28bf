"""Serve all hovers of a layout, each at the price that `cost.py` gives it."""

from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner, kernel
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cost import price_hover
from etpa_dist.model.service.cpu import EXACT, TASK, finish_time
from etpa_dist.model.service.radio import given_heights, height_over, send_time, snr_per_watt

_POWER_TOLERANCE = 1e-10
_NOBODY = -1


class Service(NamedTuple):
    """By hover."""

    users: Ints
    bits: Floats
    duration_s: Floats
    users_j: Floats


class Shares(NamedTuple):
    """By user."""

    tx_power_w: Floats
    cpu_ghz: Floats


_NO_SHARES = Shares(np.empty(0), np.empty(0))


def serve_hovers(
    problem: Problem,
    hover_of: Ints,
    ground_m: Floats,
    second_price: Floats,
    shares: Shares = _NO_SHARES,
    height_m: Floats | None = None,
) -> Service:
    """Price all hovers exactly, and fill in `shares` if they are given. Users who have no hover are passed over.

    `second_price` has a value for each hover: under power control, what a second of it costs.
    """
    hovers = len(second_price)
    service = Service(np.zeros(hovers, np.int64), np.zeros(hovers), np.zeros(hovers), np.zeros(hovers))
    _serve_hovers(problem, hover_of, ground_m, given_heights(height_m), second_price, service, shares)
    return service


@kernel
def _serve_hovers(
    problem: Problem,
    hover_of: Ints,
    ground_m: Floats,
    height_m: Floats,
    second_price: Floats,
    out: Service,
    shares: Shares,
) -> None:
    p = problem.scalars[0]
    first, following = np.empty(len(out.users), np.int64), np.empty(len(hover_of), np.int64)
    tasks: Any = np.empty(_list_users(hover_of, first, following, out.users), TASK)
    for hover in range(len(first)):
        user, count = first[hover], out.users[hover]
        for i in range(count):
            snr_per_w = snr_per_watt(p, ground_m[user], height_over(p, height_m, user))
            _set_task(p, tasks[i], problem.bits[user], problem.work_s[user], snr_per_w)
            out.bits[hover] += problem.bits[user]
            user = following[user]
        out.duration_s[hover], out.users_j[hover] = price_hover(
            p, tasks, count, second_price[hover], EXACT, _POWER_TOLERANCE
        )
        if len(shares.cpu_ghz):
            _write_shares(p, tasks, count, first[hover], following, shares)


@inner
def _list_users(hover_of: Ints, first: Ints, following: Ints, counts: Ints) -> int:
    """Link each hover's users in the scenario's order, and count them. Returns the largest count."""
    for hover in range(len(first)):
        first[hover] = _NOBODY
    most = 0
    for user in range(len(hover_of) - 1, -1, -1):
        hover = hover_of[user]
        if hover >= 0:
            following[user], first[hover] = first[hover], user
            counts[hover] += 1
            most = max(most, counts[hover])
    return most


@inlined
def _set_task(p: Physics, task: np.record, bits: float, work_s: float, snr_per_w: float) -> None:
    task.bits, task.work_s, task.snr_per_w = bits, work_s, snr_per_w
    task.power_w = p.max_power_w
    task.send_s = send_time(p, bits, p.max_power_w * task.snr_per_w)


@inner
def _write_shares(p: Physics, tasks: np.recarray, count: int, user: int, following: Ints, shares: Shares) -> None:
    # A hair late, or the rounding error in a tiny task's share would be taken from the others.
    finish_s, total = finish_time(tasks, count, EXACT) * (1 + 10 * EXACT), 0.0
    for i in range(count):
        total += _cpu_share(tasks[i], finish_s)
    for i in range(count):
        share = 1.0 if p.turns else _cpu_share(tasks[i], finish_s) / max(total, 1.0)
        shares.tx_power_w[user] = tasks[i].power_w
        shares.cpu_ghz[user] = share * p.cpu_hz / 1e9
        user = following[user]


@inner
def _cpu_share(task: np.record, finish_s: float) -> float:
    return task.work_s / max(finish_s - task.send_s, task.work_s) if task.work_s > 0 else 0.0
