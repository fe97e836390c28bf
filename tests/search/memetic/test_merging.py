import numpy as np
import pytest

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.search.memetic.breeding.merging import merged
from etpa_dist.search.memetic.breeding.population import priced
from tests.scenarios import make_scenario
from tests.search.memetic.driving import best_of

ANGLES = np.arange(1, 15) * np.pi / 7.5
RING = 1000 * np.column_stack((np.cos(ANGLES) - 1, np.sin(ANGLES)))


def in_order(*routes):
    order = np.concatenate(routes)
    return Layout(RING[order], np.cumsum([0, *map(len, routes)]), np.argsort(order))


def energy_j(problem, layout):
    return priced(problem, layout).energy_j


def test_two_plans_that_each_mend_another_fault_give_the_plan_with_neither():
    problem = problem_of(make_scenario(RING))
    one = in_order([0, 2, 1, *range(3, 14)])
    other = in_order([*range(9), 10, 9, 11, 12, 13][::-1])
    assert energy_j(problem, merged(problem, one, other)) == pytest.approx(energy_j(problem, in_order(range(14))))


def test_a_hover_that_has_moved_is_taken_with_its_users():
    problem, best = problem_of(make_scenario(RING)), in_order(range(14))
    one, other = best.writable(), best.writable()
    one.hover_xy[2] *= 1.3
    other.hover_xy[9] *= 1.3
    assert energy_j(problem, merged(problem, one, other)) == pytest.approx(energy_j(problem, best))


def test_a_cheaper_patch_that_would_overload_a_route_is_left():
    one_route, two_routes = in_order(range(14)), in_order(range(7), range(7, 14))
    assert merged(problem_of(make_scenario(RING, 10.0, storage_mbit=140.0)), two_routes, one_route).routes == 1
    assert merged(problem_of(make_scenario(RING, 10.0, storage_mbit=139.0)), two_routes, one_route) is None


@pytest.mark.parametrize("limits", [{"storage_mbit": 400.0}, {"battery_wh": 22.0, "accel_mps2": 2.0, "climb_mps": 2.0}])
def test_what_is_merged_from_searched_plans_is_feasible_and_better_than_the_base(limits):
    rng = np.random.default_rng(0)
    xy, data = rng.uniform(-1000, 1000, (90, 2)), rng.uniform(10, 100, 90)
    problem = problem_of(make_scenario(xy, data, reach_m=0.0, max_users_per_hover=1, **limits))
    plans = [best_of(problem, 4000, seed) for seed in range(5)]
    blends = [(base, merged(problem, base.layout, other.layout)) for base in plans for other in plans]
    gains = [base.energy_j - energy_j(problem, blend) for base, blend in blends if blend]
    assert len(gains) >= 10
    assert min(gains) > 0
