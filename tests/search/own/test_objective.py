"""An objective of the user's own, with every kind of algorithm."""

import dataclasses
import json
import sys
import threading

import numpy as np
import pytest

import etpa_dist
from etpa_dist import Evaluator, InputError, Layout
from etpa_dist.search.plugins import name_of
from examples.objectives import mean_age_s, worst_user_j
from tests.scenarios import make_scenario
from tests.wheel import REPOSITORY

DE = "examples.differential_evolution:step"
BUDGETS = {"etpa": 70, "devips-etpa": 70, DE: 120, "memetic": 20_000}


def small(function=None, **keys):
    return etpa_dist.load_scenario("paper", {"users.count": 15, "objective.function": function or "none", **keys})


def solved(scenario, algorithm, **options):
    defaults = {"evaluations": BUDGETS.get(algorithm, 30), "islands": 2, "address": "in-process", "report": False}
    return etpa_dist.solve(scenario, algorithm=algorithm, **defaults | options)


class Spy:
    def __init__(self, function, fails_after=np.inf):
        self.function, self.fails_after, self.values = function, fails_after, []

    def __call__(self, plan):
        if len(self.values) >= self.fails_after:
            return {}["missing"]
        self.values.append(self.function(plan))
        return self.values[-1]


def wasteful(plan):
    return -plan.energy_j.total


def test_the_arrays_of_a_plan_are_those_worked_out_by_hand():
    keys = {"environment": "free-space", "speed_mps": 10.0, "cycles_per_bit": 0.0, "skip_cost_j": 1.0}
    plans = []
    keys["function"] = name_of(lambda plan: plans.append(plan) or 7)
    scenario = make_scenario([[100, 0], [300, 0], [0, 500], [9, 9]], [10, 20, 30, 40], **keys)
    population = Evaluator(scenario)([Layout([[100, 0], [300, 0], [0, 500]], [0, 2, 3], [0, 1, 2, -1])])
    assert population.objective.tolist() == [7]
    (plan,) = plans
    a, b, c = send_s = np.array([10, 20, 30]) / np.log2(1 + 0.1 * 1e-4 / 100**2 / 10**-13.4)
    assert plan.user_energy_j == pytest.approx([*(0.1 * send_s), np.nan], nan_ok=True)
    assert plan.served_at_s == pytest.approx([10 + a, 30 + a + b, 50 + c, np.nan], nan_ok=True)
    assert plan.landed_at_s == pytest.approx([60 + a + b, 60 + a + b, 100 + c, np.nan], nan_ok=True)
    for array in (plan.duration_s, plan.layout.hover_xy, plan.layout.hover_of, plan.served_at_s):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.energy_j = None


@pytest.mark.parametrize("algorithm", [*BUDGETS, "etpa-w", "kmeans-etpa", "etpa-greedy"])
def test_the_saved_plan_is_the_best_that_the_function_has_seen(algorithm):
    spy = Spy(worst_user_j)
    result = solved(small(spy), algorithm)
    assert result.summary["objective"] == min(spy.values) == pytest.approx(worst_user_j(result.plan))
    assert result.history["objective"][-1].as_py() == min(spy.values)
    assert result.summary["energy_j"] == result.plan.energy_j.total
    assert any("only picks among" in warning for warning in result.summary["warnings"]) == (algorithm == "memetic")


@pytest.mark.parametrize("algorithm", ["devips-etpa", DE])
def test_the_function_steers_the_search(algorithm):
    plain, steered = solved(small(), algorithm), solved(small(wasteful), algorithm)
    first, *_, last = steered.history["objective"].drop_null().to_pylist()
    assert last < first and steered.energy_j > plain.energy_j


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["etpa", DE, "memetic"])
def test_a_resumed_run_ends_as_an_unbroken_one(algorithm, tmp_path):
    scenario, stop = small(mean_age_s, **{"fleet.aircraft": 1}), threading.Event()
    whole = solved(scenario, algorithm)
    assert whole.summary["objective"] == pytest.approx(mean_age_s(whole.plan))
    assert np.nanmax(whole.plan.landed_at_s) == whole.summary["completion_s"]
    solved(scenario, algorithm, out=tmp_path, stop=stop, progress=lambda now: now.done >= 0.5 and stop.set())
    resumed = etpa_dist.resume(tmp_path, address="in-process", report=False)
    assert (resumed.summary["objective"], resumed.energy_j) == (whole.summary["objective"], whole.energy_j)


@pytest.mark.parametrize("calls", [0, 3])
@pytest.mark.parametrize("algorithm", ["etpa", DE, "memetic"])
def test_a_function_that_raises_stops_the_run_with_its_traceback_and_the_best_plan(algorithm, calls, tmp_path):
    spy = Spy(mean_age_s, fails_after=calls)
    with pytest.raises(InputError, match=r'(?s)Traceback.*test_objective.py", line \d+, in __call__.*KeyError'):
        solved(small(spy), algorithm, islands=1, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["objective"]) == ("failed", min(spy.values, default=None))
    assert etpa_dist.check(small(), tmp_path / "plan.json").feasible


def test_a_run_that_is_resumed_after_an_edit_keeps_no_old_score(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    module, stop = tmp_path / "edited_objective.py", threading.Event()
    module.write_text("def f(plan):\n    return -plan.energy_j.total")
    options = {"out": tmp_path / "run", "stop": stop, "progress": lambda now: now.done >= 0.5 and stop.set()}
    solved(small("edited_objective:f"), "devips-etpa", **options)
    module.write_text("def f(plan):\n    return plan.energy_j.variable")
    monkeypatch.delitem(sys.modules, "edited_objective")
    result = etpa_dist.resume(tmp_path / "run", address="in-process", report=False)
    assert result.summary["objective"] == result.plan.energy_j.variable
    assert "edited_objective changed" in result.summary["warnings"][0]


@pytest.mark.parametrize("value", [np.nan, np.inf, None, np.zeros(2), "3"])
def test_a_step_cannot_hide_a_function_that_returns_no_number(value):
    def careless(scenario, population, rng, evaluate):
        try:
            return evaluate([scenario.users.xy_m])
        except Exception:
            return population

    with pytest.raises(InputError, match="must return one finite number"):
        solved(small(lambda plan: value), careless)


@pytest.mark.slow
def test_ray_finds_the_same_plan(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(REPOSITORY))
    here, on_ray = (solved(small(mean_age_s), "etpa", address=address) for address in ("in-process", "local"))
    assert (on_ray.summary["objective"], on_ray.energy_j) == (here.summary["objective"], here.energy_j)
