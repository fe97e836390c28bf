"""A real MLflow store."""

import hashlib
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from etpa_dist import InfeasibleError, RunFolder, run_study, solve
from etpa_dist.cli.app import exit_status
from etpa_dist.results.mlflow_store import Refusal, Store
from etpa_dist.results.records import run_record
from etpa_dist.results.tables import overall_curve
from etpa_dist.results.tracker import Record, Tracker, _callers_context, without_password
from etpa_dist.solver.tracking import log_folder, stored_uri
from etpa_dist.study import tracking
from etpa_dist.study.runner import Study
from tests.solver.runs import mlflow_runs, small, solved
from tests.study.test_command import write_study


@pytest.fixture(scope="module")
def uri(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"


def run_of(uri, key):
    client, runs = mlflow_runs(uri)
    (run,) = [run for run in runs if run.data.tags["etpa.key"] == key]
    return client, run


def curve_of(client, run, name):
    return sorted((point.step, point.value) for point in client.get_metric_history(run.info.run_id, name))


def assert_logged(uri, result):
    client, run = run_of(uri, result.summary["run_id"])
    curve = overall_curve(result.history).to_pylist()
    assert curve_of(client, run, "best_energy_j") == [(p["total_evaluations"], p["overall_energy_j"]) for p in curve]
    assert len(curve_of(client, run, "islands/1_best_energy_j")) == len(curve)
    assert curve_of(client, run, "hover_j") == [(0, result.plan.energy_j.hover)]
    assert (run.data.params["uav.battery_wh"], run.data.params["search.etpa.population"]) == ("80.0", "20")
    assert {"plan.json", "plan.png"} <= {file.path for file in client.list_artifacts(run.info.run_id)}
    return run


def test_an_interrupted_run_is_logged_and_closed(uri):
    stop = threading.Event()
    result = solved(tracking_uri=uri, report=True, stop=stop, progress=lambda now: now.done >= 0.5 and stop.set())
    assert assert_logged(uri, result).info.status == "KILLED"


@pytest.mark.parametrize("server", ["down", pytest.param("silent", marks=pytest.mark.slow)])
def test_a_bad_server_costs_a_warning_and_the_run_is_logged_later(uri, server, tmp_path, caplog):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if server == "silent":
            port.listen()
        address = f"127.0.0.1:{port.getsockname()[1]}"
        result = solved(tracking_uri=f"http://me:secret@{address}", out=tmp_path, report=True)
    assert address in caplog.text and f"etpa log {tmp_path}" in caplog.text
    assert "secret" not in caplog.text + (tmp_path / "summary.json").read_text()
    log_folder(tmp_path, uri)
    assert assert_logged(uri, result).info.status == "FINISHED"


@pytest.mark.slow
def test_logging_again_adds_only_what_is_new(uri):
    points = [(step, 10.0 - step, 1e9 + step) for step in range(4)]
    child = Record("it's a child", "child", params={"a=b": 1}, metrics={"none": float("inf")}, parent_key="parent")
    for count in (2, 4):
        tracker = Tracker(uri)
        tracker.log(Record("parent", "parent"))
        tracker.log(child._replace(curves={"energy": points[:count]}))
        assert tracker.close(60) is None
    client, run = run_of(uri, "it_27_s a child")
    assert run.data.tags["mlflow.parentRunId"] == run_of(uri, "parent")[1].info.run_id
    assert curve_of(client, run, "energy") == [point[:2] for point in points]
    assert "none" not in run.data.metrics


def test_names_begin_with_what_tells_them_apart():
    names = ["my_algorithms:annealing", "my_algorithms:swarm", "etpa", "etpa-w"]
    assert [tracking.shortened(name, names)[:10] for name in names] == ["my_…ms:ann", "my_…ms:swa", "etpa", "etpa-w"]


def test_a_password_is_taken_out_of_a_uri():
    assert without_password("postgresql://me:p@ss@db:5432/runs") == "postgresql://db:5432/runs"
    assert without_password("sqlite:////home/me@work/mlflow.db") == "sqlite:////home/me@work/mlflow.db"


def test_a_schedule_is_logged(uri):
    result = solved(small(**{"fleet.aircraft": 1}), tracking_uri=uri)
    _, run = run_of(uri, result.summary["run_id"])
    assert run.data.params["fleet.aircraft"] == "1"
    assert run.info.end_time - run.info.start_time == pytest.approx(1000 * result.summary["wall_seconds"], abs=1)
    assert run.data.metrics["completion_s"] == result.plan.schedule.completion_s


def log_here(uri, key, *artifacts):
    """Without a process of its own, which takes seconds to start."""
    Store(uri, lambda _: None).log(Record(key, key, artifacts=list(map(str, artifacts)))._asdict())


@pytest.fixture
def own_uri(uri, tmp_path):
    """A copy of the store with no experiment `etpa` yet, since making one is slow."""
    from mlflow import MlflowClient

    Store(uri, lambda _: None)
    (tmp_path / "old").mkdir()
    copy = f"sqlite:///{shutil.copy(uri.removeprefix('sqlite:///'), tmp_path / 'old')}"
    if experiment := MlflowClient(copy).get_experiment_by_name("etpa"):
        MlflowClient(copy).rename_experiment(experiment.experiment_id, "earlier")
    return copy


def test_a_deleted_experiment_is_named_with_both_ways_out(own_uri, monkeypatch):
    log_here(own_uri, "first")
    client, run = run_of(own_uri, "first")
    client.delete_experiment(number := run.info.experiment_id)
    with pytest.raises(Refusal, match=f"'etpa' is deleted.*restore --experiment-id {number}.*EXPERIMENT_NAME"):
        log_here(own_uri, "second")
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_EXPERIMENT_NAME", "other")
        log_here(own_uri, "second")
    assert len(client.search_runs([client.get_experiment_by_name("other").experiment_id])) == 1
    client.restore_experiment(number)
    log_here(own_uri, "second")
    assert len(mlflow_runs(own_uri)[1]) == 2


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_artifacts_follow_a_folder_that_was_moved_or_copied(own_uri, tmp_path, carry):
    old, new = tmp_path / "old", tmp_path / "new one"
    log_here(own_uri, "first", __file__)
    carry(old, new)
    left = set(old.rglob("*"))
    uri = f"sqlite:///{new}/mlflow.db"
    log_here(uri, "second", __file__)
    assert set(old.rglob("*")) == left and len(list(new.glob("mlruns/*/artifacts/*"))) == 2
    shutil.rmtree(old, ignore_errors=True)
    client, runs = mlflow_runs(uri)
    assert [len(client.list_artifacts(run.info.run_id)) for run in runs] == [1, 1]


def test_a_run_whose_store_is_gone_goes_to_the_default_one(tmp_path, caplog):
    solved(out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    (tmp_path / "summary.json").write_text(
        json.dumps(summary | {"tracking_uri": f"sqlite:///{tmp_path}/old/mlflow.db"})
    )
    assert stored_uri(tmp_path) == "sqlite:///mlflow.db" and "is gone" in caplog.text


class SlowServer(BaseHTTPRequestHandler):
    """It is busy the first time that it is asked anything, and takes `upload_s` over a file."""

    def answer(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = (self.command, self.path.partition("?")[0])
        status = 200 if request in server.asked else (429, 503)[len(server.asked) % 2]
        server.asked.add(request)
        if self.command == "PUT" and status == 200:
            time.sleep(server.upload_s)
            server.files.append(body)
        about = {"run_id": "a1", "experiment_id": "1", "status": "FINISHED", "lifecycle_stage": "active"}
        run = {"info": about | {"artifact_uri": "mlflow-artifacts:/1/a1/artifacts"}}
        text = json.dumps({"experiment": {"experiment_id": "1", "lifecycle_stage": "active"}, "run": run}).encode()
        text = b"<p>Busy</p>" if status == 503 else text
        self.send_response(status)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_POST = do_PUT = answer

    def log_message(self, *_):
        pass


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stopped", "outcome"), [(False, (None, [b"a plan"])), (True, ("it did not answer in time", []))]
)
def test_a_busy_server_and_a_slow_upload_are_waited_for_unless_the_user_stops(tmp_path, stopped, outcome):
    (tmp_path / "plan.json").write_bytes(b"a plan")
    with ThreadingHTTPServer(("127.0.0.1", 0), SlowServer) as server:
        server.asked, server.files, server.upload_s = set(), [], 7
        threading.Thread(target=server.serve_forever, daemon=True).start()
        tracker, stop = Tracker(f"http://127.0.0.1:{server.server_port}"), threading.Event()
        if stopped:
            stop.set()
        tracker.log(Record("key", "name", artifacts=[tmp_path / "plan.json"]))
        fault = tracker.close(stop=stop)
        files = list(server.files)
        server.shutdown()
    assert (fault and fault.partition("date: ")[2], files) == outcome


def test_runs_that_differ_in_their_drawn_users_are_told_apart_also_when_logged_later(tmp_path):
    keys = {"users.seed": 7, "users.layout": "clustered", "users.span_m": 900}
    depot = {"site.depot_m": [0, 0]}
    other = solved(small(**depot))
    drawn = solved(small(**keys, **depot), out=tmp_path, start_from=other)
    folder = RunFolder(tmp_path)
    record = run_record(folder.scenario(), folder.summary(), folder.history())
    params = run_record(other.scenario, other.summary, other.history).params
    assert (
        record.params.items() >= keys.items()
        and record.params == run_record(drawn.scenario, drawn.summary, drawn.history).params
    )
    assert {key for key in record.params if record.params[key] != params.get(key)} == {
        *keys,
        "users.digest",
        "start_from",
    }


@pytest.mark.slow
def test_a_run_without_a_plan_is_finished_and_has_its_user_commit_and_dataset(uri, tmp_path, monkeypatch):
    (tmp_path / "hopeless_step.py").write_text("def step(s, p, r, evaluate, note):\n    return evaluate([[[9e4, 0]]])")
    for command in (
        "init -q",
        "add .",
        "-c user.name=A -c user.email=a@example.org commit -qm Begin",
        "rev-parse HEAD",
    ):
        commit = subprocess.check_output(["git", *command.split()], cwd=tmp_path, text=True).strip()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LOGNAME", "ada")
    note, options = "x" * 7000, {"evaluations": 3, "islands": 1, "address": "in-process", "out": tmp_path / "out"}
    with pytest.raises(InfeasibleError):
        solve(small(**{"search.params.note": note}), algorithm="hopeless_step:step", tracking_uri=uri, **options)
    _, run = run_of(uri, RunFolder(tmp_path / "out").summary()["run_id"])
    tags, params, (used,) = run.data.tags, run.data.params, run.inputs.dataset_inputs
    assert (run.info.status, tags["outcome"], run.info.user_id) == ("FINISHED", "infeasible", "ada")
    assert (tags["mlflow.source.git.commit"], used.dataset.digest) == (commit, params["users.digest"])
    assert params["search.params.note"].endswith(hashlib.sha256(note.encode()).hexdigest()[:16])


@pytest.mark.slow
def test_the_active_experiment_and_run_are_used_but_only_in_their_own_store(own_uri, monkeypatch):
    import mlflow

    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(mlflow.tracking.fluent, "_active_experiment_id", None)
    mlflow.set_tracking_uri(own_uri)
    try:
        experiment = mlflow.set_experiment("paper").experiment_id
        with mlflow.start_run() as mine:
            solved(tracking_uri=own_uri)
            assert _callers_context("sqlite:////elsewhere.db") == {"MLFLOW_EXPERIMENT_ID": ""}
    finally:
        mlflow.set_tracking_uri(None)
    runs = mlflow.MlflowClient(own_uri).search_runs([experiment])
    assert sorted(run.data.tags.get("mlflow.parentRunId", "") for run in runs) == ["", mine.info.run_id]


def test_an_experiment_is_found_by_its_id_and_s3_names_its_extra(own_uri, monkeypatch):
    from mlflow import MlflowClient

    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "404")
    with pytest.raises(Refusal, match="no experiment '404'"):
        log_here(own_uri, "first")
    number = MlflowClient(own_uri).create_experiment("far", "s3://missions/artifacts")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
    monkeypatch.setitem(sys.modules, "boto3", None)  # so nothing can connect
    with pytest.raises(Refusal, match=r"etpa-dist\[s3\]"):
        log_here(own_uri, "first", __file__)
    assert [run.info.status for run in MlflowClient(own_uri).search_runs([number])] == ["FINISHED"]


@pytest.mark.slow
def test_a_study_is_logged_afterwards_by_several_processes_and_never_twice(own_uri, tmp_path, monkeypatch):
    write_study(tmp_path, seeds=3, evaluations=5, vary='"uav.battery_wh" = ["none", 0.01]')
    monkeypatch.setattr(Study, "_write_report", lambda _: None)
    folder = run_study(tmp_path / "study.toml", out=tmp_path / "out", address="in-process")
    for runs_a_process in (2, 100):
        monkeypatch.setattr(tracking, "_RUNS_A_PROCESS", runs_a_process)
        assert exit_status(["log", str(folder.path), "--tracking-uri", own_uri]) == 0
    runs = mlflow_runs(own_uri)[1]
    assert len({run.info.run_name for run in runs}) == len(runs) == 13
    assert {run.info.status for run in runs} == {"FINISHED"}
    energies = [run.data.metrics["energy_j"] for run in runs if run.data.tags.get("outcome") == "feasible"]
    assert sorted(energies) == sorted(folder.runs()["energy_j"].drop_null().to_pylist()) and len(energies) == 6
