import math

import numpy as np
import pytest

from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.search.island import Span
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.touring.chains import reordered
from etpa_dist.search.rng import new_state
from tests.scenarios import make_scenario
from tests.search.memetic.driving import best_of, faults
from tests.search.memetic.test_optimum import LENGTH_ONLY


def tour_problem(xy, **keys):
    return problem_of(
        make_scenario(xy, 0.0, **LENGTH_ONLY, fixed_cost_j=0.0, reach_m=0.0, max_users_per_hover=1, **keys)
    )


def in_given_order(problem):
    return Layout(problem.xy, np.array([0, problem.size]), np.arange(problem.size))


def grid(side):
    return np.random.default_rng(0).permutation(np.indices((side, side)).reshape(2, -1).T[1:])


@pytest.mark.parametrize(
    ("xy", "shortest"),
    [(grid(12), 144), (grid(11), 120 + math.sqrt(2)), ([(x % 30, 0) for x in range(90)], 58), ([(3, 4)] * 60, 10)],
    ids=["even grid", "odd grid", "a line", "one spot"],
)
def test_chains_find_the_known_shortest_tour_from_any_order(xy, shortest):
    problem, clock = tour_problem(xy), SpanClock(Span(300_000))
    layout = reordered(problem, in_given_order(problem), new_state(0), clock)
    assert not faults(problem, layout) and clock.evaluations == 300_000
    assert flights_of(problem, layout).length_m[0] == pytest.approx(shortest)


def test_a_tour_never_grows_although_a_span_ends_in_the_middle_of_a_kick():
    problem = tour_problem(np.random.default_rng(1).uniform(0, 20, (80, 2)), accel_mps2=0.5)
    layout, rng, lengths = in_given_order(problem), new_state(0), []
    for steps in range(500, 3000, 37):
        layout = reordered(problem, layout, rng, SpanClock(Span(steps)))
        lengths.append(flights_of(problem, layout).cruise_m[0])
    assert np.diff(lengths).max() < 1e-6 and lengths[-1] < lengths[0]


def test_an_island_ends_with_the_shortest_tour():
    assert best_of(tour_problem(grid(20)), 400_000).energy_j == pytest.approx(400)
