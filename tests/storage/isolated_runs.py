"""Runs, studies and inputs in a real object store. `tests/store.py` says how these tests are run."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

import etpa_dist
from etpa_dist.cli.app import exit_status
from etpa_dist.islands.coordinator import Coordinator
from etpa_dist.storage import lease, uplink
from tests.solver.runs import mlflow_runs, small, solve_command, solved, started, wait_until
from tests.wheel import REPOSITORY

HERE = "--address in-process --no-tracking"
SOLVE = f"solve field --set users.count=20 --islands 1 --evaluations 20000 {HERE}"


@pytest.fixture
def etpa(store, tmp_path, monkeypatch, capsys):
    """Runs a command in a new folder, and returns all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        ended, printed = exit_status(shlex.split(command)), "".join(capsys.readouterr())
        assert ended == status, printed
        assert "etpa-store-" not in printed and not re.search("s3:/[^/]", printed)
        assert not (tmp_path / "s3:").exists()
        return printed

    return run


def test_inputs_a_run_and_all_that_reads_it(etpa, store, tmp_path):
    for path in (REPOSITORY / "configs").glob("demo*"):
        etpa(f"copy {path} {store.url}/farm")
    store.put("farm/run/notes.txt", b"the user's own")
    run, flags = f"{store.url}/farm/run", f"--islands 1 --evaluations 20000 {HERE}"
    assert f"{run}: plan.json" in etpa(f"solve {store.url}/farm/demo.toml {flags} --out {run}")
    etpa(f"solve {REPOSITORY}/configs/demo.toml {flags} --out here")
    for name in ("plan.json", "scenario.toml", "users.csv", "terrain.asc"):
        assert store.get(f"farm/run/{name}") == (tmp_path / "here" / name).read_bytes()

    assert not [name for name in store.names("farm/run") if b"etpa-store-" in store.get(f"farm/run/{name}")]

    assert "feasible" in etpa(f"check {run}/scenario.toml {run}")
    store.put("farm/run/report.html", b"")
    assert etpa(f"report {run}").strip() == f"{run}/report.html"
    assert b"<html" in store.get("farm/run/report.html")
    etpa(f"export {run} --format qgc")
    etpa(f"export {run} --format qgc --out missions")
    assert store.get("farm/run/export/schedule.csv") == (tmp_path / "missions" / "schedule.csv").read_bytes()
    etpa(f"copy {run}/export fetched")
    assert sorted(os.listdir("fetched")) == sorted(os.listdir("missions"))

    assert "Going on" in etpa(f"solve {store.url}/farm/demo.toml {flags} --out {run} --resume")
    assert "export/schedule.csv" in store.names("farm/run")
    assert f"`etpa resume {run}`" in etpa(f"{SOLVE} --out {run}", status=2)
    assert "another scenario" in etpa(f"{SOLVE} --out {run} --resume", status=2)
    etpa(f"{SOLVE} --out {run} --force")
    names = store.names("farm/run")
    assert "notes.txt" in names
    assert not [name for name in names if name == "terrain.asc" or name.startswith("export/")]
    assert "already ended" in etpa(f"{SOLVE} --out {run} --resume")
    assert "Starting from a plan" in etpa(f"{SOLVE} --start-from {run} --out again")


def test_python_reads_what_the_store_holds_now(store):
    store.put("python/site.toml", b'preset = "field"\nusers.file = "users.csv"')
    for x in (100, 200):
        store.put("python/users.csv", b"id,x_m,y_m\na,%d,0\nb,0,250\n" % x)
        scenario = etpa_dist.load_scenario(f"{store.url}/python/site.toml")
        assert scenario.users.xy_m[0, 0] == x
    result = solved(scenario, "memetic", out=f"{store.url}/python/my run")
    assert (result.folder / "plan.json").read_bytes() == store.get("python/my run/plan.json")
    assert etpa_dist.RunFolder(f"{store.url}/python/my run").summary() == result.summary
    with pytest.raises(etpa_dist.InputError, match=f"etpa resume '{store.url}/python/my run'"):
        solved(scenario, "memetic", out=f"{store.url}/python/my run")


def test_a_study_goes_on_from_the_store(etpa, store):
    for count in (10, 12):
        store.put(f"lab/sites/{count}.toml", b'preset = "field"\nusers.count = %d' % count)
    study = 'scenarios = ["sites/*.toml"]\nseeds = %d\nreference = "best.csv"\nset.search.evaluations = 5000'
    store.put("lab/best.csv", b"scenario,energy_j\n10,1000\n12,1000\n")
    command = f"study {store.url}/lab/study.toml --out {store.url}/lab/out {HERE}"
    store.put("lab/study.toml", study.encode() % 1)
    etpa(command)
    store.put("lab/study.toml", study.encode() % 2)
    assert "Reusing 2 of 4 runs" in etpa(command)
    assert etpa_dist.StudyFolder(f"{store.url}/lab/out").runs()["status"].to_pylist() == ["feasible"] * 4
    store.put("lab/out/report.html", b"")
    etpa(f"report {store.url}/lab/out")
    assert b"<html" in store.get("lab/out/report.html")


@pytest.mark.parametrize(
    ("variables", "bucket", "message"),
    [
        ({}, "absent", "has no bucket 'absent'"),
        ({"AWS_SECRET_ACCESS_KEY": "wrong"}, "missions", "refuses the keys"),
        ({"AWS_ACCESS_KEY_ID": "unknown"}, "missions", "refuses the keys"),
        ({"AWS_ACCESS_KEY_ID": "reader"}, "missions", "refuses the keys"),
        ({"AWS_ENDPOINT_URL": "http://127.0.0.1:9"}, "missions", "127.0.0.1:9 does not answer"),
    ],
)
def test_a_store_that_cannot_be_used_is_refused_before_the_search(etpa, monkeypatch, variables, bucket, message):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(Coordinator, "__init__", lambda *_: pytest.fail("the search began"))
    assert message in etpa(f"{SOLVE} --out s3://{bucket}/refused", status=2)
    assert message in etpa(f"study {REPOSITORY}/tests/tiny-study.toml {HERE} --out s3://{bucket}/refused", status=2)


def test_what_is_missing_is_named(etpa, store):
    assert f"{store.url}/none.csv: no such file" in etpa(f"solve {store.url}/none.csv", status=2)
    assert "has no bucket 'absent'" in etpa("solve s3://absent/users.csv", status=2)
    assert f"there is no folder {store.url}/none" in etpa(f"resume {store.url}/none", status=2)
    assert store.names("none") == []


def test_a_live_writer_is_left_alone_and_a_displaced_one_stops(store):
    run, refusals = f"{store.url}/busy", []

    def meddle(_):
        if not refusals:
            refusals.append(
                subprocess.run(solve_command(run, "--force", *HERE.split()), capture_output=True, text=True)
            )
        store.put("busy/.lock", b"another writer")
        time.sleep(0.5)

    with pytest.raises(etpa_dist.EtpaError, match="has taken over"):
        solved(algorithm="memetic", evaluations=None, time_limit_s=60, out=run, progress=meddle)
    assert f"another process is writing {run}" in refusals[0].stderr
    assert json.loads(store.get("busy/summary.json"))["status"] == "running"
    assert store.get("busy/.lock") == b"another writer"


@pytest.fixture
def mlflow_server(tmp_path):
    flags = ["--backend-store-uri", f"sqlite:///{tmp_path}/server.db", "--host", "127.0.0.1", "--workers", "1"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with open(tmp_path / "server.log", "w") as log:
        command = [sys.executable, "-m", "mlflow", "server", *flags]
        server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", 5000)) == 0

    wait_until(listens)
    yield "http://127.0.0.1:5000"
    server.terminate()


def test_a_run_outlives_its_machine_in_the_same_mlflow_run(etpa, store, mlflow_server, tmp_path, monkeypatch):
    run, disk = f"{store.url}/survivor", tmp_path / "disk"
    disk.mkdir()
    # Every epoch is saved and the search is held after its third, whatever this machine's speed.
    script = f"""
import time, etpa_dist
from etpa_dist.solver import recorder
recorder._SAVING_GAP_S = (0, 0)
note = recorder.Recorder.note
def note_and_save(self, *arguments):
    note(self, *arguments)
    self.await_saving()
recorder.Recorder.note = note_and_save
def hold(progress):
    time.sleep(0 if progress.done < 0.3 else 3600)
etpa_dist.solve(
    etpa_dist.load_scenario("field", {{"users.count": 40}}), islands=2, evaluations=400_000, address="in-process",
    out={run!r}, tracking_uri={mlflow_server!r}, progress=hold,
)"""

    def is_under_way():
        with suppress(AttributeError):  # there is no experiment yet
            checkpoints = [name for name in store.names("survivor") if re.search(r"epoch-0+[23]", name)]
            return checkpoints and mlflow_runs(mlflow_server)[1]

    with started(["env", f"TMPDIR={disk}", f"PYTHONPATH={REPOSITORY}", sys.executable, "-c", script], disk) as process:
        (before,) = wait_until(is_under_way, process)
    shutil.rmtree(disk)
    assert json.loads(store.get("survivor/summary.json"))["status"] == "running"
    store.put("survivor/checkpoints/epoch-000000007.npz", b"PK cut short")

    monkeypatch.setattr(lease, "_SILENCE_S", 1.0)
    assert f"{run}/checkpoints/epoch-000000007.npz is damaged" in etpa(f"resume {run} --address in-process")
    solved(small(), "memetic", evaluations=400_000, out="unbroken")
    assert store.get("survivor/plan.json") == (tmp_path / "unbroken" / "plan.json").read_bytes()
    client, (after,) = mlflow_runs(mlflow_server)
    assert (after.info.run_id, after.info.status) == (before.info.run_id, "FINISHED")
    assert "plan.json" in [artifact.path for artifact in client.list_artifacts(after.info.run_id)]

    client.delete_run(after.info.run_id)
    etpa(f"log {run}")
    assert mlflow_runs(mlflow_server)[1][0].data.metrics["energy_j"] == after.data.metrics["energy_j"]


def test_an_outage_costs_no_search_and_no_data(etpa, store, monkeypatch, caplog):
    """Two runs end while the store is down. One waits for it, and the other is told to stop waiting."""
    monkeypatch.setattr(uplink, "_GRACE_S", 0.5)
    are_searching, is_down, ended, outcomes = threading.Barrier(3), threading.Event(), set(), {}

    def run(name):
        stop = threading.Event()

        def progress(state):
            if not is_down.is_set():
                are_searching.wait()
                is_down.wait()
            if state.done == 1:
                ended.add(name)
                if name == "hasty":
                    stop.set()

        try:
            outcomes[name] = solved(algorithm="memetic", out=f"{store.url}/{name}", progress=progress, stop=stop)
        except etpa_dist.EtpaError as error:
            outcomes[name] = str(error)

    threads = [threading.Thread(target=run, args=[name], daemon=True) for name in ("patient", "hasty")]
    for thread in threads:
        thread.start()
    are_searching.wait(100)
    with store.down():
        is_down.set()
        wait_until(lambda: len(ended) == 2 and "hasty" in outcomes and "The work goes on" in caplog.text)
        assert "patient" not in outcomes
    threads[0].join()
    assert json.loads(store.get("patient/summary.json"))["status"] == "finished"

    monkeypatch.setattr(lease, "_SILENCE_S", 1.0)
    etpa(re.search("`etpa (.*)`", outcomes["hasty"])[1])
    assert store.get("hasty/plan.json") == store.get("patient/plan.json")
    etpa(f"resume {store.url}/hasty {HERE}")
