"""A real MLflow store."""

import json
import shutil
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from etpa_dist.results.mlflow_store import DeletedExperiment, Store
from etpa_dist.results.tables import overall_curve
from etpa_dist.results.tracker import Record, Tracker, without_password
from etpa_dist.solver.tracking import log_folder, stored_uri
from tests.solver.runs import mlflow_runs, small, solved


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


def test_a_password_is_taken_out_of_a_uri():
    assert without_password("postgresql://me:p@ss@db:5432/runs") == "postgresql://db:5432/runs"
    assert without_password("sqlite:////home/me@work/mlflow.db") == "sqlite:////home/me@work/mlflow.db"


def test_a_schedule_is_logged(uri):
    result = solved(small(**{"fleet.aircraft": 1}), tracking_uri=uri)
    _, run = run_of(uri, result.summary["run_id"])
    assert run.data.params["fleet.aircraft"] == "1"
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
    with pytest.raises(
        DeletedExperiment, match=f"'etpa' is deleted.*restore --experiment-id {number}.*EXPERIMENT_NAME"
    ):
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
