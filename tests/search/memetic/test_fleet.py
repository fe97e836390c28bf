"""Depots, a deadline, minimising time and optional users: against brute force, and against pricing from scratch."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.model.routes.vehicles import route_depots, route_vehicles
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scenario.tables import Depot
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.memetic.control.quotas import days_of
from etpa_dist.search.memetic.regions.dealer import RegionDealer
from etpa_dist.search.rng import new_state
from tests.scenarios import FLYING, make_scenario
from tests.search.memetic.driving import best_of, new_island, spans

ROUTING = {"speed_mps": 1.0, "flight_power_w": 1.0, "hover_power_w": 0.0, "user_energy_weight": 0.0}
ROUTING |= {"fixed_cost_j": 0.0, "reach_m": 0.0, "max_users_per_hover": 1, "cycles_per_bit": 0.0, "bandwidth_mhz": 1e12}
FIELD = {**FLYING, "speed_mps": 12.0, "battery_wh": 50.0, "max_users_per_hover": 5, "reach_m": 250.0}
APART = {"separation_m": 50.0, "separation_s": 30.0}


def depots_at(*points, **limits):
    return {"depot_m": None, "depots": [Depot(name=f"d{k}", xy_m=xy, **limits) for k, xy in enumerate(points)]}


def with_skip_costs(scenario, costs):
    return replace(scenario, users=replace(scenario.users, skip_cost_j=np.array(costs, float)))


def every_day(xy, demand, capacity, vehicles):
    """For every way to serve any of the users: who is served, and the lengths of each vehicle's sorties."""

    def tour(group, depot):
        stops = ([depot, *(xy[i] for i in order), depot] for order in itertools.permutations(group))
        return min(sum(map(math.dist, points, points[1:])) for points in stops)

    def days(left):
        if not left:
            yield (), [[] for _ in vehicles]
            return
        yield from days(left[1:])
        for size in range(len(left)):
            for group in ((left[0], *others) for others in itertools.combinations(left[1:], size)):
                if sum(demand[i] for i in group) <= capacity:
                    lengths = [tour(group, depot) for depot in vehicles]
                    for served, rest in days([i for i in left if i not in group]):
                        for k, length in enumerate(lengths):
                            yield (*served, *group), [*rest[:k], [*rest[k], length], *rest[k + 1 :]]

    return days(list(range(len(xy))))


def tiny(seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(-100, 100, (6, 2)).tolist(), rng.integers(1, 7, 6).tolist(), rng


@pytest.mark.parametrize("seed", range(3))
def test_depots_match_brute_force(seed):
    (xy, demand, _), points = tiny(seed), [(-60.0, 0.0), (80.0, 30.0), (0.0, 300.0)]
    capacity = max(*demand, math.ceil(sum(demand) / 2.4))
    expected = min(
        sum(map(sum, day))
        for served, day in every_day(xy, demand, capacity, points)
        if len(served) == 6 and max(map(len, day)) <= 1
    )
    scenario = make_scenario(xy, demand, **ROUTING, storage_mbit=capacity, **depots_at(*points, max_count=1))
    assert best_of(problem_of(scenario), 40_000).energy_j == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_time_and_a_deadline_that_binds_match_brute_force(seed):
    (xy, demand, _), swap_s = tiny(seed), 20.0
    options = [
        (max(sum(sorties) + swap_s * (len(sorties) - 1) for sorties in day), sum(map(sum, day)))
        for served, day in every_day(xy, demand, 9, [(0.0, 0.0)] * 2)
        if len(served) == 6
    ]
    keys = {**ROUTING, "storage_mbit": 9.0, "aircraft": 2, "swap_s": swap_s}
    fastest = best_of(problem_of(make_scenario(xy, demand, **keys, minimise="time")), 40_000)
    assert (fastest.completion_s, fastest.energy_j) == pytest.approx(min(options))

    deadline_s = 1.03 * fastest.completion_s
    on_time = best_of(problem_of(make_scenario(xy, demand, **keys, deadline_s=deadline_s)), 40_000)
    assert on_time.energy_j == pytest.approx(min(length for end_s, length in options if end_s <= deadline_s))


@pytest.mark.parametrize(("seed", "worth"), [(0, 60), (1, 60), (2, 1e6), (3, 1e6)])
def test_optional_users_match_brute_force(seed, worth):
    xy, demand, rng = tiny(seed)
    costs = worth * rng.uniform(0.5, 1.5, 6)
    costs[np.hypot(*np.transpose(xy)).argmin()] = math.inf
    expected = min(
        sum(day[0]) + sum(cost for i, cost in enumerate(costs) if i not in served)
        for served, day in every_day(xy, demand, math.inf, [(0.0, 0.0)])
        if sum(day[0]) <= 330
    )
    scenario = make_scenario(xy, demand, **ROUTING, aircraft=1, deadline_s=330.0)
    best = best_of(problem_of(with_skip_costs(scenario, np.where(np.isinf(costs), np.nan, costs))), 40_000)
    assert best.energy_j == pytest.approx(expected)


def drawn(users, span_m, **keys):
    rng = np.random.default_rng(0)
    return make_scenario(rng.uniform(-span_m, span_m, (users, 2)), rng.uniform(10, 200, users), **FIELD | keys)


TWO_DEPOTS = depots_at((-700.0, 0.0), (900.0, 300.0))
CASES = {
    "depots": depots_at((-700.0, 0.0), (-600.0, 900.0), (900.0, 300.0)),
    "a depot that is too small": {
        "depot_m": None,
        "depots": [Depot(name="near", xy_m=(0.0, 0.0), max_count=2), Depot(name="far", xy_m=(1500.0, 0.0))],
    },
    "time": {**TWO_DEPOTS, **APART, "aircraft": 2, "swap_s": 120.0, "minimise": "time"},
    "time, an aircraft a sortie": {**TWO_DEPOTS, "minimise": "time", "max_count": 60},
    "everything": {**TWO_DEPOTS, **APART, "aircraft": 2, "swap_s": 120.0, "deadline_s": 1300.0, "skip_cost_j": 1e6},
    "a range": {**TWO_DEPOTS, "max_range_m": 1650.0},
    "few sorties": {"max_count": 3, "skip_cost_j": 1e5},
    "cheap to skip": {"skip_cost_j": 3500.0, "power_control": True},
}


@pytest.mark.parametrize("case", CASES)
def test_records_agree_with_pricing_from_scratch(case):
    problem = problem_of(drawn(200, 1500, **CASES[case]))
    annealer, layout = Annealer(problem, find_neighbours(problem), new_state(1)), first_plan(problem)
    cooling, p = cooling_for(problem, layout)._replace(second_price=problem.physics.hover_w), problem.physics
    annealer.load(layout)
    for progress in (0.0, 0.0, 0.3, 0.9):
        cooling = advanced(cooling, annealer, progress, 10_000, np.inf)
        current = annealer.current()
        layout, unlimited = without_waypoints(current), problem.subset(np.arange(problem.size))
        unlimited.physics.battery_j = unlimited.physics.deadline_s = math.inf  # or power control would ration it
        plan = price(unlimited, layout)
        assert annealer.totals.energy == pytest.approx(plan.energy_j.total, rel=1e-3)
        assert annealer.totals.skipped_j == pytest.approx(plan.skipped_j, abs=1e-3)
        used = np.zeros(len(annealer.work.quotas))
        np.add.at(used, route_depots(problem, layout), 1)
        if problem.is_timed:
            seconds = flights_of(problem, layout).seconds + np.bincount(layout.route_of, plan.duration_s) + p.swap_s
            np.add.at(used, days_of(problem, route_vehicles(current))[np.diff(current.route_start) > 0], seconds)
        assert annealer.work.quotas.used == pytest.approx(used, rel=1e-3, abs=1e-6)


def assert_sound(scenario, elite):
    problem = problem_of(scenario)
    plan = feasible_plan(problem, elite.layout)
    assert plan.cost_j == pytest.approx(elite.energy_j)
    assert not list(schedule_violations(problem, scenario.fleet, plan))


def gain(first, last):
    return 1 - last.completion_s / first.completion_s if first.completion_s else 1 - last.energy_j / first.energy_j


@pytest.mark.parametrize("case", CASES)
def test_an_island_goes_on_alike_from_a_snapshot(case):
    scenario = drawn(150, 1500, **CASES[case])
    island, twin = new_island(problem_of(scenario)), new_island(problem_of(scenario))
    for span in spans(120_000):
        twin.restore(island.snapshot())
        island.evolve(span)
    twin.evolve(span)
    np.testing.assert_equal(twin.snapshot(), island.snapshot())
    assert_sound(scenario, island.elites(1)[0])


@pytest.mark.parametrize("case", CASES)
def test_regions_keep_within_what_they_share(case):
    scenario = drawn(1200, 1500, **CASES[case])
    problem = problem_of(scenario)
    dealer, island, found = RegionDealer(problem, SearchSettings()), new_island(problem), []
    dealer.found(None)
    for span in spans(100_000, 10):
        found.append(dealer.best)
        dealer.join([island.improve(region, span) for region in dealer.deal(3)])
        dealer.restore(dealer.snapshot())
    assert_sound(scenario, dealer.best)
    assert gain(next(filter(None, found)), dealer.best) > 0.002


def test_an_optional_user_out_of_range_is_skipped_at_its_cost():
    scenario = make_scenario([[300, 0], [90_000, 0]], **FIELD, skip_cost_j=1e9)
    best, alone = best_of(problem_of(scenario), 4000), best_of(problem_of(make_scenario([[300, 0]], **FIELD)), 4000)
    assert best.layout.hover_of.tolist() == [0, UNSERVED]
    assert best.energy_j - 1e9 == pytest.approx(alone.energy_j, rel=1e-3)


def test_somebody_is_served_even_where_that_does_not_pay():
    best = best_of(problem_of(make_scenario([[900, 0], [300, 0], [0, 700]], **FIELD, skip_cost_j=1.0)), 8000)
    assert best.layout.hover_of.tolist() == [UNSERVED, 0, UNSERVED]
