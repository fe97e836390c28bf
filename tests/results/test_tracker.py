"""A real MLflow store."""

import socket
import threading

import pytest

from etpa_dist.results.tables import overall_curve
from etpa_dist.results.tracker import Record, Tracker, without_password
from etpa_dist.solver.tracking import log_folder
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
