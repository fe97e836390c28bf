"""From a queue of sorties to their aircraft and starts: each in turn takes off as early as those before it allow."""

import math
from typing import NamedTuple

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inner
from etpa_dist.scheduling.clashes import Clashes


class Hangar(NamedTuple):
    """By aircraft."""

    aircraft: Ints
    pool: Ints
    ready_s: Floats
    """When it can take off."""
    swap_s: Floats
    """Infinite where it flies only once."""


class Batch(NamedTuple):
    """Sorties that are scheduled together. They count from 0, and then come earlier ones still in the air."""

    sortie_s: Floats
    pool: Ints
    """A sortie may use only the aircraft of its own pool."""
    clashes: Clashes
    opens_s: float
    """None takes off before this."""
    hangar: Hangar
    longest_gap_s: float
    """A sortie that landed this long ago is in nobody's way."""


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
    hangar = batch.hangar
    for k in range(len(ready_s)):
        ready_s[k] = hangar.ready_s[k]
    completion_s = 0.0
    for place, sortie in enumerate(queue.order):
        if place >= first:
            _launch_one(batch, queue, launches, ready_s, place)
        end_s = launches.start_s[sortie] + batch.sortie_s[sortie]
        completion_s = max(completion_s, end_s)
        if completion_s > limit_s:
            break
        for k in range(len(ready_s)):
            if hangar.aircraft[k] == launches.aircraft[sortie]:
                ready_s[k] = end_s + hangar.swap_s[k]
    return completion_s


@inner
def _launch_one(batch: Batch, queue: Queue, launches: Launches, ready_s: Floats, place: int) -> None:
    sortie, hangar = queue.order[place], batch.hangar
    pool = batch.pool[sortie]
    chosen = _first_ready(hangar, ready_s, pool, -1)
    if queue.spares_aircraft[sortie] and hangar.swap_s[chosen] < math.inf:
        second = _first_ready(hangar, ready_s, pool, chosen)
        chosen = chosen if second < 0 else second
    start_s = _start_s(batch, queue, launches, place, hangar.aircraft[chosen], ready_s[chosen])
    # An aircraft keeps no distance from itself, so one that has just landed may leave sooner than one that stood by.
    if hangar.swap_s[chosen] < batch.longest_gap_s:
        soonest_s = ready_s[chosen]
        for k in range(len(ready_s)):
            if hangar.pool[k] == pool and soonest_s < ready_s[k] < start_s:
                own_start_s = _start_s(batch, queue, launches, place, hangar.aircraft[k], ready_s[k])
                if own_start_s < start_s:
                    chosen, start_s = k, own_start_s
    launches.aircraft[sortie], launches.start_s[sortie] = hangar.aircraft[chosen], start_s


@inner
def _first_ready(hangar: Hangar, ready_s: Floats, pool: int, left_out: int) -> int:
    first = -1
    for k in range(len(ready_s)):
        if hangar.pool[k] == pool and k != left_out and (first < 0 or ready_s[k] < ready_s[first]):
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
            if other_s + batch.sortie_s[other] + batch.longest_gap_s <= start_s or launches.aircraft[other] == aircraft:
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
