"""A tour as an array, which is changed only by reversing a part of it, so that any change can be undone."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import hop_m
from etpa_dist.model.problem import Physics
from etpa_dist.search.rng import RngState

COUNTS = np.dtype([(name, np.int64) for name in ("flips", "queued", "steps")])


class Ring(NamedTuple):
    p: Physics
    xy: Floats
    near: Ints
    """Each stop's nearest stops."""
    order: Ints
    place: Ints
    """Of each stop in `order`."""
    flips: Ints
    """The first and the last place of each reversal that may yet be undone."""
    queue: Ints
    """The stops whose hops have changed since a chain was last begun from them."""
    is_queued: Ints
    joined: Ints
    """The hops that the chain under way has made, as pairs of stops."""
    counts: np.record
    rng: RngState


@inlined
def hop(ring: Ring, a: int, b: int) -> float:
    return hop_m(ring.p, ring.xy[a, 0], ring.xy[a, 1], ring.xy[b, 0], ring.xy[b, 1])


@inlined
def beside(ring: Ring, stop: int, forwards: bool) -> int:
    place = ring.place[stop] + (1 if forwards else -1)
    return ring.order[0 if place == len(ring.order) else place]


@inlined
def enqueue(ring: Ring, stop: int) -> None:
    if not ring.is_queued[stop]:
        ring.is_queued[stop], ring.queue[ring.counts.queued] = 1, stop
        ring.counts.queued += 1


@inner
def flip(ring: Ring, first: int, last: int) -> None:
    """Reverse the stops from one place forwards to another, which may be past the array's end."""
    ring.flips[ring.counts.flips, 0], ring.flips[ring.counts.flips, 1] = first, last
    ring.counts.flips += 1
    _reverse(ring, first, last)


@inner
def flip_between(ring: Ring, a: int, b: int) -> None:
    """Reverse the way forwards from stop a to stop b or, which gives the same tour, all the rest if that is shorter."""
    size, first, last = len(ring.order), ring.place[a], ring.place[b]
    if 2 * ((last - first) % size) < size:
        flip(ring, first, last)
    else:
        flip(ring, (last + 1) % size, (first - 1) % size)


@inner
def undo_to(ring: Ring, flips: int) -> None:
    while ring.counts.flips > flips:
        ring.counts.flips -= 1
        _reverse(ring, ring.flips[ring.counts.flips, 0], ring.flips[ring.counts.flips, 1])


@inner
def _reverse(ring: Ring, first: int, last: int) -> None:
    order, place, size = ring.order, ring.place, len(ring.order)
    for _ in range(((last - first) % size + 1) // 2):
        a, b = order[first], order[last]
        order[first], order[last], place[b], place[a] = b, a, first, last
        first = first + 1 if first + 1 < size else 0
        last = last - 1 if last > 0 else size - 1
