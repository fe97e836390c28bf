"""Real Ray, on this machine."""

import ipaddress
import os
import socket
import threading
from contextlib import closing, suppress

import psutil
import pytest

from etpa_dist import InputError, resume
from etpa_dist.islands.ray_session import RaySession, require_same_build, resolved
from tests.solver.runs import BUDGETS, etpa, small, solve_command, solved, started, summary_of, wait_until


def ray_processes():
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if "etpa-ray-" in process.environ().get("HOME", "") or process.cmdline()[0].startswith("ray::"):
                found.append(process)
    return found


def actors_among(processes):
    return [process for process in processes if is_alive(process) and "IslandActor" in "".join(process.cmdline())]


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE and bool(process.cmdline())
    return False


def addresses_of(processes):
    for process in processes:
        with suppress(psutil.Error):
            for connection in process.net_connections():
                for end in filter(None, (connection.laddr, connection.raddr)):
                    address = ipaddress.ip_address(end.ip)
                    yield getattr(address, "ipv4_mapped", None) or address


def test_local_ray_gives_the_same_plans_stays_on_loopback_and_leaves_nothing(tmp_path):
    environment, killed = dict(os.environ), []

    def kill_an_actor(now):
        if now.done >= 0.5 and not killed:
            killed.append(actors_among(ray_processes())[0])
            killed[0].kill()

    with closing(RaySession("local")) as session:
        session.ready.result()
        for algorithm in BUDGETS:
            here = solved(algorithm=algorithm, islands=3, out=tmp_path / algorithm)
            plan = (here.folder / "plan.json").read_bytes()
            killed.clear()
            for name, progress in (("whole", None), ("broken", kill_an_actor)):
                there = solved(
                    None, algorithm, islands=3, out=tmp_path / name, force=True, address=None, progress=progress
                )
                assert (there.folder / "plan.json").read_bytes() == plan
                assert there.summary["nodes"] == ["127.0.0.1"]
                assert (there.summary["recoveries"] > 0) == bool(progress)
        processes = ray_processes()
        addresses = set(addresses_of([psutil.Process(), *processes]))
    assert len(processes) > 3 and addresses and all(address.is_loopback for address in addresses)
    wait_until(lambda: not any(map(is_alive, processes)), seconds=5)
    assert dict(os.environ) == environment


@pytest.mark.slow
def test_dealt_regions_give_the_same_plan_on_ray_and_after_a_stop(tmp_path):
    scenario, stop = small(**{"users.count": 2500}), threading.Event()
    options = {"algorithm": "memetic", "evaluations": 600_000, "islands": 3}
    here = solved(scenario, out=tmp_path / "here", **options)
    solved(scenario, out=tmp_path / "there", stop=stop, progress=lambda now: now.done >= 0.5 and stop.set(), **options)
    there = resume(tmp_path / "there", address="local", report=False)
    assert (there.summary["mode"], there.summary["nodes"]) == ("regions", ["127.0.0.1", "in-process"])
    assert (there.folder / "plan.json").read_bytes() == (here.folder / "plan.json").read_bytes()


@pytest.mark.slow
def test_32_islands_finish_and_ray_can_start_again():
    for _ in range(2):
        result = solved(islands=32, evaluations=1600, address="local")
        assert result.energy_j == solved(islands=32, evaluations=1600).energy_j
        assert len(set(result.history["island"].to_pylist())) == 32


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_threads_hand_over_to_ray_and_no_process_outlives_the_command(tmp_path, ending):
    folder = tmp_path / "run"
    with started(solve_command(folder, "--algorithm", "etpa", "--time-limit", 600), tmp_path) as process:
        wait_until(lambda: "127.0.0.1" in summary_of(folder).get("nodes", ()), process)
        children = process.children(recursive=True)
        assert len(actors_among(children)) == min(2, len(os.sched_getaffinity(0)))
        assert all(address.is_loopback for address in addresses_of([process, *children]))
        getattr(process, ending)()
        assert process.wait() == {"terminate": 130, "kill": -9}[ending]
        wait_until(lambda: not any(map(is_alive, children)), seconds=20)
        assert "SIGTERM" not in process.stderr.read()
    with started(etpa("check", folder / "scenario.toml", folder), tmp_path) as process:
        assert process.wait() == 0


def test_an_unreachable_cluster_is_reported_and_overwrites_nothing(tmp_path):
    (tmp_path / "plan.json").write_text("earlier")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach"):
            solved(address=f"127.0.0.1:{closed.getsockname()[1]}", out=tmp_path, force=True)
    assert (tmp_path / "plan.json").read_text() == "earlier"


@pytest.mark.parametrize("address", ["inprocess", "head:port", "http://127.0.0.1:8265"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="not a Ray address"):
        solved(address=address)


@pytest.mark.parametrize("address", [None, "auto"])
def test_a_dashboards_address_in_the_environment_is_named(monkeypatch, address):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    with pytest.raises(InputError, match="variable RAY_ADDRESS holds an http address"):
        resolved(address)
    assert resolved("local") == "local"


def test_another_build_is_refused():
    with pytest.raises(InputError, match=r"node n1 has etpa-dist version 0\.0\.1"):
        require_same_build("n1", "0.0.1+00000000")
