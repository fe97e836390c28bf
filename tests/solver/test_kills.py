"""The command, stopped from outside."""

import json
import random
import signal
import subprocess
import time

import pytest

import etpa_dist
from etpa_dist import InputError, RunFolder
from etpa_dist.results import checkpoints
from tests.solver.runs import etpa, mlflow_runs, small, solve_command, solved, started, summary_of, wait_until

IN_PROCESS = ("--address", "in-process")
slow = pytest.mark.slow


@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGTERM", marks=slow), pytest.param("SIGHUP", marks=slow)])
def test_a_signal_saves_the_best_plan(tmp_path, name):
    folder, number = tmp_path / "run", getattr(signal, name)
    command = solve_command(folder, "--algorithm", "etpa", "--time-limit", 3600, "--no-tracking", "--json", *IN_PROCESS)
    inherited = signal.signal(number, signal.SIG_DFL)  # tests that run in the background ignore some signals
    with started(command, tmp_path) as process:
        signal.signal(number, inherited)
        wait_until((folder / "plan.json").exists, process)
        process.send_signal(number)
        printed, _ = process.communicate()
    assert process.returncode == 130
    assert json.loads(printed) == summary_of(folder) and summary_of(folder)["status"] == "interrupted"
    assert etpa_dist.check(small(), folder).energy_j.total == pytest.approx(summary_of(folder)["energy_j"])


@slow
@pytest.mark.parametrize(("algorithm", "budget"), [("etpa", 3000), ("memetic", 6_000_000)])
def test_a_killed_run_resumes_to_the_same_plan_in_the_same_mlflow_run(tmp_path, algorithm, budget):
    folder, uri = tmp_path / "run", f"sqlite:///{tmp_path}/mlflow.db"
    solved(tracking_uri=uri, evaluations=2)  # makes the store
    with started(solve_command(folder, "--algorithm", algorithm, "--evaluations", budget), tmp_path) as process:
        wait_until(lambda: summary_of(folder).get("epochs"), process)
        process.suspend()  # so that the search cannot end while MLflow's process is still starting
        wait_until(lambda: len(mlflow_runs(uri)[1]) == 2, process)
        process.kill()
    assert summary_of(folder)["status"] == "running"
    subprocess.run(etpa("resume", folder), check=True, cwd=folder)
    whole = solved(algorithm=algorithm, evaluations=budget, out=tmp_path / "whole")
    assert (folder / "plan.json").read_bytes() == (whole.folder / "plan.json").read_bytes()
    _, (run, _) = mlflow_runs(uri)
    assert (run.info.status, run.data.metrics["energy_j"]) == ("FINISHED", whole.energy_j)


@slow
def test_twenty_kills_each_leave_a_folder_that_resumes_or_had_not_begun(tmp_path):
    whole = solved(evaluations=1000, out=tmp_path / "whole")
    search_s, moments, resumed = whole.summary["search_seconds"], random.Random(0), 0
    for attempt in range(20):
        folder = tmp_path / str(attempt)
        command = solve_command(folder, "--algorithm", "etpa", "--evaluations", 1000, "--no-tracking", *IN_PROCESS)
        with started(command, tmp_path) as process:
            wait_until((folder / (".lock" if attempt % 4 == 0 else "users.csv")).exists, process)
            time.sleep(moments.uniform(0, search_s + 0.5))
        read = RunFolder(folder)
        readers = {"plan.json": read.plan, "summary.json": read.summary, "history.arrow": read.history}
        for name, reader in (
            readers | {"solutions.arrow": read.solutions, "migrations.arrow": read.migrations}
        ).items():
            assert not (folder / name).exists() or reader() is not None
        if not checkpoints.stored(folder):
            with pytest.raises(InputError, match="had not begun"):
                etpa_dist.resume(folder)
            continue
        assert etpa_dist.resume(folder, address="in-process", report=False).summary["warnings"] == []
        assert (folder / "plan.json").read_bytes() == (whole.folder / "plan.json").read_bytes()
        resumed += 1
    assert resumed
