"""What a hover costs, by the model's physics with the radio link taken from a table."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.service.cpu import ROUNDING, finish_time, whole_steps
from etpa_dist.model.service.power import control_power
from etpa_dist.model.service.radio import send_time, snr_per_watt
from etpa_dist.search.memetic.annealing.records import NONE, Work, norm

TOLERANCE = 1e-5
_POWER_TOLERANCE = 1e-6
_POWER_EFFORT = 15


@inner
def quote(w: Work, h: int, x: float, y: float, leaving: int, joining: int) -> tuple[float, float, float]:
    """Drain, service and fault of hover h, were it at this point with one user less and one more. Any may be NONE."""
    count, fault = 0, 0.0
    u = NONE if h == NONE else w.hovers[h].first
    while u != NONE:
        if u != leaving:
            fault += _add_task(w, count, w.users[u], x, y)
            count += 1
        u = w.users[u].next
    if joining != NONE:
        fault += _add_task(w, count, w.users[joining], x, y)
        count += 1
    fault += max(0, count - w.p.max_users)
    if w.control.timeless or count == 0:
        w.control.effort += 1 + count // 2
        return 0.0, 0.0, fault
    duration, users_j = _serve(w, count)
    if duration > w.p.max_hover_s * (1 + ROUNDING):
        fault += duration / w.p.max_hover_s
    return w.p.hover_w * duration, w.p.hover_w * duration + users_j, fault


@inlined
def is_in_reach(user: np.record, x: float, y: float) -> bool:
    return (user.x - x) ** 2 + (user.y - y) ** 2 <= (user.reach * (1 + ROUNDING) + ROUNDING) ** 2


@inlined
def link_cost(w: Work, ground_m: float) -> float:
    position = ground_m * w.control.table_per_m
    if position >= len(w.link_table) - 1:
        return exact_link_cost(w.p, ground_m)
    index = np.uint64(position)
    low = w.link_table[index]
    return low + (position - index) * (w.link_table[index + np.uint64(1)] - low)


@inner
def exact_link_cost(p: np.record, ground_m: float) -> float:
    snr = snr_per_watt(p, ground_m)
    return 1 / snr if p.power_control else send_time(p, 1.0, p.max_power_w * snr)


@inlined
def _add_task(w: Work, slot: int, user: np.record, x: float, y: float) -> float:
    """Returns the user's fault."""
    if not w.control.timeless:
        task, cost = w.tasks[slot], link_cost(w, norm(user.x - x, user.y - y))
        task.work_s = user.work_s
        if w.p.power_control:
            task.bits, task.snr_per_w = user.bits, 1 / cost
        else:
            task.send_s = user.bits * cost
    if is_in_reach(user, x, y):
        return 0.0
    return 2 - user.reach / math.sqrt((user.x - x) ** 2 + (user.y - y) ** 2)


@inlined
def _serve(w: Work, count: int) -> tuple[float, float]:
    if w.p.power_control:
        w.control.effort += _POWER_EFFORT * count
        return control_power(w.p, w.tasks, count, w.control.second_price, _POWER_TOLERANCE)
    w.control.effort += 3 + 2 * count
    sending_s = 0.0
    for i in range(count):
        sending_s += w.tasks[i].send_s
    return whole_steps(w.p, finish_time(w.tasks, count, TOLERANCE)), w.p.user_weight * w.p.max_power_w * sending_s
