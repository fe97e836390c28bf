"""How long a hover lasts, given when each of its users has finished sending."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics

TASK = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in ("bits", "work_s", "send_s", "slope_w")]
        + [(name, np.float64) for name in ("power_w", "snr_per_w", "fastest_s", "slowest_s")],
    )
)
"""One user at one hover. The last three fields are for power control."""

EXACT = 1e-13
ROUNDING = 1e-9
"""The share by which rounding errors may pass a limit."""
_LEAST_STEP = 1e-15


def new_tasks(count: int) -> np.recarray:
    return np.zeros(count, TASK).view(np.recarray)


@inlined
def connecting_s(p: Physics, count: int) -> float:
    """What a hover's users take to connect: one after another under turns, and otherwise all at once."""
    return p.connect_s * (count if p.turns else min(count, 1))


@inlined
def busy_s(p: Physics, tasks: np.recarray, count: int, tolerance: float) -> float:
    """What they take to send and to compute."""
    if not p.turns:
        return finish_time(tasks, count, tolerance)
    seconds = 0.0
    for i in range(count):
        seconds += tasks[i].send_s + tasks[i].work_s
    return seconds


@inner
def finish_time(tasks: np.recarray, count: int, tolerance: float) -> float:
    """When the last task ends under the best CPU split. It errs downwards, by about `tolerance` seconds a second."""
    finish = work = weighted_send = 0.0
    for i in range(count):
        task = tasks[i]
        finish = max(finish, task.send_s + task.work_s)
        work += task.work_s
        weighted_send += task.work_s * task.send_s
    if work == 0 or finish == math.inf:
        return finish
    finish = max(finish, work + weighted_send / work)
    # Newton's method on 1 / (CPU needed), which is concave and nearly straight, so it climbs without overshooting.
    for _ in range(50):
        needed = slope = 0.0
        for i in range(count):
            task = tasks[i]
            if task.work_s > 0:
                per_second = 1 / max(finish - task.send_s, task.work_s)
                needed += task.work_s * per_second
                slope += task.work_s * per_second * per_second
        if needed <= 1:
            break
        finish += max(needed * (needed - 1) / slope, _LEAST_STEP * finish)
        # This bounds the error. The step does not: it is small wherever a tiny task is the last to arrive.
        if work * (needed - 1) <= tolerance * finish:
            break
    return finish


@inner
def whole_steps(p: Physics, seconds: float) -> float:
    """Round a duration up to the autopilot's step."""
    if p.hold_step_s == 0:
        return seconds
    return np.ceil(seconds * (1 - ROUNDING) / p.hold_step_s) * p.hold_step_s
