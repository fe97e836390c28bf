import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etpa_dist
from etpa_dist import Evaluator, InputError, Layout
from etpa_dist.model import audit, pricing
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.problem import problem_of
from tests.model.layouts import random_plan
from tests.scenarios import make_scenario, scenarios

LINE = [[100, 0], [200, 0], [300, 0]]
SAID_BY_AUDIT = {
    "association": ("nearest", "one spot"),
    "reach_m": ("reach",),
    "area_m": ("area_m",),
    "max_users_per_hover": ("max_users_per_hover",),
    "max_hover_s": ("max_hover_s",),
    "battery_wh": ("battery_wh",),
    "storage_mbit": ("storage_mbit",),
    "max_count": ("max_count",),
    "idle_routes": ("serves nobody",),
}


def disturbed(layout, rng):
    hover_of = layout.hover_of.copy()
    hover_of[rng.integers(len(hover_of))] = rng.integers(len(layout.hover_xy))
    return Layout(layout.hover_xy + rng.normal(0, 30, layout.hover_xy.shape), layout.route_start, hover_of)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(scenarios(), st.integers(0, 2**32))
def test_a_batch_agrees_with_pricing_and_auditing_each_alone(scenario, seed):
    problem, rng = problem_of(scenario), np.random.default_rng(seed)
    layouts = [random_plan(problem, rng).layout for _ in range(2)]
    population = Evaluator(scenario)([*layouts, disturbed(layouts[0], rng), layouts[1].hover_xy, scenario.users.xy_m])
    for index, layout in enumerate(population.layouts):
        plan = pricing.price(problem, with_waypoints(problem, layout.writable()))
        said = " ".join(audit.violations(problem, plan))
        assert population.energy_j[index] == pytest.approx(plan.energy_j.total, rel=1e-7)
        assert population.feasible[index] == (not said)
        for name, words in SAID_BY_AUDIT.items():
            assert (population.violations[name][index] > 0) == any(word in said for word in words), name


def test_violations_are_amounts_in_the_units_of_their_keys():
    limits = {"reach_m": 60, "max_users_per_hover": 1, "storage_mbit": 150, "area_m": ((0, 0), (240, 10))}
    scenario = make_scenario(LINE, association="nearest", max_count=1, **limits)
    layout = Layout([[250, 0], [0, 5], [0, 9]], [0, 1, 2, 3], [0, 0, -1])
    found = {name: amounts[0] for name, amounts in Evaluator(scenario)([layout]).violations.items() if amounts[0]}
    expected = {"reach_m": 90, "area_m": 10, "storage_mbit": 50, "max_count": 2, "idle_routes": 2}
    assert found == pytest.approx({"unserved": 1, "max_users_per_hover": 1, **expected})


def test_misplaced_users_are_counted_as_brute_force_counts_them():
    rng = np.random.default_rng(0)
    users, hovers = rng.uniform(0, 1000, (2, 300, 2))
    distances = np.linalg.norm(users[:, None] - hovers, axis=2)
    hover_of = np.where(rng.random(300) < 0.3, distances.argsort(axis=1)[:, 1], distances.argmin(axis=1))
    misplaced = distances[np.arange(300), hover_of] > distances[:, np.unique(hover_of)].min(axis=1)
    population = Evaluator(make_scenario(users, association="nearest"))([Layout(hovers, [0, 300], hover_of)] * 70)
    assert population.violations["association"].tolist() == [misplaced.sum()] * 70


@pytest.mark.parametrize(("gap_m", "faults"), [(0.0009, 2), (0.0011, 0)])
def test_hovers_on_each_other_are_counted_unless_one_is_a_waypoint(gap_m, faults):
    hovers = [[150, 0], [150 + gap_m, 0], [300, 0], [300, 0]]
    population = Evaluator(make_scenario(LINE, association="nearest"))([Layout(hovers, [0, 4], [0, 1, 2])] * 2)
    assert population.violations["association"].tolist() == [faults] * 2


def test_bare_positions_are_associated_pruned_and_routed():
    evaluate, given_xy = Evaluator(make_scenario(LINE)), [[290, 0], [5000, 0], [110, 0], [110, 0]]
    population = evaluate([given_xy])
    assert population.layouts[0].hover_xy.tolist() == [[110, 0], [290, 0]]
    assert population.layouts[0].hover_of[[0, 2]].tolist() == [0, 1]
    assert population.genes[0].tolist() == given_xy
    assert evaluate(population.layouts).energy_j == population.energy_j
    assert evaluate.evaluations == 2


def test_positions_can_be_routed_by_the_parts_of_etpa():
    keys = {"users.count": 20, "search.etpa.cluster": "kmeans", "search.etpa.kmeans_k": 3}
    scenario = etpa_dist.load_scenario("paper", keys)
    population = Evaluator(scenario)([scenario.users.xy_m] * 2)
    assert [layout.routes for layout in population.layouts] == [3, 3]
    assert population.energy_j[0] == population.energy_j[1]


def test_a_population_is_selected_and_joined_like_an_array_and_cannot_be_changed():
    mine = np.array([[[100.0, 0]], [[200, 0]], [[900, 0]]])
    population = Evaluator(make_scenario(LINE))(mine, genes=[7, 8, 9])
    mine[:] = population.energy_j[:] = 0
    chosen = population[-1] + population[population.energy_j < population.energy_j.max()] + population[[]]
    assert chosen.genes == [9, 7, 8]
    assert [one.layouts[0].hover_xy[0, 0] for one in chosen] == [900, 100, 200]
    with pytest.raises(ValueError, match="read-only"):
        chosen.layouts[0].hover_xy[0] = 0


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        ([1, 2], r"of shape \(2,\)"),
        (np.empty((0, 2)), "at least one hover"),
        ([[1, 2], [3]], "give a Layout"),
        (None, "NoneType"),
        ([[np.nan, 0]], "finite"),
        (Layout([[np.inf, 0]], [0, 1], [0, 0, 0]), "finite"),
        (Layout(LINE, [0, 2], [0, 0, 0]), "route_start"),
        (Layout(LINE, [0, 9, 3], [0, 0, 0]), "route_start"),
        (Layout(LINE, [1, 3], [0, 0, 0]), "route_start"),
        (Layout(LINE, [0, 3], [0, 0]), "each of the 3 users"),
        (Layout(LINE, [0, 3], [0.5, 0, 0]), "an integer"),
        (Layout(LINE, [0, 3], [0, 3, 0]), "indices"),
        (Layout(LINE, [0, 3], [0, -2, 0]), "indices"),
    ],
)
def test_a_malformed_candidate_is_named(candidate, message):
    with pytest.raises(InputError, match=f"candidate 1 .*{message}"):
        Evaluator(make_scenario(LINE))([LINE, candidate, LINE])
