"""The one owner of a hover's cost: its price, a lower bound on that price, and its slope.

The lower bound is nearly exact. A user sends for `send` seconds, and its task then takes `work` seconds of the whole
CPU. To finish at time t, a hover's users need the share n(t) = sum of work / (t - send) of the CPU, and the hover lasts
until n(t) = 1. Now 1 / n(t) is concave, so it lies under its tangent, and that tangent is the 1 / n(t) of one single
task. The users thus need at least as much as that stand-in. With a user who joins, it gives a quadratic equation.
Under turns the times simply add up.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Amount
from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics
from etpa_dist.model.service.cpu import busy_s, connecting_s, finish_time, whole_steps
from etpa_dist.model.service.power import control_power

_LEAST_NEED = 1e-6
"""Less than this share of the CPU may be a rounding error."""


@inlined
def hovering_j(p: Physics, seconds: Amount) -> Amount:
    """What the battery gives for that long a hover."""
    return p.hover_w * seconds


@inlined
def price_hover(
    p: Physics, tasks: np.recarray, count: int, second_price: float, cpu_tolerance: float, power_tolerance: float
) -> tuple[float, float]:
    """The duration and the users' joules. Tasks need their `send_s`, or under power control their `snr_per_w`."""
    if p.power_control:
        return control_power(p, tasks, count, second_price, power_tolerance)
    sending_s = 0.0
    for i in range(count):
        sending_s += tasks[i].send_s
    return whole_steps(p, connecting_s(p, count) + busy_s(p, tasks, count, cpu_tolerance)), sending_j(p, sending_s)


@inlined
def sending_j(p: Physics, seconds: Amount) -> Amount:
    return p.user_weight * p.max_power_w * seconds


class Sums(NamedTuple):
    """Over some users of a hover, at full power and at its present duration."""

    sending_s: float
    need: float
    """The share of the CPU that they need. Under turns, the seconds that they take to connect and to compute."""
    need_slope: float
    """How fast that falls with a longer duration."""


@inlined
def with_user(p: Physics, sums: Sums, sign: float, duration_s: float, send_s: float, work_s: float) -> Sums:
    """The sums with one user more for a sign of 1, and with one less for -1."""
    if p.turns:
        return Sums(sums.sending_s + sign * send_s, sums.need + sign * (p.connect_s + work_s), 0.0)
    per_second = 1 / max(duration_s - p.connect_s - send_s, work_s, 1e-100)
    need = sign * work_s * per_second
    return Sums(sums.sending_s + sign * send_s, sums.need + need, sums.need_slope + need * per_second)


@inlined
def least_price(
    p: Physics, duration_s: float, everyone: Sums, staying: Sums, joining: tuple[float, float], tolerance: float
) -> tuple[float, float]:
    """No more than `price_hover` gives for the users who stay and one who joins, with that `send_s` and `work_s`."""
    sending_s = staying.sending_s + joining[0]
    if p.turns:
        turn_s = joining[1] + p.connect_s * (joining[0] + joining[1] > 0)
        return whole_steps(p, (sending_s + staying.need + turn_s) * (1 - 2 * tolerance)), sending_j(p, sending_s)
    send_s = work_s = 0.0
    if staying.need > _LEAST_NEED and staying.need_slope > _LEAST_NEED * everyone.need_slope:
        work_s = staying.need * staying.need / staying.need_slope
        send_s = duration_s - p.connect_s - work_s / staying.need
    finish_s = p.connect_s + _finish_of_two(send_s, work_s, joining[0], joining[1])
    return whole_steps(p, finish_s * (1 - 2 * tolerance)), sending_j(p, sending_s)


@inlined
def _finish_of_two(send_s: float, work_s: float, other_send_s: float, other_work_s: float) -> float:
    alone_s, other_alone_s = send_s + work_s, other_send_s + other_work_s
    return (alone_s + other_alone_s + math.sqrt((alone_s - other_alone_s) ** 2 + 4 * work_s * other_work_s)) / 2


@inner
def set_slopes(p: Physics, tasks: np.recarray, count: int, tolerance: float) -> None:
    """Give each task that has been priced its `slope_w`: what one more second of its sending would cost."""
    if p.power_control:
        for i in range(count):
            tasks[i].slope_w = p.user_weight * tasks[i].power_w
        return
    if p.turns:
        for i in range(count):
            tasks[i].slope_w = sending_j(p, 1.0) + hovering_j(p, 1.0)
        return
    finish_s, urgencies = finish_time(tasks, count, tolerance), 0.0
    for i in range(count):
        urgencies += _urgency(tasks[i], finish_s)
    for i in range(count):
        tasks[i].slope_w = sending_j(p, 1.0) + hovering_j(p, _urgency(tasks[i], finish_s) / urgencies)


@inlined
def _urgency(task: np.record, finish_s: float) -> float:
    """How much of a longer send time would lengthen the hover, up to a factor."""
    softness = 0.02 * finish_s + 1e-12
    return (task.work_s + softness) / (finish_s - task.send_s + softness) ** 2
