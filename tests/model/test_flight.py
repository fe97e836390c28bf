import csv
import itertools

import numpy as np
import pytest

from etpa_dist import load_scenario
from etpa_dist.model.flight.hops import flight_s, flown_legs_m, hop_m, hops_m, steepness
from etpa_dist.model.flight.sorties import arrivals_s, flights_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.mission import mission_of
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.search.demand import hover_demand
from etpa_dist.search.splitting import Tours, split_tours
from tests.model import naive
from tests.scenarios import FLYING, LAGGING, make_scenario

AIRCRAFT = [{}, FLYING, FLYING | {"wind_mps": 7.0}, {"accel_mps2": 0.2}, LAGGING, {"lag_s": 4.0}]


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


@pytest.mark.parametrize("max_leg_m", [20.0, 150.0])
def test_with_lag_a_search_pays_for_the_waypoints_of_max_leg_m(max_leg_m):
    scenario = make_scenario([(610, 0)], max_leg_m=max_leg_m, **LAGGING)
    problem, layout = problem_of(scenario), naive.layout_of([(610, 0)], [0])
    p, cut = problem.physics, with_waypoints(problem, layout)
    seconds = naive.hop_s(scenario.uav, [(0, 0), *cut.hover_xy[: cut.hover_of[0] + 1]])
    assert seconds > naive.hop_s(scenario.uav, [(0, 0), (610, 0)]) + 1
    assert flight_s(p, hop_m(p, 0.0, 0.0, 610.0, 0.0)) == pytest.approx(seconds)
    assert flight_s(p, hops_m(p, np.zeros(2), layout.hover_xy)) == pytest.approx([seconds])
    assert price(problem, layout).energy_j == pytest.approx(price(problem, cut).energy_j)


def test_whoever_sets_a_rate_does_not_get_the_presets_rate_on_legs():
    uav = load_scenario("flight", {"uav.climb_mps": 1}).uav
    assert (uav.leg_climb_mps, uav.leg_descent_mps) == (None, 1.5)


def flown_hops(shared, name):
    """Each row of the simulator's, with its points and the seconds that the flight preset gives the hop."""
    p = problem_of(load_scenario("flight", {"users.count": 1})).physics
    with (shared / "flights" / name).open() as file:
        for row in csv.DictReader(file):
            points = np.array([point.split() for point in row["points_m"].split(";")], float)
            steps, ends_at_rest = np.diff(points, axis=0), np.arange(len(points) - 1) == len(points) - 2
            yield row, points, flight_s(p, flown_legs_m(p, steps[:, :2], steps[:, 2], ends_at_rest).sum())


def test_straight_hops_take_as_long_as_in_arducopters_simulator(shared):
    straight = 0
    for row, points, seconds in flown_hops(shared, "arducopter_hops.csv"):
        if float(row["speed_mps"]) == 12 and len(points) == 2 and np.ptp(points[:, 2]) == 0:
            straight += 1
            assert seconds + 3 == pytest.approx(float(row["seconds"]), abs=1.5), row
    assert straight >= 10


def test_sorties_take_as_long_as_in_arducopters_simulator(shared):
    p, errors = problem_of(load_scenario("flight", {"users.count": 1})).physics, []
    hops = flown_hops(shared, "arducopter_sorties.csv")
    for _, sortie in itertools.groupby(hops, lambda hop: hop[0]["sortie"]):
        rows, _, hops_s = zip(*sortie, strict=True)
        stays_s = sum(float(row["hold_s"]) for row in rows) + p.settle_s * (len(rows) - 1)
        errors.append(abs(1 - (p.take_off_s + sum(hops_s) + stays_s + p.landing_s) / float(rows[0]["sortie_s"])))
    *others, in_legs_of_50_m = sorted(errors)
    assert len(errors) == 34 and max(others) < 0.03 and in_legs_of_50_m < 0.06
