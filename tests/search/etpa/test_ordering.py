import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.greedy import order_greedily
from etpa_dist.search.etpa.route_ga import FLIP, SLIDE, SWAP, apply_move, length_change, order_by_ga
from etpa_dist.search.rng import new_state
from tests.scenarios import make_scenario

DEPOT = np.array([0.3, -0.2])
PLAIN = problem_of(make_scenario([(0, 0)])).physics


def length(xy, order):
    return np.linalg.norm(np.diff(np.vstack((DEPOT, xy[list(order)], DEPOT)), axis=0), axis=1).sum()


def moved(tour, move, i, j):
    tour = list(tour)
    if move == FLIP:
        tour[min(i, j) : max(i, j) + 1] = reversed(tour[min(i, j) : max(i, j) + 1])
    elif move == SWAP:
        tour[i], tour[j] = tour[j], tour[i]
    else:
        tour.insert(j, tour.pop(i))
    return tour


@pytest.mark.parametrize("tabulated", [True, False])
@pytest.mark.parametrize("move", [FLIP, SWAP, SLIDE])
def test_every_move_and_its_price(move, tabulated):
    xy = np.vstack((np.random.default_rng(0).random((6, 2)), DEPOT))
    stops, tour = (PLAIN, xy, cdist(xy, xy) if tabulated else np.empty((0, 0))), [6, 2, 0, 5, 1, 4, 3, 6]
    for i, j in itertools.permutations(range(1, 7), 2):
        expected, child = moved(tour, move, i, j), np.array(tour)
        change = length(xy, expected[1:-1]) - length(xy, tour[1:-1])
        assert length_change(stops, child, move, i, j) == pytest.approx(change, abs=1e-12)
        apply_move(child, move, i, j)
        assert child.tolist() == expected


@pytest.mark.parametrize("size", [1, 2, 3, 5, 7])
def test_ga_finds_the_shortest_of_few_hovers(size):
    xy = np.random.default_rng(size).random((size, 2))
    order = order_by_ga(EtpaSettings(), PLAIN, xy, DEPOT, new_state(0))
    assert sorted(order) == list(range(size))
    assert length(xy, order) == pytest.approx(min(length(xy, other) for other in itertools.permutations(range(size))))


@pytest.mark.parametrize(("size", "tours"), [(40, 8), (40, 32), (200, 32)])
def test_ga_never_loses_its_best_tour(size, tours):
    xy = np.random.default_rng(0).random((size, 2))
    settings = [EtpaSettings(ga_tours=tours, ga_iterations=n) for n in (*range(1, 20), 200)]
    orders = [order_by_ga(one, PLAIN, xy, DEPOT, new_state(0)) for one in settings]
    assert all(sorted(order) == list(range(size)) for order in orders)
    lengths = np.array([length(xy, order) for order in orders])
    assert (np.diff(lengths) < 1e-9).all()
    assert lengths[-1] < 0.7 * lengths[0]


@pytest.mark.parametrize("digits", [1, 12])
def test_greedy_always_flies_to_the_nearest_hover_left(digits):
    xy = np.random.default_rng(0).random((150, 2)).round(digits)
    order = order_greedily(xy, DEPOT)
    assert sorted(order) == list(range(150))
    gaps = cdist(np.vstack((DEPOT, xy[order])), xy[order])
    assert all(gaps[step, step] == pytest.approx(gaps[step, step:].min()) for step in range(150))
