import json
import sys
import threading
from functools import partial

import pytest

import etpa_dist
from etpa_dist import InputError
from etpa_dist.study.definition import read_definition
from etpa_dist.study.grid import cells_of
from tests.search.own import steps
from tests.wheel import REPOSITORY

STEPS = "tests.search.own.steps"
BUDGET = 401  # neither the islands nor the steps divide it


def small(**keys):
    return etpa_dist.load_scenario("paper", {"users.count": 20, **keys})


def solved(step="Climb", keys=None, **options):
    scenario = small(**{"search.algorithm": f"{STEPS}:{step}", **(keys or {})})
    defaults = {"evaluations": BUDGET, "islands": 2, "address": "in-process", "report": False}
    return etpa_dist.solve(scenario, **defaults | options)


def course(result):
    return result.history.select(["epoch", "island", "evaluations", "best_energy_j"]).to_pylist()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return solved(out=tmp_path_factory.mktemp("whole"))


def test_a_run_meets_its_budget_and_migrates(whole, check_plan):
    assert whole.summary["evaluations"] == BUDGET
    assert whole.summary["migrants_accepted"] > 0
    assert whole.energy_j == pytest.approx(course(whole)[-1]["best_energy_j"], rel=1e-3)
    assert whole.energy_j < course(whole)[0]["best_energy_j"]
    assert check_plan(whole.folder)["energy_j"]["total"] == pytest.approx(whole.energy_j)


def test_a_resumed_run_ends_as_an_unbroken_one(whole, tmp_path):
    stop = threading.Event()
    stopped = solved(out=tmp_path, stop=stop, progress=lambda progress: progress.done >= 0.5 and stop.set())
    assert stopped.summary["status"] == "interrupted"
    assert course(etpa_dist.resume(tmp_path, address="in-process", report=False)) == course(whole)
    assert (tmp_path / "plan.json").read_bytes() == (whole.folder / "plan.json").read_bytes()


@pytest.mark.slow
def test_ray_repeats_the_run_and_passes_on_a_failure(whole, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(REPOSITORY))
    assert course(solved(address="local")) == course(whole)
    with pytest.raises(InputError, match="ZeroDivisionError"):
        solved("divides", address="local", islands=1, out=tmp_path)
    assert etpa_dist.check(small(), tmp_path / "plan.json").feasible


@pytest.mark.parametrize("budget", [1, 5, 30, 100])
def test_steps_that_outlast_their_epochs_meet_the_budget(budget):
    result = solved(keys={"search.epoch_evaluations": 2}, evaluations=budget, islands=3)
    assert (result.summary["evaluations"], result.summary["stopped"]) == (budget, "evaluations")


def test_either_limit_ends_a_step_that_never_returns():
    assert solved("never_returns", evaluations=45).summary["evaluations"] == 45
    assert solved("never_returns", evaluations=None, islands=1, time_limit_s=0.3).summary["stopped"] == "time_limit"


def test_the_first_step_gets_the_plan_to_start_from(whole):
    result = solved("keeps_the_start", start_from=whole, evaluations=4)
    assert course(result)[0]["best_energy_j"] == pytest.approx(whole.energy_j)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("divides", r"failed at .*steps\.py, line \d+: ZeroDivisionError"),
        ("exits", "SystemExit"),
        ("returns_a_claim", "must return a population"),
        ("evaluates_nan", r"steps\.py, line \d+: candidate 0 must have finite"),
        ("moves_users", "read-only"),
        ("keeps_an_object", r"state\['model'\]"),
        ("idles", "without calling its evaluator"),
        ("spins", r"hangs at .*steps\.py, line \d+.*step_timeout_s"),
    ],
)
def test_a_faulty_step_ends_the_run_with_its_cause_and_the_best_plan(step, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        solved(step, {"search.step_timeout_s": 0.3} if step == "spins" else {}, islands=1, out=tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "failed"
    assert etpa_dist.check(small(), tmp_path / "plan.json").feasible


def test_a_hang_is_reported_when_the_time_limit_comes_first():
    with pytest.raises(InputError, match=r"hangs at .*steps\.py.*of the time limit"):
        solved("blocks", evaluations=None, islands=1, time_limit_s=2)


def test_a_function_stands_for_its_name(whole):
    assert course(solved(algorithm=steps.Climb)) == course(whole)


def test_parameters_reach_the_step_by_key_partial_or_object(tmp_path):
    run = partial(solved, "jitters", evaluations=28)
    by_key = run({"search.params.spread_m": 40.0})
    assert by_key.energy_j != run().energy_j
    by_partial = run(algorithm=partial(steps.jitters, spread_m=40.0), out=tmp_path)
    by_object, by_lambda = run(algorithm=steps.Jitter(40)), run(algorithm=lambda *four: steps.jitters(*four, 40))
    assert course(by_key) == course(by_partial) == course(by_object) == course(by_lambda)
    stored = etpa_dist.RunFolder(tmp_path).scenario().search
    assert (stored.algorithm, repr(stored.params)) == (f"{STEPS}:jitters", "{'spread_m': 40.0}")


@pytest.mark.parametrize(
    ("step", "keys", "message"),
    [
        ("absent", {}, "cannot be imported"),
        ("Climb", {"fleet.deadline_s": 9000}, "Use --set radio.association=planned"),
        ("jitters", {"search.params.spred_m": 1}, "spred_m is not a parameter of .* Did you mean spread_m"),
        ("jitters", {"search.params.batch": float("nan")}, "batch should be"),
        ("jitters", {"search.params": 3}, r"write \[search.params\]"),
        ("needs_a_rate", {}, "set search.params.rate"),
    ],
)
def test_what_cannot_run_is_refused(step, keys, message):
    with pytest.raises(InputError, match=message):
        solved(step, keys)


def test_the_example_improves_on_its_first_generation(monkeypatch):
    monkeypatch.syspath_prepend(REPOSITORY / "examples")
    result = solved(algorithm="differential_evolution:step", evaluations=800)
    assert result.summary["migrants_accepted"] > 0
    assert result.energy_j < min(row["best_energy_j"] for row in course(result)[:2])


def test_a_study_finds_the_module_in_the_working_folder_and_hashes_its_source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [path for path in sys.path if path])
    study, module = tmp_path / "study.toml", tmp_path / "hashed_step.py"
    study.write_text('scenarios = ["paper"]\n[set]\n"search.algorithm" = "hashed_step:step"\n')
    fingerprints = []
    for source in ("step = print", "step = print", "step = max"):
        module.write_text(source)
        fingerprints.append(cells_of(read_definition(study), study)[0].fingerprint)
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]
