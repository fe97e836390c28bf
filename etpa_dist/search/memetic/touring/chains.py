"""Chained Lin-Kernighan (Martin, Otto and Felten, 1991): kick the tour, mend it, and keep it unless it is longer.

A *chain* cuts the hop from an anchor to a loose end. Each step joins the loose end to a stop nearby and cuts a hop
there, which gives a new loose end. It goes on while it has cut more than it has joined.
"""

import math

import numpy as np

from etpa_dist.jit import by_reference, inner, kernel
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.touring.candidates import candidates
from etpa_dist.search.memetic.touring.ring import COUNTS, Ring, beside, enqueue, flip, flip_between, hop, undo_to
from etpa_dist.search.rng import RngState, below

_NEIGHBOURS = 8
_FIRST_CHOICES, _SECOND_CHOICES = 4, 2
"""How many of the most promising first and second steps a chain tries. After those it takes the best."""
_LONGEST_CHAIN = 25
_WALK = 30
"""A kick cuts four hops that are this many random steps between neighbours apart."""
_MOST_FLIPS = 100_000
_STEPS_A_CALL = 100_000
_LEAST_GAIN_M = 1e-7
_NO_STEP = -1


def reordered(problem: Problem, layout: Layout, rng: RngState, clock: SpanClock) -> Layout:
    """Improve the order of a layout's only route until the span is over. An evaluation is one step of a chain."""
    xy = np.vstack((layout.hover_xy, problem.depot))
    stops, counts = np.arange(len(xy)), np.zeros(1, COUNTS).view(np.recarray)[0]
    counts.queued = len(xy)
    ring = Ring(
        p=problem.physics,
        xy=xy,
        near=candidates(xy, _NEIGHBOURS),
        order=stops.copy(),
        place=stops.copy(),
        flips=np.zeros((_MOST_FLIPS + 2 * _LONGEST_CHAIN, 2), np.int64),
        queue=stops.copy(),
        is_queued=np.ones(len(xy), np.int64),
        joined=np.zeros((_LONGEST_CHAIN, 2), np.int64),
        counts=counts,
        rng=rng,
    )
    while not clock.is_over:
        steps = min(clock.moves_left, _STEPS_A_CALL)
        _improve(ring, steps)
        clock.evaluations += steps
    order = np.roll(ring.order, -ring.place[-1])[1:]
    return layout.taking(order, layout.route_start, renumbered(layout.hover_of, np.argsort(order)))


@kernel
def _improve(tour: Ring, steps: int) -> None:
    ring = by_reference(tour)
    ring.counts.steps = 0
    while ring.counts.steps < steps:
        ring.counts.flips = 0
        added_m = 0.0 if ring.counts.queued else _kick(ring)
        while ring.counts.queued and ring.counts.steps < steps and ring.counts.flips < _MOST_FLIPS:
            ring.counts.queued -= 1
            anchor = ring.queue[ring.counts.queued]
            ring.is_queued[anchor] = 0
            for forwards in (True, False):
                added_m -= _chain_from(ring, anchor, beside(ring, anchor, forwards))
        if added_m > _LEAST_GAIN_M:
            undo_to(ring, 0)


@inner
def _kick(ring: Ring) -> float:
    """A double bridge, which no chain undoes: the parts A B C D become A D C B. Returns what it adds."""
    ring.counts.steps += 1
    stop = below(ring.rng, len(ring.order))
    a, b, c, d = _sorted(ring.place[stop], _place_near(ring, stop), _place_near(ring, stop), _place_near(ring, stop))
    if not a < b < c < d:
        return 0.0
    added_m = -(_cut_after(ring, a) + _cut_after(ring, b) + _cut_after(ring, c) + _cut_after(ring, d))
    flip(ring, a + 1, b)
    flip(ring, b + 1, c)
    flip(ring, c + 1, d)
    flip(ring, a + 1, d)
    b, c = a + d - c, a + d - b
    return added_m + _cut_after(ring, a) + _cut_after(ring, b) + _cut_after(ring, c) + _cut_after(ring, d)


@inner
def _place_near(ring: Ring, stop: int) -> int:
    for _ in range(_WALK):
        stop = ring.near[stop, below(ring.rng, _NEIGHBOURS)]
    return ring.place[stop]


@inner
def _sorted(a: int, b: int, c: int, d: int) -> tuple[int, int, int, int]:
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    a, c, b, d = min(a, c), max(a, c), min(b, d), max(b, d)
    return a, min(b, c), max(b, c), d


@inner
def _cut_after(ring: Ring, place: int) -> float:
    """The hop that leaves a place. Both its stops are queued."""
    stop = ring.order[place]
    following = beside(ring, stop, True)
    enqueue(ring, stop)
    enqueue(ring, following)
    return hop(ring, stop, following)


@inner
def _chain_from(ring: Ring, anchor: int, loose: int) -> float:
    """Keep the first chain that shortens the tour, and return by how much, or 0."""
    flips, cut_m, first_promise = ring.counts.flips, hop(ring, anchor, loose), math.inf
    for _ in range(_FIRST_CHOICES):
        second_loose, first_promise = _step(ring, anchor, loose, cut_m, 0, first_promise)
        if second_loose == _NO_STEP:
            break
        second_promise = math.inf
        for _ in range(_SECOND_CHOICES):
            gain_m, second_promise = _finish(ring, anchor, second_loose, cut_m + first_promise, second_promise)
            if gain_m > 0:
                enqueue(ring, anchor)
                return gain_m
        undo_to(ring, flips)
    return 0.0


@inner
def _finish(ring: Ring, anchor: int, loose: int, open_m: float, below_promise: float) -> tuple[float, float]:
    """Go on after a first step, and keep the steps up to the best tour on the way, if that is shorter than before.

    `open_m` is what has been cut less what has been joined. Returns the gain, and the promise of the second step.
    """
    flips, second_promise = ring.counts.flips, -math.inf
    best_m, best_steps, best_loose = open_m - hop(ring, anchor, loose), 1, loose
    for steps in range(1, _LONGEST_CHAIN):
        loose, promise = _step(ring, anchor, loose, open_m, steps, below_promise if steps == 1 else math.inf)
        if loose == _NO_STEP:
            break
        if steps == 1:
            second_promise = promise
        open_m += promise
        if open_m - hop(ring, anchor, loose) > best_m:
            best_m, best_steps, best_loose = open_m - hop(ring, anchor, loose), steps + 1, loose
    if best_m <= _LEAST_GAIN_M:
        undo_to(ring, flips)
        return 0.0, second_promise
    undo_to(ring, flips + best_steps - 1)
    enqueue(ring, best_loose)
    for k in range(best_steps):
        enqueue(ring, ring.joined[k, 0])
        enqueue(ring, ring.joined[k, 1])
    return best_m, second_promise


@inner
def _step(ring: Ring, anchor: int, loose: int, open_m: float, steps: int, below_promise: float) -> tuple[int, float]:
    """Make the step whose *promise*, the hop cut less the hop joined, is greatest below the given one.

    Returns the new loose end, or `_NO_STEP`, and that promise.
    """
    ring.counts.steps += 1
    forwards = beside(ring, anchor, True) == loose
    target, new_loose, best = _NO_STEP, _NO_STEP, -math.inf
    for stop in ring.near[loose]:
        joined_m = hop(ring, loose, stop)
        if joined_m >= open_m:
            break
        freed = beside(ring, stop, not forwards)
        promise = hop(ring, stop, freed) - joined_m
        is_a_change = stop != anchor and loose not in (stop, freed)
        if is_a_change and best < promise < below_promise and not _was_joined(ring, steps, stop, freed):
            target, new_loose, best = stop, freed, promise
    if new_loose != _NO_STEP:
        ring.joined[steps, 0], ring.joined[steps, 1] = loose, target
        flip_between(ring, loose if forwards else new_loose, new_loose if forwards else loose)
    return new_loose, best


@inner
def _was_joined(ring: Ring, steps: int, a: int, b: int) -> bool:
    for k in range(steps):
        one, other = ring.joined[k, 0], ring.joined[k, 1]
        if (one == a and other == b) or (one == b and other == a):
            return True
    return False
