"""Pressures on the routes that break a limit, and the floor under the prices."""

import numpy as np

from etpa_dist import load_scenario
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.memetic.moves.pressure import revise_pressures
from etpa_dist.search.rng import new_state
from tests.scenarios import make_scenario


def loaded(problem, layout):
    annealer = Annealer(problem, find_neighbours(problem), new_state(0))
    annealer.load(layout)
    return annealer, cooling_for(problem, layout)


def in_routes_of(sizes, storage_mbit):
    """Each user has 1 Mbit and a hover of its own."""
    users = sum(sizes)
    xy = np.random.default_rng(0).uniform(-500, 500, (users, 2))
    problem = problem_of(make_scenario(xy, 1.0, max_users_per_hover=1, storage_mbit=storage_mbit))
    annealer, cooling = loaded(problem, Layout(xy, np.cumsum([0, *sizes]), np.arange(users)))
    advanced(cooling, annealer, 0.0, 0, np.inf)
    return annealer.work


def test_a_broken_route_comes_under_pressure_and_its_users_get_more_moves():
    work = in_routes_of([4, 5, 4, 4, 4, 4, 4], storage_mbit=4.0)
    shares = [revise_pressures(work) for _ in range(50)]
    pressures = work.routes.pressure[:7]
    assert pressures[1] > 1.2 and (np.delete(pressures, 1) < 1).all()
    assert abs(np.log(pressures).sum()) < 0.01
    assert work.urgent[: work.status.urgent].tolist() == [4, 5, 6, 7, 8]
    assert 0 < shares[-1] < 0.5


def test_where_all_routes_are_broken_none_is_singled_out():
    work = in_routes_of([5, 5, 5], storage_mbit=4.0)
    assert [revise_pressures(work) for _ in range(50)] == [0] * 50
    assert (work.routes.pressure == 1).all()


def test_a_cold_plan_never_merges_routes_that_no_battery_could_fly():
    problem = problem_of(load_scenario("field", {"users.count": 150, "users.span_m": 3000, "uav.battery_wh": 45}))
    annealer, cooling = loaded(problem, first_plan(problem))
    cooling, fullest = cooling.skipping(0.7), 0.0
    for progress in np.linspace(0, 1, 100):
        cooling = advanced(cooling, annealer, progress, 3000, np.inf)
        fullest = max(fullest, annealer.usage()[:, 0].mean() / problem.physics.battery_j)
    assert fullest < 1.05
