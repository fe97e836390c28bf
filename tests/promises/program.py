"""A user's program, written against the API and the flags of commit e6f7949. It must run unchanged on every release:

    PYTHONPATH=RELEASE python tests/promises/program.py EMPTY_FOLDER

Add to it what a release makes public, and change nothing that is here.
"""

import csv
import gc
import io
import json
import logging
import math
import os
import sys
import threading
import tomllib
from contextlib import contextmanager, redirect_stdout
from importlib.metadata import entry_points
from logging.handlers import BufferingHandler
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa

import etpa_dist
from etpa_dist import EtpaError, InfeasibleError, InputError, Progress, Result, RunFolder, Verdict

USERS = 12
QUICK = {"islands": 2, "evaluations": 4000, "address": "in-process"}
HERE = ["--address", "in-process", "--no-tracking"]
ON_EARTH = ["--set", f"users.count={USERS}", "--set", "site.depot_latlon=[51.77,-1.33]"]

SUMMARY_KEYS = """
    format status stopped error energy_j variable_energy_j energy_parts_j uavs hovers lower_bound_j gap scenario users
    algorithm islands seed mode evaluations epochs migrants_sent migrants_accepted search_seconds wall_seconds
    compile_seconds coordinator_seconds bytes_per_epoch nodes recoveries assumptions warnings run_id started_at
    tracking_uri versions
"""
HISTORY_COLUMNS = """
    epoch island evaluations total_evaluations seconds best_energy_j overall_energy_j node coordinator_seconds bytes
"""
MIGRATION_COLUMNS = "source target energy_j accepted epoch seconds"
SOLUTION_COLUMNS = "island energy_j routes"


def etpa(*arguments, status=0):
    """Run the `etpa` command, expect an exit status, and return what it printed.

    It runs in this process, which spares each call the seconds of loading the kernels.
    """
    (command,) = entry_points(group="console_scripts", name="etpa")
    printed, thresholds = io.StringIO(), gc.get_threshold()
    with (
        mock.patch.object(sys, "argv", ["etpa", *map(str, arguments)]),
        mock.patch.object(os, "_exit", sys.exit),
        mock.patch.dict(os.environ),
        redirect_stdout(printed),
        raises(SystemExit) as endings,
    ):
        command.load()()
    gc.set_threshold(*thresholds)
    assert endings[0].code == status, f"etpa {arguments} ended with status {endings[0].code}"
    return printed.getvalue()


@contextmanager
def raises(kind):
    caught = []
    try:
        yield caught
    except kind as error:
        caught.append(error)
    assert caught, f"{kind.__name__} was not raised"


def has_all(names, wanted):
    return set(names) >= set(wanted.split())


def small():
    return etpa_dist.load_scenario("field", {"users.count": USERS, "uav.battery_wh": 30})


def stopped_run(out):
    """Leave a run in `out` that has ended after its first epoch."""
    stop = threading.Event()
    return etpa_dist.solve(small(), out=out, report=False, progress=lambda _: stop.set(), stop=stop, **QUICK)


def load_scenarios(folder):
    assert len(etpa_dist.load_scenario("paper").users.ids) == 200
    assert len(etpa_dist.load_scenario(source="field", overrides={"users.count": 7}).users.ids) == 7

    (folder / "sensors.csv").write_text("id,lat,lon\noak,51.770,-1.330\nash,51.772,-1.335\n")
    (folder / "wood.toml").write_text('preset = "field"\n[users]\nfile = "sensors.csv"\n')
    assert list(etpa_dist.load_scenario(folder / "sensors.csv").users.ids) == ["oak", "ash"]
    assert list(etpa_dist.load_scenario(str(folder / "wood.toml")).users.ids) == ["oak", "ash"]

    xy_m = [[0, 0], [400, 50], [900, -300]]
    assert len(etpa_dist.scenario_from_arrays(xy_m).users.ids) == 3
    assert len(etpa_dist.scenario_from_arrays(xy_m, [20, 150, 80]).users.ids) == 3
    mine = etpa_dist.scenario_from_arrays(
        xy_m=np.array(xy_m),
        data_mbit=50,
        ids=["a", "b", "c"],
        megacycles=[100, 200, 300],
        reach_m=10,
        preset="field",
        overrides={"uav.fixed_cost_j": 1234},
    )
    plan = etpa_dist.solve(mine, **QUICK).plan
    assert list(mine.users.ids) == ["a", "b", "c"]
    assert plan.energy_j.fixed == 1234
    assert np.linalg.norm(plan.layout.hover_xy[plan.layout.hover_of] - xy_m, axis=1).max() < 10.001


def read_a_result(folder):
    result = etpa_dist.solve(small(), **QUICK)
    assert isinstance(result, Result)
    assert result.folder is None
    assert len(result.scenario.users.ids) == USERS
    assert 0 < result.lower_bound_j <= result.energy_j
    assert math.isclose(result.gap, result.energy_j / result.lower_bound_j - 1)

    plan = result.plan
    energy = plan.energy_j
    flight, hover, fixed, users = energy
    assert (flight, hover, fixed, users) == (energy.flight, energy.hover, energy.fixed, energy.users)
    assert math.isclose(flight + hover + users, energy.variable)
    assert math.isclose(energy.variable + fixed, energy.total)
    assert energy.total == result.energy_j

    layout = plan.layout
    hover_xy, route_start, hover_of = layout
    assert np.array_equal(hover_xy, layout.hover_xy)
    assert np.array_equal(route_start, layout.route_start)
    assert np.array_equal(hover_of, layout.hover_of)
    assert layout.routes == len(route_start) - 1
    assert route_start[0] == 0
    assert hover_xy.shape == (route_start[-1], 2)
    assert plan.duration_s.shape == (len(hover_xy),)
    assert hover_of.shape == plan.tx_power_w.shape == plan.cpu_ghz.shape == (USERS,)

    assert isinstance(result.summary, dict)
    assert has_all(result.summary, SUMMARY_KEYS)
    assert all(isinstance(table, pa.Table) for table in (result.history, result.migrations, result.solutions))
    assert has_all(result.history.column_names, HISTORY_COLUMNS)
    assert has_all(result.migrations.column_names, MIGRATION_COLUMNS)
    assert has_all(result.solutions.column_names, SOLUTION_COLUMNS)
    assert not any(folder.iterdir())


def solve_with_every_argument(folder):
    out, reports, being_written = folder / "run", [], []

    def watch(progress):
        reports.append(progress)
        being_written.append(RunFolder(out).is_being_written())

    result = etpa_dist.solve(
        small(),
        algorithm="etpa",
        islands=2,
        seed=3,
        time_limit_s=600,
        evaluations=40,
        out=str(out),
        force=False,
        start_from=None,
        address="in-process",
        min_nodes=1,
        node_wait_s=300,
        tracking_uri=None,
        report=True,
        progress=watch,
        stop=threading.Event(),
    )
    assert [result.summary[key] for key in ("algorithm", "islands", "seed", "evaluations")] == ["etpa", 2, 3, 40]
    assert Path(result.folder) == out
    assert has_all(os.listdir(out), "plan.json plan.png report.html")
    assert all(being_written)

    last = reports[-1]
    assert isinstance(last, Progress)
    assert (last.done, last.evaluations, last.uavs) == (1, 40, result.plan.layout.routes)
    assert last.seconds > 0
    assert math.isclose(last.energy_j, result.energy_j)
    assert last.lower_bound_j in (None, result.lower_bound_j)

    for start in (result, out, out / "plan.json"):
        assert etpa_dist.solve(small(), start_from=start, **QUICK).energy_j <= result.energy_j

    with raises(InputError):
        etpa_dist.solve(small(), out=out, **QUICK)
    timed = etpa_dist.solve(small(), out=out, force=True, report=False, time_limit_s=0.1, address="in-process")
    assert timed.summary["stopped"] == "time_limit"
    assert not (out / "report.html").exists()


def stop_and_resume(folder):
    stopped, reports = stopped_run(folder), []
    assert stopped.summary["status"] == "interrupted"
    resumed = etpa_dist.resume(
        folder=folder,
        address="in-process",
        min_nodes=1,
        node_wait_s=300,
        tracking_uri=None,
        report=False,
        progress=reports.append,
        stop=threading.Event(),
    )
    assert resumed.summary["status"] == "finished"
    assert reports[-1].evaluations == QUICK["evaluations"]
    assert resumed.energy_j <= stopped.energy_j


def read_and_check_a_folder(folder):
    run = RunFolder(path=folder)
    assert not run.is_run()
    result = etpa_dist.solve(small(), out=folder, report=False, **QUICK)
    assert run.is_run()
    assert not run.is_being_written()
    assert list(run.scenario().users.ids) == list(small().users.ids)
    assert math.isclose(run.plan().energy_j.total, result.energy_j)
    assert run.summary()["run_id"] == result.summary["run_id"]
    assert run.history().equals(result.history)
    assert run.migrations().equals(result.migrations)
    assert run.solutions().equals(result.solutions)

    verdict = etpa_dist.check(scenario=small(), plan_path=folder / "plan.json")
    assert isinstance(verdict, Verdict)
    assert verdict.feasible
    assert verdict.violations == []
    assert (verdict.uavs, verdict.hovers) == (result.summary["uavs"], result.summary["hovers"])
    flight, hover, fixed, users = verdict.energy_j
    assert np.allclose([flight, hover, fixed, users], result.plan.energy_j)

    flat_battery = etpa_dist.load_scenario("field", {"users.count": USERS, "uav.battery_wh": 1})
    verdict = etpa_dist.check(flat_battery, str(folder / "plan.json"))
    assert not verdict.feasible
    assert isinstance(verdict.violations[0], str)


def catch_errors_and_notices(folder):
    assert issubclass(InputError, EtpaError)
    assert issubclass(InputError, ValueError)
    assert issubclass(InfeasibleError, EtpaError)
    with raises(InputError):
        etpa_dist.load_scenario("field", {"uav.no_such_key": 1})
    with raises(InfeasibleError):
        etpa_dist.solve(etpa_dist.load_scenario("field", {"uav.battery_wh": 0.01}), **QUICK)

    stopped_run(folder)
    (folder / "checkpoints" / "epoch-000000099.npz").write_text("damaged")
    logger, notices = logging.getLogger("etpa_dist"), BufferingHandler(capacity=1000)
    logger.addHandler(notices)
    etpa_dist.resume(folder, address="in-process", report=False)
    logger.removeHandler(notices)
    assert any(notice.levelno == logging.WARNING for notice in notices.buffer)


def run_the_commands_of_a_survey(folder):
    assert etpa("--version").split() == ["etpa-dist", etpa_dist.__version__]
    assert "uav" in tomllib.loads(etpa("init"))
    assert "uav" in tomllib.loads(etpa("init", "paper"))
    scenario, out = folder / "mine.toml", folder / "run"
    scenario.write_text(etpa("init", "field"))

    stopped_run(out)
    nodes = ["--min-nodes", 1, "--node-wait", 300]
    assert json.loads(etpa("resume", out, *nodes, *HERE, "--json"))["status"] == "finished"

    # The time limit is long because it counts from the start of this process.
    search = ["--algorithm", "etpa-greedy", "--islands", 2, "--seed", 3, "--time-limit", 86400, "--evaluations", 40]
    solve = ["solve", scenario, *ON_EARTH, *search, "--start-from", out, "--out", out, *nodes, *HERE]
    etpa(*solve, status=2)
    summary = json.loads(etpa(*solve, "--force", "--json"))
    assert has_all(summary, SUMMARY_KEYS)
    assert [summary[key] for key in ("algorithm", "islands", "seed", "evaluations")] == ["etpa-greedy", 2, 3, 40]

    verdict = json.loads(etpa("check", scenario, out / "plan.json", *ON_EARTH, "--json"))
    assert has_all(verdict, "feasible energy_j uavs hovers violations")
    assert math.isclose(verdict["energy_j"]["total"], summary["energy_j"])
    etpa("check", out / "scenario.toml", out, "--set", "uav.battery_wh=1", status=3)

    assert Path(etpa("report", out).strip()) == out / "report.html"
    etpa("export", out, "--format", "csv")
    with (out / "export" / "schedule.csv").open(newline="", encoding="utf-8-sig") as schedule:
        assert len(list(csv.DictReader(schedule))) == USERS
    for autopilot in ("px4", "ardupilot"):
        etpa("export", out, "--format", "qgc", "--format", "wpl", "--autopilot", autopilot, "--out", folder / autopilot)
        assert has_all(os.listdir(folder / autopilot), "uav-1.plan uav-1.waypoints")


def run_a_study(folder):
    study = folder / "study.toml"
    study.write_text('scenarios = ["paper"]\nseeds = 1\n[set]\n"search.evaluations" = 1000\n')
    flags = ["--set", "users.count=4", "--min-nodes", 1, "--node-wait", 300, "--force", "--json", *HERE]
    outcome = json.loads(etpa("study", study, "--out", folder / "study", *flags))
    assert has_all(outcome, "folder runs statistics")
    assert outcome["runs"]["feasible"] == 1


def find_the_flags_for_tracking(_):
    """They are not used, since MLflow takes seconds to start."""
    for command in ("solve", "resume", "study", "log"):
        assert "--tracking-uri" in etpa(command, "--help")


STEPS = [
    load_scenarios,
    read_a_result,
    solve_with_every_argument,
    stop_and_resume,
    read_and_check_a_folder,
    catch_errors_and_notices,
    run_the_commands_of_a_survey,
    run_a_study,
    find_the_flags_for_tracking,
]

if __name__ == "__main__":
    for step in STEPS:
        step_folder = Path(sys.argv[1], step.__name__)
        step_folder.mkdir(parents=True)
        step(step_folder)
    print(f"All {len(STEPS)} steps ran on {Path(etpa_dist.__file__).parent}")
