"""The TSP GA: tournaments of eight, whose winner survives and breeds the other seven by flip, swap and slide.

A child is kept as its parent and a move, and priced by the legs that change. Only winners are written out as tours.
A tour holds hover numbers, with the depot, which is numbered last, at both ends.
"""

import math

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner, kernel
from etpa_dist.model.flight.hops import hop_m
from etpa_dist.model.problem import Physics
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.sampling import shuffle_front
from etpa_dist.search.rng import RngState, uniform

TOURNAMENT = 8
FLIP, SWAP, SLIDE = range(3)

_MEMBER = np.dtype((np.record, [("length", float), *((name, np.int64) for name in ("parent", "move", "i", "j"))]))
_MOST_STOPS_TO_TABULATE = 160

Stops = tuple[Physics, Floats, Floats]
"""The aircraft, the positions, and the table of the hops between them, which is empty where it would be large."""


def order_by_ga(settings: EtpaSettings, p: Physics, xy: Floats, depot: Floats, rng: RngState) -> Ints:
    """The order in which to fly to the hovers."""
    size, population = len(xy), settings.ga_tours
    if size < 3:
        return np.arange(size)
    tabulated = size + 1 if size < _MOST_STOPS_TO_TABULATE else 0
    stops = p, np.concatenate((xy, depot[None])), np.empty((tabulated, tabulated))
    tours = np.empty((population + population // TOURNAMENT, size + 2), np.uint32)
    members = np.zeros(population, _MEMBER)
    best = _evolve(stops, tours, members, np.arange(population, dtype=np.uint32), settings.ga_iterations, rng)
    return tours[best, 1:-1].astype(np.int64)


@kernel
def _evolve(
    stops: Stops, tours: np.ndarray, members: np.ndarray, draw: np.ndarray, iterations: int, rng: RngState
) -> int:
    """Returns the row of `tours` that holds the best."""
    population, winners = len(members), len(members) // TOURNAMENT
    _found(stops, tours, members, rng)
    row = population
    for _ in range(iterations):
        shuffle_front(draw, population - TOURNAMENT, rng)
        for k in range(winners):
            _hold_tournament(stops, tours, members, draw[k * TOURNAMENT : (k + 1) * TOURNAMENT], row + k, rng)
        # Winners go to the rows that hold no parent.
        row = population - row
    _write_out(tours, members[_shortest(members, draw)], row)
    return row


@inner
def _found(stops: Stops, tours: np.ndarray, members: np.ndarray, rng: RngState) -> None:
    _, xy, table = stops
    for a in range(len(table)):
        for b in range(a + 1):
            table[a, b] = table[b, a] = _hop(stops, a, b)
    size = len(xy) - 1
    for k in range(len(members)):
        tour, member = tours[k], members[k]
        tour[0] = size
        for i in range(size + 1):
            tour[i + 1] = i
        shuffle_front(tour[1 : size + 1], size, rng)
        member.parent = k
        for i in range(size + 1):
            member.length += _leg(stops, tour[i], tour[i + 1])


@inlined
def _hold_tournament(
    stops: Stops, tours: np.ndarray, members: np.ndarray, entrants: np.ndarray, row: int, rng: RngState
) -> None:
    winner = members[_shortest(members, entrants)]
    _write_out(tours, winner, row)
    tour, length, size = tours[row], winner.length, tours.shape[1] - 2
    survivor = members[entrants[0]]
    survivor.length, survivor.parent, survivor.i, survivor.j = length, row, 0, 0
    for k in range(1, TOURNAMENT):
        # One random number has digits enough for two places.
        place = uniform(rng) * size
        i = int(place)
        j = int((place - i) * (size - 1))
        i, j, move = i + 1, j + 1 + (j >= i), (k - 1) % 3
        child = members[entrants[k]]
        child.parent, child.move, child.i, child.j = row, move, i, j
        child.length = length + length_change(stops, tour, move, i, j)


@inlined
def _shortest(members: np.ndarray, entrants: np.ndarray) -> int:
    best, least = entrants[0], math.inf
    for k in range(len(entrants)):
        length = members[entrants[k]].length
        best = entrants[k] if length < least else best
        least = min(least, length)
    return best


@inlined
def _write_out(tours: np.ndarray, member: np.record, row: int) -> None:
    parent, tour = tours[member.parent], tours[row]
    for k in range(len(tour)):
        tour[k] = parent[k]
    apply_move(tour, member.move, member.i, member.j)


@inlined
def apply_move(tour: np.ndarray, move: int, i: int, j: int) -> None:
    """Reverse the stretch between two places, swap their hovers, or slide the hover at `i` to `j`."""
    if move == SLIDE:
        step = 1 if i < j else -1
        for k in range(i, j, step):
            tour[k], tour[k + step] = tour[k + step], tour[k]
        return
    i, j = min(i, j), max(i, j)
    for k in range((j - i + 1) // 2 if move == FLIP else 1):
        tour[i + k], tour[j - k] = tour[j - k], tour[i + k]


@inlined
def length_change(stops: Stops, tour: np.ndarray, move: int, i: int, j: int) -> float:
    if move == SLIDE:
        before, a, after = _around(tour, i)
        left, right = tour[np.uint64(j - (j < i))], tour[np.uint64(j + (j > i))]
        removal = _leg(stops, before, after) - _leg(stops, before, a) - _leg(stops, a, after)
        return removal + _leg(stops, left, a) + _leg(stops, a, right) - _leg(stops, left, right)
    before, a, after_a = _around(tour, min(i, j))
    before_b, b, after = _around(tour, max(i, j))
    outer = _leg(stops, before, b) + _leg(stops, a, after) - _leg(stops, before, a) - _leg(stops, b, after)
    if move == FLIP or after_a == b:
        return outer
    return (
        outer + _leg(stops, b, after_a) + _leg(stops, before_b, a) - _leg(stops, a, after_a) - _leg(stops, before_b, b)
    )


@inlined
def _around(tour: np.ndarray, place: int) -> tuple[int, int, int]:
    # Unsigned indices spare the test for negative ones.
    return tour[np.uint64(place - 1)], tour[np.uint64(place)], tour[np.uint64(place + 1)]


@inlined
def _leg(stops: Stops, a: int, b: int) -> float:
    _, _, table = stops
    return table[a, b] if len(table) else _hop(stops, a, b)


@inlined
def _hop(stops: Stops, a: int, b: int) -> float:
    p, xy, _ = stops
    return hop_m(p, xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1])
