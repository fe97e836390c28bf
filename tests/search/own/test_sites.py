"""Own algorithms with depots, deadlines, optional users, zones and terrain."""

import threading

import numpy as np
import pytest

import etpa_dist
from etpa_dist import Evaluator, InputError, Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.search.feasible import feasible_plan
from tests import sites
from tests.mixed import mixed_scenario
from tests.scenarios import make_scenario

DEPOTS = {"depot_m": None, "depots": [{"name": "west", "xy_m": (0, 0)}, {"name": "east", "xy_m": (1000, 0)}]}
ZONE = {"no_fly_m": [sites.box(400, -100, 500, 300)]}
USERS = np.random.default_rng(1).uniform((550, -400), (1100, 400), (10, 2))
FEATURES = {
    "time": {"minimise": "time", "aircraft": 2, "storage_mbit": 350.0},
    "all": DEPOTS | ZONE | {"deadline_s": 1500.0, "aircraft": 2, "skip_cost_j": 9e4, "reach_m": 80.0, "hills": True},
}


def scenario_with(feature):
    keys = dict(FEATURES[feature])
    terrain = sites.hills(np.random.default_rng(0), height_m=40) if keys.pop("hills", False) else None
    return sites.site_scenario(USERS, terrain, **keys)


def climb(scenario, population, rng, evaluate):
    centre = population.genes[0] if population else scenario.users.xy_m
    both = population + evaluate(rng.normal(centre, 20, (4, *centre.shape)))
    return both[np.lexsort((both.objective, ~both.feasible))[:2]]


@pytest.mark.parametrize("seed", range(12))
def test_members_have_the_figures_of_the_plans_that_would_be_saved(seed):
    scenario, rng = mixed_scenario(seed, 8, max_range_m=(None, 1000.0)[seed % 2]), np.random.default_rng(seed)
    evaluate, problem, xy = Evaluator(scenario), problem_of(scenario), scenario.users.xy_m
    users, own = len(xy), np.arange(len(xy))
    population = evaluate([rng.normal(xy, spread_m) for spread_m in (0, 60, 900)])
    population += evaluate([Layout(rng.normal(xy, 100), [0, cut, users], own) for cut in (0, 1)])
    population += evaluate([Layout(xy, [0, users], np.full(users, -1)), Layout(xy + 1e6, [0, users], own)])
    for index, layout in enumerate(population.layouts):
        if population.violations["idle_routes"][index]:
            continue
        plan = feasible_plan(problem, layout)
        assert population.feasible[index] == (plan is not None)
        if plan:
            assert population.energy_j[index] == pytest.approx(plan.energy_j.total)
            wanted = plan.schedule.completion_s if scenario.objective.minimise == "time" else plan.cost_j
            assert population.objective[index] == pytest.approx(wanted)


@pytest.mark.parametrize("feature", FEATURES)
def test_a_run_saves_a_checked_plan_and_resumes_exactly(feature, tmp_path):
    scenario, stop = scenario_with(feature), threading.Event()
    options = {"algorithm": climb, "evaluations": 64, "islands": 2, "address": "in-process", "report": False}
    whole = etpa_dist.solve(scenario, **options)
    assert whole.summary["migrants_accepted"] and not whole.summary["warnings"]
    if scenario.has_site:
        assert not sites.trespasses(scenario, whole.plan.layout)
    etpa_dist.solve(scenario, out=tmp_path, stop=stop, progress=lambda now: now.done >= 0.5 and stop.set(), **options)
    assert etpa_dist.resume(tmp_path, address="in-process", report=False).energy_j == whole.energy_j
    assert etpa_dist.check(scenario, tmp_path).feasible


def test_routes_take_the_nearest_depot_or_the_one_given():
    evaluate = Evaluator(make_scenario([[900, 0]], flight_power_w=18.0, **DEPOTS))
    layout = Layout([[900, 0]], [0, 1], [0])
    nearest, far = evaluate([layout]), evaluate([layout], depots=[[0]])
    assert far.energy_j - nearest.energy_j == pytest.approx(2 * (900 - 100))  # a joule a metre
    assert evaluate([[[900, 0]]]).energy_j == nearest.energy_j and evaluate(far.layouts).energy_j == far.energy_j
    with pytest.raises(InputError, match=r"depots of candidate 0 .* 0 to 1"):
        evaluate([layout], depots=[[2]])


def test_lateness_and_trespass_are_amounts():
    late = Evaluator(make_scenario([[900, 0]], 0.0, deadline_s=70.0))([Layout([[900, 0]], [0, 1], [0])])
    assert late.violations["deadline_s"] == pytest.approx(2 * 900 / 18 - 70)
    both = Evaluator(sites.site_scenario([[600, 0]], **ZONE))([Layout([[450, 0]], [0, 1], [0]), [[450, 0]]])
    assert both.violations["airspace"][0] > 0 and both.feasible.tolist() == [False, True]
