import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from etpa_dist import load_scenario, scenario_from_arrays
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.limits import usage
from etpa_dist.search.memetic.control.fleet import FleetLimit, Horizon, revised
from tests.scenarios import make_scenario
from tests.search.memetic.driving import best_of, faults

LENGTH_ONLY = {"speed_mps": 1.0, "flight_power_w": 1.0, "hover_power_w": 0.0, "user_energy_weight": 0.0}


def shortest_routes(xy, demand, capacity, fixed):
    """Every order, cut in every way."""
    best = math.inf
    for order in itertools.permutations(range(len(xy))):
        cost = [0.0] + [math.inf] * len(xy)
        for first, last in itertools.combinations(range(len(xy) + 1), 2):
            if sum(demand[i] for i in order[first:last]) <= capacity:
                stops = [(0, 0), *(xy[i] for i in order[first:last]), (0, 0)]
                cost[last] = min(cost[last], cost[first] + fixed + sum(map(math.dist, stops, stops[1:])))
        best = min(best, cost[-1])
    return best


@pytest.mark.parametrize("seed", range(4))
def test_routing_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    xy, demand, fixed = rng.uniform(-100, 100, (6, 2)), rng.integers(1, 9, 6), 50.0 * (seed % 2)
    scenario = make_scenario(
        xy, demand, **LENGTH_ONLY, fixed_cost_j=fixed, reach_m=0.0, max_users_per_hover=1, storage_mbit=12.0
    )
    expected = shortest_routes(xy.tolist(), demand.tolist(), 12, fixed)
    assert best_of(problem_of(scenario), 20_000).energy_j == pytest.approx(expected)


def test_one_disc_is_touched_at_its_nearest_point():
    problem = problem_of(make_scenario([[300, 400]], 0.0, **LENGTH_ONLY, fixed_cost_j=0.0, reach_m=120.0))
    assert best_of(problem, 2000).energy_j == pytest.approx(2 * (500 - 120))


def test_discs_on_a_regular_polygon_give_a_smaller_polygon():
    angle = np.arange(1, 9) * math.tau / 9
    xy = 100 * np.column_stack((np.cos(angle), np.sin(angle)))
    scenario = make_scenario(xy, 0.0, **LENGTH_ONLY, fixed_cost_j=0.0, reach_m=10.0, depot_m=(90.0, 0.0))
    assert best_of(problem_of(scenario)).energy_j == pytest.approx(9 * 2 * 90 * math.sin(math.pi / 9), rel=1e-4)


def partitions(items):
    if not items:
        yield []
    for rest in partitions(items[1:]) if items else ():
        yield [[items[0]], *rest]
        yield from ([*rest[:k], [items[0], *group], *rest[k + 1 :]] for k, group in enumerate(rest))


@pytest.mark.parametrize("power_control", [False, True])
def test_hovers_match_every_grouping_and_order_with_optimised_positions(power_control):
    xy = np.array([[400.0, 30], [460, -90], [-100, 350]])
    problem = problem_of(make_scenario(xy, [180, 150, 40], max_users_per_hover=2, power_control=power_control))
    expected = math.inf
    for groups in (order for p in partitions([0, 1, 2]) for order in itertools.permutations(p) if len(p) > 1):
        hover_of = np.array([next(h for h, group in enumerate(groups) if user in group) for user in range(3)])
        route = np.array([0, len(groups)])

        def energy(flat, hover_of=hover_of, route=route):
            return price(problem, Layout(flat.reshape(-1, 2), route, hover_of)).energy_j.total

        start = np.ravel([xy[group].mean(axis=0) for group in groups])
        expected = min(expected, minimize(energy, start, options={"eps": 1e-3, "gtol": 1e-2}).fun)
    assert best_of(problem, 30_000).energy_j == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("association", ["planned", "nearest"])
def test_a_lattice_full_of_ties_ends_with_one_uav(association):
    xy = 100.0 * np.array(list(itertools.product(range(12), repeat=2)))
    problem = problem_of(make_scenario(xy, max_users_per_hover=4, association=association))
    best = best_of(problem, 40_000)
    assert best.layout.routes == 1
    assert not faults(problem, best.layout)


@pytest.mark.parametrize("seed", range(3))
def test_a_fleet_whose_storage_is_filled_to_the_last_bit_is_met(seed):
    rng = np.random.default_rng(seed)
    shares = [np.diff([0, *sorted(rng.choice(np.arange(1, 100), 4, replace=False)), 100]) for _ in range(6)]
    scenario = make_scenario(rng.uniform(-900, 900, (30, 2)), np.ravel(shares), storage_mbit=100.0, max_count=6)
    assert best_of(problem_of(scenario), 400_000).layout.routes == 6


def test_many_routes_with_few_large_users_each_are_packed_into_the_fleet():
    rng = np.random.default_rng(0)
    shares = [np.diff([0, *sorted(rng.choice(np.arange(1, 200), 3, replace=False)), 200]) for _ in range(25)]
    limits = {"storage_mbit": 201.0, "max_count": 25, "max_users_per_hover": 1, "reach_m": 0.0}
    only_flight = {"fixed_cost_j": 0.0, "hover_power_w": 0.0, "user_energy_weight": 0.0}
    scenario = make_scenario(rng.uniform(-900, 900, (100, 2)), np.ravel(shares), **limits, **only_flight)
    assert best_of(problem_of(scenario), 600_000).layout.routes == 25


def test_a_fleet_whose_batteries_only_just_suffice_is_met():
    rng = np.random.default_rng(1)
    xy, data, limits = rng.uniform(-900, 900, (60, 2)), rng.uniform(10, 200, 60), {"reach_m": 250.0}
    free = problem_of(make_scenario(xy, data, **limits))
    energy = price(free, best_of(free, 400_000).layout).energy_j
    battery_wh = 1.01 * (energy.flight + energy.hover) / 3600
    tight = problem_of(make_scenario(xy, data, **limits, battery_wh=battery_wh, max_count=1))
    assert not faults(tight, best_of(tight, 400_000, seed=1).layout)


@pytest.mark.parametrize("seed", range(3))
def test_a_uav_is_saved_where_the_others_batteries_are_only_just_enough(seed):
    # Plans of least energy with no regard to the fleet need a little more than two of these batteries.
    scenario = load_scenario(Path(__file__).parents[3] / "configs" / "demo-sensors.csv", {"uav.battery_wh": 81.0})
    assert best_of(problem_of(scenario), 3_000_000, seed).layout.routes == 2


@pytest.mark.parametrize(("drain_j", "allowed"), [(600.0, 3), (800.0, math.inf)])
def test_free_uavs_are_cut_where_range_binds_and_the_routes_would_fit_fewer(drain_j, allowed):
    limits = {"battery_wh": 900 / 3600, "fixed_cost_j": 0.0, "max_users_per_hover": 1, "reach_m": 0.0}
    xy = np.random.default_rng(0).uniform(-200, 200, (20, 2))
    problem = problem_of(make_scenario(xy, np.ones(20), **limits, **LENGTH_ONLY))
    four_routes = usage(problem.physics, cruise_m=np.full(4, drain_j), sorties=1.0)
    limit = revised(FleetLimit(), problem, four_routes, Horizon(math.inf), progress=0.3, heat_j=0.0, route_j=drain_j)
    assert limit.uavs == allowed


@pytest.mark.parametrize(("preset", "long_run_j", "allowed"), [("field", 320_414, 0.007), ("flight", 531_191, 0.012)])
def test_a_short_search_of_clustered_users_ends_near_a_long_one(preset, long_run_j, allowed):
    # The long run had 30 million evaluations. With only 100,000, the means are 1.1% and 2.2% above it.
    rng = np.random.default_rng(0)
    centres, scattered = rng.uniform(-1500, 1500, (5, 2)), rng.uniform(-2000, 2000, (50, 2))
    xy = np.vstack((scattered, centres.repeat(50, axis=0) + rng.normal(0, 150, (250, 2))))
    problem = problem_of(scenario_from_arrays(xy, rng.uniform(10, 200, 300), preset=preset))
    assert np.mean([best_of(problem, 2_000_000, seed).energy_j for seed in range(3)]) < (1 + allowed) * long_run_j


def test_an_aircraft_that_brakes_serves_two_users_from_one_spot_although_they_need_two_hovers():
    xy = np.array([[800.0, 20], [800, -20]])
    problem = problem_of(make_scenario(xy, 100.0, max_users_per_hover=1, accel_mps2=2.0, settle_s=3.0))

    def energy(x):
        return price(problem, Layout(np.array([[x[0], 0], [x[0], 0]]), np.array([0, 2]), np.arange(2))).energy_j.total

    best = best_of(problem, 20_000)
    assert (best.layout.hover_xy[0] == best.layout.hover_xy[1]).all()
    assert best.energy_j == pytest.approx(minimize(energy, [700.0], method="Nelder-Mead").fun, rel=1e-4)
