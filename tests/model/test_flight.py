import csv
import itertools

import numpy as np
import pytest

from etpa_dist import load_scenario
from etpa_dist.model.flight.hops import flight_s, hop_m, hops_m, steepness
from etpa_dist.model.flight.sorties import arrivals_s, flights_of, legs_of
from etpa_dist.model.mission import mission_of
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.search.demand import hover_demand
from etpa_dist.search.splitting import Tours, split_tours
from tests.model import naive
from tests.scenarios import FLYING, make_scenario

AIRCRAFT = [{}, FLYING, FLYING | {"wind_mps": 7.0}, {"accel_mps2": 0.2}]


def drawn(seed, **keys):
    """Three routes with waypoints, short hops, and points that coincide with each other or with the depot."""
    rng = np.random.default_rng(seed)
    hover_xy = np.round(rng.uniform(-2, 2, (12, 2))) * rng.choice([15.0, 300.0])
    hover_of = np.array([1, 5, 9, *rng.integers(12, size=5)])
    scenario = make_scenario(hover_xy[hover_of] + 10, **keys)
    return scenario, naive.layout_of(hover_xy, hover_of, [0, 4, 8, 12])


@pytest.mark.parametrize("keys", AIRCRAFT)
def test_flights_match_the_formula_followed_point_by_point(keys):
    for seed in range(20):
        scenario, layout = drawn(seed, **keys)
        waiting_s = np.where(np.arange(12) == 7, 2.0, 0.0)
        is_stop = np.isin(np.arange(12), [7, *layout.hover_of])
        expected = [naive.sortie(scenario, layout.hover_xy[k : k + 4], is_stop[k : k + 4]) for k in (0, 4, 8)]
        flights = flights_of(problem_of(scenario), layout, waiting_s)
        np.testing.assert_allclose(np.column_stack((flights.seconds, flights.joules)), expected, atol=1e-9)


@pytest.mark.parametrize("keys", AIRCRAFT)
def test_the_splitter_prices_routes_as_the_saved_plan_does_and_cuts_them_to_fit(keys):
    for seed in range(10):
        scenario, layout = drawn(seed, battery_wh=22.0, **keys)
        problem = problem_of(scenario)
        loads = hover_demand(problem, layout.hover_xy, layout.hover_of)
        tour = Tours(np.arange(12), np.zeros(12, np.int64))
        split = split_tours(problem, layout.hover_xy, layout.hover_of, loads, tour)
        plan = price(problem, split.layout)
        assert split.energy_j == pytest.approx(plan.energy_j.total)
        assert split.overdrawn or mission_of(scenario, plan).uavs.total_wh.max() <= 22


def test_the_scalar_hop_and_its_steepness_agree_with_the_array_form():
    p = problem_of(make_scenario([(0, 0)], **FLYING)).physics
    lengths = np.array([0.5, 40.0, 161.0, 163.0, 900.0])
    ends = lengths[:, None] * (0.6, 0.8)
    assert [hop_m(p, 0.0, 0.0, *end) for end in ends] == pytest.approx(hops_m(p, np.zeros(2), ends))
    slopes = (hops_m(p, np.zeros(2), ends * (1 + 1e-6)) - hops_m(p, np.zeros(2), ends)) / (lengths * 1e-6)
    assert [steepness(p, length) for length in lengths] == pytest.approx(slopes, rel=1e-4)


def test_an_arrival_counts_the_climb_and_the_settling_before_it():
    problem = problem_of(make_scenario([(1000, 0), (1000, 8)], speed_mps=10.0, **FLYING))
    first_s = 100 / 2.2 + 1000 / 10 + 10 / 2
    arrivals = arrivals_s(problem, naive.layout_of(problem.xy, [0, 1]), np.array([20.0, 5.0]))
    assert arrivals == pytest.approx([first_s, first_s + 3 + 20 + 4])


def test_the_parts_of_flight_add_up_and_the_covered_wind_just_empties_the_battery():
    def uavs_in(wind_mps, battery_wh=None):
        scenario, layout = drawn(3, battery_wh=battery_wh, wind_mps=wind_mps, **FLYING)
        plan = price(problem_of(scenario), layout)
        return plan, mission_of(scenario, plan).uavs

    plan, uavs = uavs_in(4.0)
    assert np.sum(uavs.flight_j) == pytest.approx(plan.energy_j.flight)
    assert uavs.flight_j.wind.sum() == pytest.approx(plan.energy_j.flight - uavs_in(0.0)[0].energy_j.flight)
    battery_wh = float(uavs_in(9.0)[1].total_wh[0])
    assert uavs_in(4.0, battery_wh)[1].wind_covered_mps[0] == pytest.approx(9.0)
    assert uavs.wind_covered_mps is None


def test_hops_take_as_long_as_in_arducopters_simulator(shared):
    scenario = load_scenario("flight", {"users.count": 1, "site.depot_m": [0, 0]})
    problem, uav = problem_of(scenario), scenario.uav
    with (shared / "flights" / "arducopter_hops.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if float(row["speed_mps"]) == uav.speed_mps]
    straight = level = 0
    for row in rows:
        points = np.array([point.split() for point in row["points_m"].split(";")], float)
        layout = naive.layout_of(points[1:, :2] - points[0, :2], [len(points) - 2])
        seconds = flight_s(problem.physics, legs_of(problem, layout).cruise_m[:-1].sum()) + uav.settle_s
        # Plans are level, so the term for legs that rise or sink is added here.
        for a, b in itertools.pairwise(points):
            rate = uav.climb_mps if b[2] > a[2] else uav.descent_mps
            seconds += max(0, abs(b[2] - a[2]) / rate - np.hypot(*(b - a)[:2]) / uav.speed_mps)
        assert seconds >= float(row["seconds"]) - 0.5, row
        level += np.ptp(points[:, 2]) == 0
        if len(points) == 2 and np.ptp(points[:, 2]) == 0:
            straight += 1
            assert seconds == pytest.approx(float(row["seconds"]), abs=1.5), row
    assert len(rows) > level > straight >= 10
