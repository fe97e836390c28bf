"""`etpa study` as users run it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import pytest

import etpa_dist
from etpa_dist.cli.app import exit_status
from etpa_dist.results.lock import locked
from etpa_dist.results.study_folder import StudyFolder
from etpa_dist.study.runner import Study

STUDY = """
scenarios = ["paper"]
seeds = {seeds}
compare = "search.algorithm"
{more}
[set]
"users.count" = 12
"search.evaluations" = {evaluations}
[vary]
"search.algorithm" = ["etpa", "kmeans-etpa"]
{vary}
"""
TABLES = ("table.md", "table.csv", "table.tex")


def write_study(folder, seeds=1, evaluations=60, more="", vary=""):
    (folder / "study.toml").write_text(STUDY.format(seeds=seeds, evaluations=evaluations, more=more, vary=vary))


def outcomes(out):
    return {path.parent.name: path.stat().st_mtime_ns for path in out.glob("runs/*/outcome.json")}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Runs the study in this process. Drawing its figures is the slowest part, and is left to the other tests."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Study, "_write_report", lambda _: None)
    write_study(tmp_path)

    def run(*flags, out="out"):
        return exit_status(["study", "study.toml", "--out", out, "--address", "in-process", "--no-tracking", *flags])

    return run


def test_rows_are_those_of_solo_runs_and_plans_are_kept(study, tmp_path, capsys):
    (tmp_path / "reference.csv").write_text("scenario,energy_j\npaper,1e7\n")
    write_study(tmp_path, seeds=[3, 5], more='reference = "reference.csv"')
    assert study("--json") == 0
    assert json.loads(capsys.readouterr().out)["runs"]["feasible"] == 4
    runs = pd.read_feather("out/runs.arrow")
    assert runs[["search.algorithm", "seed"]].values.tolist() == [
        [algorithm, seed] for algorithm in ("etpa", "kmeans-etpa") for seed in (3, 5)
    ]
    scenario = etpa_dist.load_scenario("paper", {"users.count": 12})
    solo = etpa_dist.solve(scenario, algorithm="etpa", islands=1, seed=5, evaluations=60, address="in-process")
    assert runs.energy_j[1] == solo.energy_j != runs.energy_j[0]
    assert runs.reference_gap[1] == pytest.approx(solo.energy_j / 1e7 - 1)
    assert (runs.seconds > 0).all()

    by_variant = runs.groupby("variant").energy_j
    table = pd.read_csv("out/table.csv")
    assert [*table.mean_j, *table.std_j] == pytest.approx([*by_variant.mean(), *by_variant.std()])
    assert pd.read_feather("out/history.arrow").groupby("run").best_energy_j.last()[runs.run[1]] == solo.energy_j
    kept = f"out/runs/{runs.run[1]}"
    assert exit_status(["check", f"{kept}/scenario.toml", f"{kept}/plan.json"]) == 0


def test_a_grown_study_does_only_what_is_missing_or_damaged(study, tmp_path):
    assert study() == 0
    before = outcomes(tmp_path / "out")
    damaged, whole = before
    (tmp_path / "out/runs" / damaged / "history.arrow").write_bytes(b"ARROW1")
    write_study(tmp_path, seeds=2)
    assert study() == 0
    after = outcomes(tmp_path / "out")
    assert len(after) == 4 and after[whole] == before[whole] and after[damaged] != before[damaged]


def test_a_changed_study_is_refused_until_forced(study, tmp_path, capsys):
    assert study() == 0
    before, table = outcomes(tmp_path / "out"), (tmp_path / "out/table.md").read_text()
    assert study("--set", "users.seed=9") == 2
    assert "has changed" in capsys.readouterr().err
    assert (outcomes(tmp_path / "out"), (tmp_path / "out/table.md").read_text()) == (before, table)
    assert study("--set", "users.seed=9", "--force") == 0
    after = outcomes(tmp_path / "out")
    assert len(after) == 2 and not after.keys() & before.keys()


def test_other_results_and_a_second_writer_are_refused(study, tmp_path, capsys):
    with locked(tmp_path / "out"):
        assert study() == 2
    assert "another process" in capsys.readouterr().err
    (tmp_path / "out/summary.json").write_text("{}")
    assert study() == 2
    assert "other results" in capsys.readouterr().err


def test_infeasible_runs_are_shown_and_not_repeated(study, tmp_path):
    write_study(tmp_path, vary='"uav.battery_wh" = ["none", 0.01]')
    assert study() == 0
    runs = pd.read_feather("out/runs.arrow")
    assert runs["uav.battery_wh"].tolist() == ["none", "none", "0.01", "0.01"]
    assert runs.status.tolist() == ["feasible"] * 2 + ["infeasible"] * 2
    assert runs.energy_j[2:].isna().all() and "battery" in runs.error[2]
    assert "no plan [1 of 1 infeasible]" in (tmp_path / "out/table.md").read_text()
    before = outcomes(tmp_path / "out")
    assert study() == 0 and outcomes(tmp_path / "out") == before
    assert study("--set", "uav.battery_wh=0.01", out="hopeless") == 3


def test_failed_runs_are_recorded_and_retried(study, tmp_path, monkeypatch):
    source = "def order(xy, depot, generator):\n    open('licence').close()\n    return range(len(xy))\n"
    (tmp_path / "fickle_order.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    write_study(tmp_path, vary='"search.etpa.order" = ["ga", "fickle_order:order"]')
    assert study() == 1
    runs = pd.read_feather("out/runs.arrow")
    assert runs.status.tolist() == ["feasible"] * 2 + ["failed"] * 2 and "FileNotFoundError" in runs.error[2]
    (tmp_path / "licence").touch()
    assert study() == 0
    assert set(pd.read_feather("out/runs.arrow").status) == {"feasible"}


@contextmanager
def started(folder, *flags):
    command = [sys.executable, "-m", "etpa_dist.cli", "study", "study.toml", "--out", "broken", *flags]
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    with subprocess.Popen(command, cwd=folder, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.slow
def test_a_killed_study_ends_as_an_unbroken_one_with_one_mlflow_run_each(study, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_MODEL_CATALOG_URI", "")
    from mlflow import MlflowClient

    write_study(tmp_path, seeds=5, evaluations=600, vary='"search.islands" = [1, 2]')
    assert study(out="unbroken") == 0
    uri, out = f"sqlite:///{tmp_path}/mlflow.db", tmp_path / "broken"
    client = MlflowClient(uri)
    experiment = client.create_experiment("etpa", (tmp_path / "mlruns").as_uri())

    with started(tmp_path, "--tracking-uri", uri) as process:
        wait_until(lambda: outcomes(out), process)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    assert "Unfinished" in (out / "table.md").read_text()
    with started(tmp_path, "--tracking-uri", uri) as process:
        wait_until(lambda: len(outcomes(out)) >= 8 and len(client.search_runs([experiment])) > 1, process)
    before = outcomes(out)
    assert len(before) < 20
    with started(tmp_path, "--tracking-uri", uri) as process:
        assert process.wait() == 0

    assert before.items() <= outcomes(out).items()
    for name in TABLES:
        assert (out / name).read_bytes() == (tmp_path / "unbroken" / name).read_bytes()
    assert (out / "report.html").is_file()
    runs = StudyFolder(out).runs().to_pandas()
    assert (runs.cpus == runs.islands.clip(upper=len(os.sched_getaffinity(0)))).all()

    logged = client.search_runs([experiment])
    (parent,) = [run for run in logged if "mlflow.parentRunId" not in run.data.tags]
    children = [run.data for run in logged if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert len(logged) == 21 and {run.info.status for run in logged} == {"FINISHED"}
    assert sorted(child.metrics["energy_j"] for child in children) == sorted(runs.energy_j)
    assert len({(frozenset(child.params), child.tags["study"]) for child in children}) == 1
    steps = [point.step for point in client.get_metric_history(logged[0].info.run_id, "best_energy_j")]
    assert steps and len(steps) == len(set(steps))


def test_runs_with_a_fleet_record_when_they_end(study, tmp_path):
    write_study(tmp_path, vary='"fleet.aircraft" = [1, "none"]')
    assert study() == 0
    runs = pd.read_feather("out/runs.arrow").set_index("fleet.aircraft")
    plans = [json.loads((tmp_path / "out/runs" / run / "plan.json").read_text()) for run in runs.run["1"]]
    assert runs.completion_s["1"].tolist() == [plan["completion_s"] for plan in plans]
    assert runs.completion_s["none"].isna().all()
