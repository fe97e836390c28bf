"""From a queue of sorties to their aircraft and starts: each in turn takes off as early as those before it allow."""

import math
from typing import NamedTuple

from etpa_dist.jit import inner
from etpa_dist.model.arrays import Flags, Floats, Ints
from etpa_dist.model.schedule.clashes import Clashes


class Batch(NamedTuple):
    """Sorties that are scheduled together. They count from 0, and then come earlier ones still in the air."""

    sortie_s: Floats
    clashes: Clashes
    opens_s: float
    """None takes off before this."""
    aircraft: Ints
    ready_s: Floats
    """The aircraft that they may use, and when each can take off."""
    swap_s: float
    """Infinite where an aircraft flies only once."""
    separation_s: float


class Queue(NamedTuple):
    order: Ints
    passes: Ints
    """By sortie, how many chances to take off it lets pass. That can leave room for another."""
    spares_aircraft: Flags
    """By sortie, whether it leaves the aircraft that is ready first to another."""


class Launches(NamedTuple):
    """By sortie, the earlier ones included."""

    aircraft: Ints
    start_s: Floats


@inner
def launch(batch: Batch, queue: Queue, launches: Launches, ready_s: Floats, first: int, limit_s: float) -> float:
    """Fill in `launches` from place `first` of the queue on, and return the last landing.

    It gives up once that is past `limit_s`. `ready_s` is room to work in, a value an aircraft.
    """
    for k in range(len(ready_s)):
        ready_s[k] = batch.ready_s[k]
    completion_s = 0.0
    for place, sortie in enumerate(queue.order):
        if place >= first:
            _launch_one(batch, queue, launches, ready_s, place)
        end_s = launches.start_s[sortie] + batch.sortie_s[sortie]
        completion_s = max(completion_s, end_s)
        if completion_s > limit_s:
            break
        for k in range(len(ready_s)):
            if batch.aircraft[k] == launches.aircraft[sortie]:
                ready_s[k] = end_s + batch.swap_s
    return completion_s


@inner
def _launch_one(batch: Batch, queue: Queue, launches: Launches, ready_s: Floats, place: int) -> None:
    sortie = queue.order[place]
    chosen = _first_ready(ready_s, -1)
    if queue.spares_aircraft[sortie] and batch.swap_s < math.inf and len(ready_s) > 1:
        chosen = _first_ready(ready_s, chosen)
    start_s = _start_s(batch, queue, launches, place, batch.aircraft[chosen], ready_s[chosen])
    # An aircraft keeps no distance from itself, so one that has just landed may leave sooner than one that stood by.
    if batch.swap_s < batch.separation_s:
        soonest_s = ready_s[chosen]
        for k in range(len(ready_s)):
            if soonest_s < ready_s[k] < start_s:
                own_start_s = _start_s(batch, queue, launches, place, batch.aircraft[k], ready_s[k])
                if own_start_s < start_s:
                    chosen, start_s = k, own_start_s
    launches.aircraft[sortie], launches.start_s[sortie] = batch.aircraft[chosen], start_s


@inner
def _first_ready(ready_s: Floats, left_out: int) -> int:
    first = -1
    for k in range(len(ready_s)):
        if k != left_out and (first < 0 or ready_s[k] < ready_s[first]):
            first = k
    return first


@inner
def _start_s(batch: Batch, queue: Queue, launches: Launches, place: int, aircraft: int, ready_s: float) -> float:
    sortie, (spans, counts) = queue.order[place], batch.clashes
    start_s, passes = max(ready_s, batch.opens_s), queue.passes[sortie]
    earlier = len(batch.sortie_s) - len(queue.order)
    while True:
        tried_s, next_begins_s, next_ends_s = start_s, math.inf, math.inf
        for k in range(-earlier, place):
            other = queue.order[k] if k >= 0 else len(batch.sortie_s) + k
            other_s = launches.start_s[other]
            if other_s + batch.sortie_s[other] + batch.separation_s <= start_s or launches.aircraft[other] == aircraft:
                continue
            for span in range(counts[sortie, other]):
                low_s, high_s = other_s + spans[sortie, other, span, 0], other_s + spans[sortie, other, span, 1]
                if low_s < start_s < high_s:
                    start_s = high_s
                elif start_s <= low_s < next_begins_s:
                    next_begins_s, next_ends_s = low_s, high_s
        if start_s > tried_s:
            continue
        if passes == 0 or next_ends_s == math.inf:
            return start_s
        start_s, passes = next_ends_s, passes - 1
