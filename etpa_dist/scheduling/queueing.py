"""Simulated annealing on the queue of a batch, for the earliest last landing."""

import math

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.scheduling.launching import Batch, Launches, Queue, launch

_HOT, _COLD = 3.0, 0.1
"""Temperatures, in the first queue's time over the square of its length: a short queue can afford to wander."""
_PASSING_SHARE, _SPARING_SHARE, _SWAPPING_SHARE = 0.12, 0.06, 0.42
"""Of the moves. The rest take a sortie to another place."""
_MOST_PASSES = 2


def best_launches(batch: Batch, launches: Launches, trials: int) -> Launches:
    """`launches` with the batch's own filled in. The seed is fixed, so the result follows from the arguments."""
    count = len(batch.clashes.counts)

    def queue() -> Queue:
        return Queue(np.arange(count), np.zeros(count, np.int64), np.zeros(count, bool))

    def copy() -> Launches:
        return Launches(launches.aircraft.copy(), launches.start_s.copy())

    best, draws = copy(), np.random.default_rng(0).random((trials, 4))
    _anneal(batch, (queue(), queue()), (copy(), copy(), best), batch.hangar.ready_s.copy(), draws)
    return best


@kernel
def _anneal(
    batch: Batch,
    queues: tuple[Queue, Queue],
    launches: tuple[Launches, Launches, Launches],
    ready_s: Floats,
    draws: Floats,
) -> None:
    (queue, trial_queue), (current, trial, best) = queues, launches
    best_s = current_s = launch(batch, queue, current, ready_s, 0, math.inf)
    _copy_launches(current, best)
    scale_s = (current_s - batch.opens_s) / len(queue.order) ** 2
    for step in range(len(draws)):
        temperature_s = scale_s * _HOT * (_COLD / _HOT) ** (step / len(draws))
        limit_s = current_s - temperature_s * math.log(1 - draws[step, 3])
        _copy_queue(queue, trial_queue)
        _copy_launches(current, trial)
        first = _move(trial_queue, draws[step, 0], draws[step, 1], draws[step, 2])
        trial_s = launch(batch, trial_queue, trial, ready_s, first, limit_s)
        if trial_s > limit_s:
            continue
        current_s = trial_s
        _copy_queue(trial_queue, queue)
        _copy_launches(trial, current)
        if current_s < best_s * (1 - 1e-12):
            best_s = current_s
            _copy_launches(current, best)


@inner
def _move(queue: Queue, kind: float, where: float, how: float) -> int:
    """Change the queue by three random numbers. Returns the first place that is affected."""
    order = queue.order
    source, target = int(where * len(order)), int(how * len(order))
    if kind < _PASSING_SHARE:
        queue.passes[order[source]] = 0 if queue.passes[order[source]] else 1 + int(how * _MOST_PASSES)
        return source
    if kind < _PASSING_SHARE + _SPARING_SHARE:
        queue.spares_aircraft[order[source]] = not queue.spares_aircraft[order[source]]
        return source
    if kind < _PASSING_SHARE + _SPARING_SHARE + _SWAPPING_SHARE:
        order[source], order[target] = order[target], order[source]
    else:
        _shift(order, source, target)
    return min(source, target)


@inner
def _shift(order: Ints, source: int, target: int) -> None:
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place], order[place + step] = order[place + step], order[place]


@inner
def _copy_queue(source: Queue, target: Queue) -> None:
    for k in range(len(source.order)):
        target.order[k], target.passes[k] = source.order[k], source.passes[k]
        target.spares_aircraft[k] = source.spares_aircraft[k]


@inner
def _copy_launches(source: Launches, target: Launches) -> None:
    for k in range(len(source.start_s)):
        target.aircraft[k], target.start_s[k] = source.aircraft[k], source.start_s[k]
