"""Each limit where it binds, and where it meets another feature."""

import math
from dataclasses import replace

import numpy as np
import pytest

import etpa_dist
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.limits import DAY, route_usage
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.building.repair import usage_of
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.rng import new_state
from tests.scenarios import FLYING, make_scenario
from tests.search.memetic.driving import best_of
from tests.search.memetic.test_fleet import APART, FIELD, ROUTING, depots_at, drawn
from tests.sites import HEIGHTS, box, hills


def best_plan(scenario, evaluations=40_000):
    problem = problem_of(scenario)
    return problem, feasible_plan(problem, best_of(problem, evaluations).layout)


def test_a_reserve_is_left_in_every_battery():
    problem, plan = best_plan(drawn(40, 1000, reserve=0.4))
    assert 0.4 * 50 * 3600 < battery_use(problem, plan.layout, plan.duration_s).max() <= 0.6 * 50 * 3600 * (1 + 1e-6)


def test_a_range_keeps_each_hover_near_its_own_depot():
    scenario = drawn(40, 700, **depots_at((-400.0, 0.0), (400.0, 0.0)), battery_wh=200.0, max_range_m=650.0)
    problem, plan = best_plan(scenario)
    depots = problem.depot_xy[route_depots(problem, plan.layout)][plan.layout.route_of]
    assert plan.layout.routes == 2
    assert np.hypot(*(plan.layout.hover_xy - depots).T).max() <= 650 + 1e-6


def test_a_user_beyond_the_range_is_served_from_its_edge():
    _, plan = best_plan(make_scenario([[700, 0]], 2000.0, **FIELD | {"battery_wh": 500.0}, max_range_m=500.0), 8000)
    assert 450 <= plan.layout.hover_xy[0, 0] <= 500 + 1e-6


def test_every_row_of_the_annealer_agrees_with_the_table():
    keys = {**HEIGHTS, **depots_at((-400.0, 0.0), (400.0, 50.0)), "no_fly_m": [box(-100, 200, 100, 650)]}
    scenario = drawn(60, 700, **keys, aircraft=2, swap_s=60.0, deadline_s=900.0, storage_mbit=900.0, max_range_m=620.0)
    problem = problem_of(replace(scenario, terrain=hills(np.random.default_rng(0), 60.0)))
    annealer, layout = Annealer(problem, find_neighbours(problem), new_state(1)), first_plan(problem)
    cooling = cooling_for(problem, layout)
    annealer.load(layout)
    for progress in (0.0, 0.1, 0.9):
        cooling = advanced(cooling._replace(prices=cooling.prices / 100), annealer, progress, 5000, np.inf)
        expected = usage_of(problem, without_waypoints(annealer.current()))
        assert annealer.usage() == pytest.approx(expected, rel=5e-3, abs=1e-6)


def test_climbing_takes_energy_and_no_time():
    scenario = drawn(12, 700, **HEIGHTS, battery_wh=200.0, climb_j_per_m=200.0, descent_mps=2.2)
    problem, plan = best_plan(replace(scenario, terrain=hills(np.random.default_rng(0), 100.0)), 8000)
    flown_s = flights_of(problem, plan.layout).seconds + np.bincount(plan.layout.route_of, plan.duration_s)
    assert route_usage(problem, plan.layout, plan.duration_s)[:, DAY] == pytest.approx(flown_s)
    assert usage_of(problem, without_waypoints(plan.layout))[:, DAY] == pytest.approx(flown_s, rel=1e-3)


@pytest.mark.parametrize("aircraft", [None, 1])
def test_power_control_keeps_to_a_deadline_and_never_costs_more(aircraft):
    keys = {**FLYING, "speed_mps": 12.0, "reach_m": 0.0, "user_energy_weight": 1e4, "storage_mbit": 100.0}
    xy, keys = [[300, 0], [-200, 100]], keys | {"aircraft": aircraft}
    _, fixed = best_plan(make_scenario(xy, **keys, minimise="time"), 4000)
    deadline_s = fixed.schedule.completion_s + 2
    _, relaxed = best_plan(make_scenario(xy, **keys, power_control=True, deadline_s=1e6), 4000)
    _, hurried = best_plan(make_scenario(xy, **keys, power_control=True, deadline_s=deadline_s), 4000)
    assert hurried.schedule.completion_s <= deadline_s * (1 + 1e-6) < relaxed.schedule.completion_s
    assert relaxed.cost_j < hurried.cost_j < fixed.cost_j


def test_serving_takes_time_even_where_it_costs_nothing():
    keys = ROUTING | {"bandwidth_mhz": 1.0, "speed_mps": 20.0, "minimise": "time"}
    _, plan = best_plan(make_scenario([[100, 0], [101, 0]], 1000.0, **keys), 4000)
    assert plan.layout.routes == 2


def test_one_aircraft_needs_no_more_sorties_to_be_fast_than_to_be_frugal():
    keys = {"aircraft": 1, "swap_s": 300.0, "battery_wh": 35.0}
    _, frugal = best_plan(drawn(60, 1200, **keys, deadline_s=1e6), 200_000)
    _, fast = best_plan(drawn(60, 1200, **keys, minimise="time"), 200_000)
    assert fast.layout.routes <= frugal.layout.routes
    assert fast.schedule.completion_s < 1.02 * frugal.schedule.completion_s


def test_a_user_is_not_skipped_because_its_nearest_depot_is_walled_off():
    keys = {**depots_at((0.0, 0.0), (1300.0, 0.0)), "area_m": ((500.0, -900.0), (1400.0, 900.0)), "max_range_m": 450.0}
    scenario = make_scenario([[640, 0], [1200, 0]], **FIELD, **keys, skip_cost_j=1e6)
    assert UNSERVED not in best_of(problem_of(scenario), 8000).layout.hover_of


def test_a_start_stands_with_its_own_schedule(tmp_path):
    scenario = drawn(60, 1200, **APART, aircraft=3, swap_s=120.0, battery_wh=25.0)
    search = {"address": "in-process", "islands": 1, "report": False}
    known = etpa_dist.solve(scenario, evaluations=60_000, out=tmp_path, **search)
    fleet = scenario.fleet.model_copy(update={"deadline_s": math.ceil(known.plan.schedule.completion_s)})
    for start in (known, tmp_path):
        again = etpa_dist.solve(replace(scenario, fleet=fleet), evaluations=10, start_from=start, **search)
        assert again.energy_j <= known.energy_j * (1 + 1e-9)
