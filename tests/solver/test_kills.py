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


DAY = ["fleet.aircraft=2", "fleet.swap_s=120", "users.span_m=3000"]
DAY += ['site.depots=[{name="west",xy_m=[-600,0],max_count=3},{name="east",xy_m=[900,200],aircraft=1}]']
LIMITED = ["fleet.deadline_s=1500", "objective.skip_cost_j=1e6"]


@slow
@pytest.mark.parametrize(
    ("users", "keys"), [(300, LIMITED), (2500, LIMITED), (300, ["objective.minimise=time", "fleet.deadline_s=9000"])]
)
def test_a_day_is_the_same_on_ray_in_process_and_after_a_kill(tmp_path, check_plan, users, keys):
    def command(name, address):
        settings = [word for key in (*DAY, *keys, f"users.count={users}") for word in ("--set", key)]
        flags = ("--islands", 2, "--evaluations", 3_000_000, "--no-tracking", "--address", address)
        return etpa("solve", "flight", *settings, *flags, "--out", tmp_path / name)

    subprocess.run(command("here", "in-process"), check=True)
    with started(command("killed", "in-process"), tmp_path) as process:
        wait_until(lambda: summary_of(tmp_path / "killed").get("epochs"), process)
        process.kill()
    assert summary_of(tmp_path / "killed")["status"] == "running"
    subprocess.run(etpa("resume", tmp_path / "killed", "--address", "local"), check=True)
    assert summary_of(tmp_path / "killed")["nodes"] != summary_of(tmp_path / "here")["nodes"]
    assert (tmp_path / "killed/plan.json").read_bytes() == (tmp_path / "here/plan.json").read_bytes()
    check_plan(tmp_path / "here")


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
