"""Power control: the transmit powers that make one hover cheapest.

The problem is convex in the send times. At its optimum each user's saving from one more second of sending equals
what that second costs in CPU, and all savings together equal the price of a second of hovering.
Under turns nobody waits for the CPU, so each saving alone equals that price.
"""

import math

import numpy as np

from etpa_dist.jit import inner
from etpa_dist.model.problem import Physics
from etpa_dist.model.service.cpu import EXACT, ROUNDING, busy_s, connecting_s, finish_time, whole_steps
from etpa_dist.model.service.radio import send_time

_MAX_STEPS = 60
_QUICK_STEPS = 10


@inner
def control_power(
    p: Physics, tasks: np.recarray, count: int, second_price: float, tolerance: float
) -> tuple[float, float]:
    """Set the tasks' send times and powers from their `snr_per_w`. Returns the duration and the users' joules.

    `second_price` is the hover power, or more where the battery is short.
    """
    shortest, longest = _duration_range(p, tasks, count)
    step, idle = p.hold_step_s, connecting_s(p, count)
    # Below, durations leave out the time to connect.
    least = whole_steps(p, idle + shortest) - idle
    limit = (np.floor(p.max_hover_s * (1 + ROUNDING) / step) * step if step > 0 else p.max_hover_s) - idle
    if p.user_weight == 0 or longest == 0 or shortest == math.inf:
        return idle + least, _set_powers(p, tasks, count)
    duration = least
    if second_price < math.inf and least < min(limit, longest):
        if p.turns:
            duration = _turns_at(p, tasks, count, second_price)[0]
        else:
            duration = _relaxed_duration(p, tasks, count, shortest, second_price, tolerance)
        if step == 0 and 0 < duration <= limit:
            return idle + duration, _set_powers(p, tasks, count)
        if duration == 0:
            duration = _best_duration(p, tasks, count, (shortest, longest), second_price, tolerance)
        duration = min(limit, duration)
    if step > 0:
        above = whole_steps(p, idle + duration) - idle
        duration = max(least, above - step)
        if duration < above:
            saved = _joules_within(p, tasks, count, duration, tolerance) - _joules_within(
                p, tasks, count, above, tolerance
            )
            duration = above if saved > second_price * step else duration
    return idle + duration, _joules_within(p, tasks, count, duration, tolerance)


@inner
def _duration_range(p: Physics, tasks: np.recarray, count: int) -> tuple[float, float]:
    """The durations at full and at least power. Leaves the tasks at full power."""
    for i in range(count):
        task = tasks[i]
        task.send_s = task.slowest_s = send_time(p, task.bits, p.min_power_w * task.snr_per_w)
    longest = busy_s(p, tasks, count, EXACT)
    for i in range(count):
        task = tasks[i]
        task.send_s = task.fastest_s = send_time(p, task.bits, p.max_power_w * task.snr_per_w)
    return busy_s(p, tasks, count, EXACT), longest


@inner
def _relaxed_duration(
    p: Physics, tasks: np.recarray, count: int, finish: float, second_price: float, tolerance: float
) -> float:
    """Newton steps on all send times at once: ten times as quick as the nested search, but 0 if they do not settle."""
    for _ in range(_QUICK_STEPS if second_price > 0 else 0):
        urgency = worst = 0.0
        for i in range(count):
            task = tasks[i]
            if task.work_s == 0:
                return 0.0
            urgency += task.work_s / max(finish - task.send_s, task.work_s) ** 2
        for i in range(count):
            if tasks[i].bits > 0:
                worst = max(worst, _relax(p, tasks[i], finish, urgency, second_price))
        finish = finish_time(tasks, count, tolerance * 1e-3)
        if worst * worst < 1000 * tolerance:
            return finish
    return 0.0


@inner
def _relax(p: Physics, task: np.record, finish: float, urgency: float, second_price: float) -> float:
    """Move a send time to where its saving meets its share of the price. Returns the log of their ratio before."""
    send, computing_s = task.send_s, max(finish - task.send_s, task.work_s)
    share = task.work_s / (computing_s * computing_s * urgency)
    saving, change = _saving(p, task, send)
    miss = math.log(saving / (second_price * share))
    if (send == task.fastest_s and miss <= 0) or (send == task.slowest_s and miss >= 0):
        return 0.0
    # The saving is nearly exponential in 1 / send time, and the share goes with the square of the time left.
    slope = change / saving - 2 * (1 - share) / computing_s
    longer = send / max(1 + miss / (slope * send), 0.5) - send
    if longer > 0.2 * computing_s and share < 0.5:
        longer = -computing_s * math.expm1(-longer / computing_s)
    task.send_s = min(max(send + longer, task.fastest_s), task.slowest_s)
    return abs(miss)


@inner
def _best_duration(
    p: Physics, tasks: np.recarray, count: int, span: tuple[float, float], second_price: float, tolerance: float
) -> float:
    """False position (Illinois) for the duration at which a further second saves just its price."""
    if second_price == 0:
        return span[1]
    low, high = span[0] * (1 + 1e-8), span[1] * (1 - 1e-8)
    if low >= high:
        return span[0]
    above = math.log(_fit_sends(p, tasks, count, low, tolerance) / second_price + 1e-30)
    if above <= 0:
        # Where a tiny task ends last, even this hair of time can free much of the CPU.
        saved = -_set_powers(p, tasks, count)
        for i in range(count):
            saved += p.user_weight * p.max_power_w * tasks[i].fastest_s
        return low if saved > second_price * (low - span[0]) else span[0]
    below = math.log(_fit_sends(p, tasks, count, high, tolerance) / second_price + 1e-30)
    if below >= 0:
        return span[1]
    middle, side = low, 0
    for _ in range(_MAX_STEPS):
        # In 1 / duration, since power grows exponentially with the rate.
        middle = (above - below) / (above / high - below / low)
        surplus = math.log(_fit_sends(p, tasks, count, middle, tolerance) / second_price + 1e-30)
        if surplus * surplus < tolerance or high - low < tolerance * high:
            break
        if surplus > 0:
            low, above, below, side = middle, surplus, below / 2 if side > 0 else below, 1
        else:
            high, below, above, side = middle, surplus, above / 2 if side < 0 else above, -1
    return middle


@inner
def _joules_within(p: Physics, tasks: np.recarray, count: int, duration: float, tolerance: float) -> float:
    if p.turns:
        _fit_turns(p, tasks, count, duration, tolerance)
    else:
        _fit_sends(p, tasks, count, duration, tolerance)
    return _set_powers(p, tasks, count)


@inner
def _fit_turns(p: Physics, tasks: np.recarray, count: int, duration: float, tolerance: float) -> None:
    """Newton's method, kept inside a bracket, for the price of a second at which the turns fill `duration`."""
    low, high = math.inf, 0.0
    for i in range(count):
        if tasks[i].bits > 0:
            low = min(low, _saving(p, tasks[i], tasks[i].slowest_s)[0])
            high = max(high, _saving(p, tasks[i], tasks[i].fastest_s)[0])
    if high == 0 or _turns_at(p, tasks, count, low)[0] <= duration:
        return
    price = math.sqrt(low * high)
    for _ in range(_MAX_STEPS):
        seconds, slope = _turns_at(p, tasks, count, price)
        if abs(seconds - duration) <= tolerance * duration:
            return
        low, high = (price, high) if seconds > duration else (low, price)
        newton = price - (seconds - duration) / slope if slope < 0 else math.inf
        price = newton if low < newton < high else math.sqrt(low * high)
    _turns_at(p, tasks, count, high)


@inner
def _turns_at(p: Physics, tasks: np.recarray, count: int, second_price: float) -> tuple[float, float]:
    """Set the send times that are best at this price. Returns how long the turns last, and its derivative."""
    seconds = slope = 0.0
    for i in range(count):
        task = tasks[i]
        nats = _nats_at(second_price * task.snr_per_w / p.user_weight)
        best_s = task.bits * math.log(2) / (p.bandwidth_hz * max(nats, 1e-100))
        task.send_s = min(max(best_s, task.fastest_s), task.slowest_s)
        seconds += task.send_s + task.work_s
        if task.fastest_s < best_s < task.slowest_s:
            slope += 1 / _saving(p, task, best_s)[1]
    return seconds, slope


@inner
def _nats_at(shape: float) -> float:
    """The inverse of the shape in `_saving`. That is convex, so Newton's method falls to it from above."""
    nats = min(math.sqrt(2 * shape), 1 + math.log1p(shape))
    for _ in range(_MAX_STEPS if nats > 1e-3 else 0):
        fall = (nats - 1 + (1 - shape) * math.exp(-nats)) / nats
        nats -= fall
        if fall < 1e-7 * nats:
            break
    return nats


@inner
def _fit_sends(p: Physics, tasks: np.recarray, count: int, duration: float, tolerance: float) -> float:
    """Choose the cheapest send times that end within `duration`. Returns the watts that a longer one would save."""
    saving = relaxed_cpu = guess = computing = 0.0
    low, high = math.inf, -math.inf
    for i in range(count):
        task = tasks[i]
        latest = _latest_send(task, duration)
        if task.work_s == 0:
            task.send_s = latest
            saving += _saving(p, task, latest)[0] if latest < task.slowest_s else 0.0
            continue
        relaxed_cpu += task.work_s / max(duration - task.slowest_s, task.work_s / 2)
        if task.bits > 0:
            low = min(low, _log_cpu_price(p, task, latest, duration)[0])
            high = max(high, _log_cpu_price(p, task, task.fastest_s, duration)[0])
            guess += _log_cpu_price(p, task, min(task.send_s, latest), duration)[0]
            computing += 1
    if relaxed_cpu <= 1 or computing == 0:
        for i in range(count):
            tasks[i].send_s = _latest_send(tasks[i], duration)
        return saving
    return saving + _share_cpu(p, tasks, count, duration, (low, guess / computing, high), tolerance)


@inner
def _share_cpu(
    p: Physics, tasks: np.recarray, count: int, duration: float, search: tuple[float, float, float], tolerance: float
) -> float:
    """Newton's method, kept inside a bracket, for the price at which the tasks ask for just the whole CPU."""
    low, log_price, high = search
    saving = 0.0
    for _ in range(_MAX_STEPS):
        needed = slope = saving = 0.0
        for i in range(count):
            task = tasks[i]
            if task.work_s > 0:
                response = _respond(p, task, duration, log_price, tolerance)
                per_second = 1 / max(duration - task.send_s, task.work_s)
                needed += task.work_s * per_second
                saving += task.work_s * per_second * per_second
                slope += task.work_s * per_second * per_second * response
        if abs(needed - 1) < tolerance or high - low < tolerance:
            break
        low, high = (log_price, high) if needed > 1 else (low, log_price)
        newton = log_price - needed * math.log(needed) / slope if slope < 0 else math.inf
        log_price = newton if low < newton < high else (low + high) / 2
    return saving * math.exp(log_price)


@inner
def _respond(p: Physics, task: np.record, duration: float, log_price: float, tolerance: float) -> float:
    """Set the task's best send time at this CPU price. Returns its derivative in the log of the price."""
    if task.bits == 0:
        return 0.0
    first, last = task.fastest_s, _latest_send(task, duration)
    low, high = -math.inf, math.inf
    send, slope = min(task.send_s, last), -1.0
    for _ in range(_MAX_STEPS):
        offered, slope = _log_cpu_price(p, task, send, duration)
        if (send == last and offered >= log_price) or (send == first and offered <= log_price):
            task.send_s = send
            return 0.0
        low, high = (send, high) if offered > log_price else (low, send)
        newton = min(max(send - (offered - log_price) / slope, first), last)
        if (offered - log_price) ** 2 < tolerance or newton == send:
            send = newton
            break
        send = newton if low < newton < high else (low + high) / 2
    task.send_s = send
    return 1 / slope


@inner
def _latest_send(task: np.record, duration: float) -> float:
    return max(task.fastest_s, min(task.slowest_s, duration - task.work_s))


@inner
def _saving(p: Physics, task: np.record, send_s: float) -> tuple[float, float]:
    """The watts that the user saves by sending for longer, and their derivative."""
    nats = task.bits * math.log(2) / (p.bandwidth_hz * send_s)
    growth = math.exp(nats)
    shape = growth * (nats - 1) + 1 if nats > 1e-3 else nats * nats * (0.5 + nats / 3 + nats * nats / 8)
    scale = p.user_weight / task.snr_per_w
    return scale * shape, -scale * growth * nats * nats / send_s


@inner
def _log_cpu_price(p: Physics, task: np.record, send_s: float, duration: float) -> tuple[float, float]:
    """The log of the CPU price at which `send_s` is best, and its derivative."""
    saving, change = _saving(p, task, send_s)
    computing_s = max(duration - send_s, task.work_s)
    return math.log(saving * computing_s * computing_s / task.work_s), change / saving - 2 / computing_s


@inner
def _set_powers(p: Physics, tasks: np.recarray, count: int) -> float:
    joules = 0.0
    for i in range(count):
        task = tasks[i]
        task.power_w = p.max_power_w
        if task.send_s > task.fastest_s:
            snr = math.expm1(task.bits * math.log(2) / (p.bandwidth_hz * task.send_s))
            task.power_w = min(max(snr / task.snr_per_w, p.min_power_w), p.max_power_w)
        joules += task.power_w * task.send_s
    return p.user_weight * joules
