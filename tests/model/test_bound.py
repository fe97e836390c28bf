import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from etpa_dist.bounds.energy import least_fleet, lower_bound
from etpa_dist.bounds.screening import refuse_hopeless
from etpa_dist.inputs.loading import load_scenario
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from tests.model import naive
from tests.model.layouts import random_plan
from tests.scenarios import make_scenario, scenarios

REFERENCES = [
    pytest.param(table.with_name(f"{row['scenario']}.toml"), float(row["energy_j"]), id=row["scenario"])
    for table in sorted((Path(__file__).parents[3] / "shared" / "bench").glob("*/reference.csv"))
    for row in csv.DictReader(table.read_text().splitlines())
]


@pytest.mark.parametrize(("path", "reference_j"), REFERENCES)
def test_the_bound_is_under_the_best_known_plan_and_over_half_of_it(path, reference_j):
    scenario = load_scenario(path)
    problem = problem_of(scenario)
    refuse_hopeless(scenario, problem)
    assert reference_j / 2 < lower_bound(problem, 0.1) < reference_j


def test_the_demo_is_bounded_closely_and_always_alike():
    problem = problem_of(load_scenario(Path(__file__).parents[2] / "configs" / "demo-sensors.csv", {"preset": "field"}))
    best_known_j = 662_000
    assert 0.75 * best_known_j < lower_bound(problem, 0.1) == lower_bound(problem, 0.1) < best_known_j


def test_no_feasible_plan_is_under_the_bound_or_refused():
    rng, served = np.random.default_rng(0), []

    @settings(max_examples=100, deadline=None, derandomize=True)
    @given(scenarios(max_users=7))
    def compare(scenario):
        problem = problem_of(scenario)
        bound = lower_bound(problem, 0.02)
        plans = [plan for plan in (random_plan(problem, rng) for _ in range(4)) if is_feasible(problem, plan)]
        served.append(bool(plans))
        if plans:
            refuse_hopeless(scenario, problem)
            assert 0 <= bound <= min(plan.energy_j.total for plan in plans)

    compare()
    assert np.mean(served) > 0.4


def best_plan_j(problem):
    """Every arrangement, with the hovers of the most promising placed by a general optimiser."""

    def energy(xy, hover_of, route_start):
        plan = price(problem, naive.layout_of(xy, hover_of, route_start))
        return plan.energy_j.total if is_feasible(problem, plan) else 1e18

    starts = []
    for groups, route_start in naive.arrangements(problem.size):
        hover_of = [next(h for h, group in enumerate(groups) if user in group) for user in range(problem.size)]
        starts.append((np.ravel([problem.xy[group].mean(axis=0) for group in groups]), hover_of, route_start))
    best = sorted(starts, key=lambda start: energy(*start))[:2]
    return min(minimize(energy, xy, tuple(rest), "Nelder-Mead", options={"maxfev": 250}).fun for xy, *rest in best)


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"reach_m": 0, "storage_mbit": 250},
        {"reach_m": 100, "battery_wh": 4.5, "hold_step_s": 2},
        {"max_hover_s": 16, "max_users_per_hover": 2},
        {"power_control": True, "user_energy_weight": 1e4, "cycles_per_bit": 1000},
    ],
)
def test_the_bound_is_near_and_under_brute_force(limits):
    xy = [[300, 50], [350, -80], [-200, 250], [40, 30]]
    problem = problem_of(make_scenario(xy, [150, 60, 190, 100], fixed_cost_j=500, **limits))
    assert 0.6 < lower_bound(problem) / best_plan_j(problem) <= 1


@pytest.mark.parametrize("limits", [{}, {"hold_step_s": 5}, {"cycles_per_bit": 0}, {"cycles_per_bit": 900}])
def test_the_bound_is_tight_for_like_users_on_one_spot(limits):
    problem = problem_of(make_scenario([[300, 400]] * 6, reach_m=0, max_users_per_hover=3, **limits))
    plan = price(problem, naive.layout_of([[300, 400]] * 2, [0, 0, 0, 1, 1, 1]))
    ratio = lower_bound(problem) / plan.energy_j.total
    assert 0.9999 < ratio <= 1


def test_the_battery_forces_round_trips():
    # A trip of 2 km leaves room for two hovers of 7.2 s.
    limits = {"reach_m": 0, "max_users_per_hover": 1, "battery_wh": (2000 * 160 / 18 + 170 * 14.5) / 3600}
    fleet = least_fleet(problem_of(make_scenario([[1000, 0]] * 9, **limits)))
    assert fleet == (1, 5, pytest.approx(10_000))
