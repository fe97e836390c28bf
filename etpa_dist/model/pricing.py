"""The exact price of a layout: durations, powers, CPU shares and energy."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inner, kernel
from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.geometry import ground_distances, route_lengths, users_by_hover, users_per_hover
from etpa_dist.model.plan import Energy, Layout, Plan
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cpu import EXACT, ROUNDING, finish_time, new_tasks, whole_steps
from etpa_dist.model.service.power import control_power
from etpa_dist.model.service.radio import send_time, send_times, snr_per_watt

_POWER_TOLERANCE = 1e-10
_BISECTIONS = 36


class Service(NamedTuple):
    """Per hover, then per user."""

    duration_s: Floats
    users_j: Floats
    tx_power_w: Floats
    cpu_ghz: Floats


def price(problem: Problem, layout: Layout) -> Plan:
    """The cheapest plan with this layout, which must serve every user. `audit.violations` says if it is feasible."""
    service = serve(problem, layout, second_prices(problem, layout))
    energy = energy_of(problem, layout, service.duration_s, service.tx_power_w)
    return Plan(layout, service.duration_s, service.tx_power_w, service.cpu_ghz, energy)


def energy_of(problem: Problem, layout: Layout, duration_s: Floats, tx_power_w: Floats) -> Energy:
    p = problem.physics
    send_s = send_times(problem.scalars, problem.bits, ground_distances(problem, layout), np.array(tx_power_w))
    return Energy(
        flight=float(p.flight_j_per_m * route_lengths(problem, layout).sum()),
        hover=float(p.hover_w * duration_s.sum()),
        fixed=float(p.fixed_j * layout.routes),
        users=float(p.user_weight * (tx_power_w * send_s).sum()),
    )


def battery_use(problem: Problem, layout: Layout, duration_s: Floats) -> Floats:
    """The joules that each route draws."""
    hovering_s = np.bincount(layout.route_of, duration_s, layout.routes)
    return problem.physics.flight_j_per_m * route_lengths(problem, layout) + problem.physics.hover_w * hovering_s


def stored_bits(problem: Problem, layout: Layout) -> Floats:
    return np.bincount(layout.route_of[layout.hover_of], problem.bits, layout.routes).astype(np.float64)


def serve(problem: Problem, layout: Layout, second_price: Floats) -> Service:
    """Serve each hover's users. Under power control, `second_price` is what a second costs at each hover."""
    hovers = len(layout.hover_xy)
    service = Service(np.zeros(hovers), np.zeros(hovers), np.zeros(problem.size), np.zeros(problem.size))
    tasks = new_tasks(int(users_per_hover(layout).max(initial=0)))
    _serve(problem, ground_distances(problem, layout), *users_by_hover(layout), second_price, tasks, service)
    return service


def second_prices(problem: Problem, layout: Layout) -> Floats:
    """For each hover, the price of a second at which power control makes the best use of its route's battery."""
    p = problem.physics
    prices = np.full(len(layout.hover_xy), p.hover_w)
    if p.power_control and p.battery_j < math.inf and p.hover_w > 0:
        short = _spare_j(problem, layout, serve(problem, layout, prices).duration_s) < 0
        if short.any():
            prices[short[layout.route_of]] = _rationing_prices(*_only_routes(problem, layout, short))
    return prices


def _rationing_prices(problem: Problem, layout: Layout) -> Floats:
    """The hovers' prices on routes whose battery binds."""
    route_of, hover_w = layout.route_of, problem.physics.hover_w

    def durations(route_prices: Floats) -> Floats:
        return serve(problem, layout, route_prices[route_of]).duration_s

    low, high = np.full(layout.routes, hover_w), np.full(layout.routes, math.inf)
    for _ in range(_BISECTIONS):
        # On 1 / price, which reaches infinity.
        middle = 2 / (1 / low + 1 / high)
        fitting = _spare_j(problem, layout, durations(middle)) >= 0
        low, high = np.where(fitting, low, middle), np.where(fitting, middle, high)
    # Like hovers give up a hold step at the same price. As many as the battery allows keep it.
    rationed = durations(high)
    extra_j = np.concatenate(([0.0], np.cumsum(hover_w * np.maximum(durations(low) - rationed, 0.0))))
    affordable = extra_j[1:] - extra_j[layout.route_start[route_of]] <= _spare_j(problem, layout, rationed)[route_of]
    return np.where(affordable, low[route_of], high[route_of])


def _spare_j(problem: Problem, layout: Layout, duration_s: Floats) -> Floats:
    return problem.physics.battery_j * (1 + ROUNDING) - battery_use(problem, layout, duration_s)


def _only_routes(problem: Problem, layout: Layout, chosen: np.ndarray) -> tuple[Problem, Layout]:
    hovers = chosen[layout.route_of]
    users = np.flatnonzero(hovers[layout.hover_of])
    route_start = np.concatenate(([0], np.cumsum(np.diff(layout.route_start)[chosen])))
    hover_of = (np.cumsum(hovers) - 1)[layout.hover_of[users]]
    return problem.subset(users), Layout(layout.hover_xy[hovers], route_start, hover_of)


@inner
def serve_at_full_power(p: Physics, tasks: np.recarray, count: int) -> tuple[float, float]:
    """Set the tasks' send times from their `snr_per_w`. Returns the hover's duration and its users' joules."""
    sending_s = 0.0
    for i in range(count):
        task = tasks[i]
        task.power_w = p.max_power_w
        task.send_s = send_time(p, task.bits, p.max_power_w * task.snr_per_w)
        sending_s += task.send_s
    return whole_steps(p, finish_time(tasks, count, EXACT)), p.user_weight * p.max_power_w * sending_s


@kernel
def _serve(
    problem: Problem, ground_m: Floats, users: Ints, start: Ints, prices: Floats, tasks: np.recarray, out: Service
) -> None:
    p = problem.scalars[0]
    for hover in range(len(start) - 1):
        count = start[hover + 1] - start[hover]
        for i in range(count):
            user, task = users[start[hover] + i], tasks[i]
            task.bits, task.work_s = problem.bits[user], problem.work_s[user]
            task.snr_per_w = snr_per_watt(p, ground_m[user])
        if p.power_control:
            duration, joules = control_power(p, tasks, count, prices[hover], _POWER_TOLERANCE)
        else:
            duration, joules = serve_at_full_power(p, tasks, count)
        out.duration_s[hover], out.users_j[hover] = duration, joules
        # A hair late, or the rounding error in a tiny task's share would be taken from the others.
        finish, shares = finish_time(tasks, count, EXACT) * (1 + 10 * EXACT), 0.0
        for i in range(count):
            shares += _cpu_share(tasks[i], finish)
        for i in range(count):
            user = users[start[hover] + i]
            out.tx_power_w[user] = tasks[i].power_w
            out.cpu_ghz[user] = _cpu_share(tasks[i], finish) / max(shares, 1.0) * p.cpu_hz / 1e9


@inner
def _cpu_share(task: np.record, finish_s: float) -> float:
    return task.work_s / max(finish_s - task.send_s, task.work_s) if task.work_s > 0 else 0.0
