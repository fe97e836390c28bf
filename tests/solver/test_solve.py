import json
import os
import shutil
import signal
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import etpa_dist
from etpa_dist import EtpaError, InfeasibleError, InputError, RunFolder
from etpa_dist.islands import host
from etpa_dist.islands.waiting import Interrupted
from etpa_dist.results import atomic, checkpoints
from etpa_dist.results.lock import locked
from etpa_dist.scenario.scenario import Users
from tests.solver.runs import BUDGETS, USERS, small, solved

each_algorithm = pytest.mark.parametrize("algorithm", BUDGETS)


def stopped_at(done, folder, **options):
    stop = threading.Event()
    return solved(out=folder, stop=stop, progress=lambda now: now.done >= done and stop.set(), **options)


def resumed(folder):
    return etpa_dist.resume(folder, address="in-process", report=False)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return {name: solved(algorithm=name, out=tmp_path_factory.mktemp(name), report=True) for name in BUDGETS}


@each_algorithm
def test_the_independent_checker_agrees(whole, algorithm, check_plan):
    assert check_plan(whole[algorithm].folder)["energy_j"]["total"] == pytest.approx(whole[algorithm].energy_j)


@each_algorithm
def test_the_files_of_a_run_agree(whole, algorithm):
    result = whole[algorithm]
    summary = RunFolder(result.folder).summary()
    history, solutions, migrations = (
        pd.read_feather(result.folder / f"{name}.arrow") for name in ("history", "solutions", "migrations")
    )
    assert summary == result.summary and (summary["status"], summary["stopped"]) == ("finished", "evaluations")
    assert history.groupby("island").evaluations.max().sum() == summary["evaluations"] == BUDGETS[algorithm]
    assert history.overall_energy_j.dropna().is_monotonic_decreasing
    assert [history.best_energy_j.min(), solutions.energy_j.min()] == pytest.approx([result.energy_j] * 2, rel=1e-9)
    for routes in solutions.routes:
        served = [user for route in routes for hover in route for user in hover["users"]]
        assert sorted(served) == sorted(result.scenario.users.ids)
    assert len(migrations) == summary["migrants_sent"] and migrations.accepted.sum() == summary["migrants_accepted"]
    assert 0 < result.lower_bound_j <= result.energy_j == pytest.approx(result.lower_bound_j * (1 + result.gap))
    assert (result.folder / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_migrant_arrives_and_is_improved_on(whole):
    history, migrations = whole["etpa"].history.to_pandas(), whole["etpa"].migrations.to_pandas()
    best = history.set_index(["island", "epoch"]).best_energy_j
    accepted = migrations[migrations.accepted]
    assert all(best[m.target, m.epoch] <= m.energy_j for m in accepted.itertuples())
    assert any(best[m.target, m.epoch] < m.energy_j < best[m.target, m.epoch - 1] for m in accepted.itertuples())


@each_algorithm
def test_a_folder_is_enough_to_repeat_its_run(whole, algorithm, tmp_path):
    folder = whole[algorithm].folder
    etpa_dist.solve(etpa_dist.load_scenario(folder / "scenario.toml"), out=tmp_path, address="in-process", report=False)
    assert (tmp_path / "plan.json").read_bytes() == (folder / "plan.json").read_bytes()


def test_python_leaves_nothing_that_was_not_asked_for(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///unasked.db")
    before = dict(os.environ), signal.getsignal(signal.SIGINT)
    result = etpa_dist.solve(small(), algorithm="etpa", time_limit_s=0.1)
    assert result.folder is None and result.summary["stopped"] == "time_limit"
    assert not list(tmp_path.iterdir()) and capfd.readouterr() == ("", "")
    assert (dict(os.environ), signal.getsignal(signal.SIGINT)) == before


@pytest.mark.parametrize(
    "bad",
    [{"islands": 0}, {"seed": -1}, {"time_limit_s": float("nan")}, {"evaluations": 1.5}, {"min_nodes": 2}],
    ids=str,
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError):
        solved(**bad)


def test_a_hopeless_scenario_makes_no_folder(tmp_path):
    with pytest.raises(InfeasibleError, match="battery"):
        solved(small(**{"uav.battery_wh": 1}), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_only_force_overwrites_and_it_spares_other_files(whole, tmp_path):
    folder = shutil.copytree(whole["etpa"].folder, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    before = files_in(folder)
    with pytest.raises(InputError, match="--force"):
        solved(out=folder)
    assert files_in(folder) == before
    solved(out=folder, force=True, evaluations=50)
    assert (folder / "notes.txt").exists() and not (folder / "plan.png").exists()
    assert RunFolder(folder).summary()["evaluations"] == 50


def test_a_folder_has_one_writer(whole):
    folder = whole["etpa"].folder
    with locked(folder):
        assert RunFolder(folder).is_being_written()
        for second in (lambda: solved(out=folder, force=True), lambda: resumed(folder)):
            with pytest.raises(InputError, match="another process"):
                second()
    assert not RunFolder(folder).is_being_written()


@each_algorithm
@pytest.mark.parametrize("damage", [None, lambda data: data[:-40], lambda data: data[:200] + b"?" + data[201:]])
def test_a_resumed_run_ends_as_an_unbroken_one(whole, algorithm, damage, tmp_path):
    assert stopped_at(0.5, tmp_path, algorithm=algorithm).summary["status"] == "interrupted"
    if damage:
        newest = checkpoints.stored(tmp_path)[-1]
        newest.write_bytes(damage(newest.read_bytes()))
    result = resumed(tmp_path)
    assert (tmp_path / "plan.json").read_bytes() == (whole[algorithm].folder / "plan.json").read_bytes()
    curves = ["epoch", "island", "evaluations", "best_energy_j"]
    assert result.history.select(curves) == whole[algorithm].history.select(curves)
    assert any("damaged" in warning for warning in result.summary["warnings"]) == bool(damage)


def test_a_timed_run_resumes_to_its_end_and_keeps_its_saved_plan(whole, tmp_path):
    with suppress(Interrupted):
        stopped_at(0, tmp_path, evaluations=None, time_limit_s=1.0)
    shutil.copy(whole["memetic"].folder / "plan.json", tmp_path)
    result = resumed(tmp_path)
    assert result.summary["stopped"] == "time_limit" and result.energy_j <= whole["memetic"].energy_j


def test_resuming_a_finished_run_changes_no_result(whole, tmp_path):
    result = resumed(shutil.copytree(whole["etpa"].folder, tmp_path / "run"))
    assert (result.energy_j, result.history) == (whole["etpa"].energy_j, whole["etpa"].history)


def test_a_run_resumes_only_on_its_own_scenario(tmp_path):
    stopped_at(0.5, tmp_path)
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace("battery_wh = 80", "battery_wh = 70"))
    with pytest.raises(InputError, match="--start-from"):
        resumed(tmp_path)


def test_a_run_does_not_resume_with_another_seed(tmp_path):
    stopped_at(0.5, tmp_path)
    path = tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace("seed = 0", "seed = 1"))
    with pytest.raises(InputError, match="has changed"):
        resumed(tmp_path)


@pytest.mark.parametrize("name", ["users.csv", "scenario.toml"])
def test_not_even_force_overwrites_an_input_that_has_the_name_of_a_runs_file(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not from a run"):
        solved(out=tmp_path, force=True)
    assert (tmp_path / name).read_text() == "mine"


def test_ctrl_c_in_python_is_raised_once_the_plan_is_saved(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        solved(out=tmp_path, progress=lambda now: now.done == 0.5 and signal.raise_signal(signal.SIGINT))
    assert RunFolder(tmp_path).summary()["status"] == "interrupted"
    assert etpa_dist.check(small(), tmp_path).feasible


def test_a_fault_that_repeats_leaves_the_best_plan(tmp_path, monkeypatch):
    def break_islands(now):
        if now.energy_j:
            monkeypatch.setattr(host, "copied", lambda _: 1 / 0)

    with pytest.raises(EtpaError, match=r"(?s)ZeroDivisionError.*plan\.json"):
        solved(out=tmp_path, progress=break_islands)
    assert RunFolder(tmp_path).summary()["status"] == "failed" and etpa_dist.check(small(), tmp_path).feasible


def test_a_plan_that_breaks_a_limit_is_never_saved(monkeypatch):
    def spoil(elite):
        return elite._replace(layout=elite.layout._replace(hover_xy=elite.layout.hover_xy + 5000))

    monkeypatch.setattr(host, "own_copy", spoil)
    with pytest.raises(InfeasibleError, match="no feasible plan was found"):
        solved(islands=1, evaluations=40)


def test_a_full_disk_leaves_earlier_files_whole(whole, tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(28, "No space left on device")

    stopped_at(0.5, tmp_path)
    before = files_in(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(EtpaError, match="No space left"):
        patch.setattr(atomic.os, "fsync", no_space)
        resumed(tmp_path)
    assert files_in(tmp_path) == before
    assert resumed(tmp_path).energy_j == whole["etpa"].energy_j


@each_algorithm
def test_a_run_never_ends_worse_than_its_start(whole, algorithm):
    start = whole["memetic"]
    assert solved(algorithm=algorithm, start_from=start.folder, evaluations=4).energy_j <= start.energy_j
    assert solved(algorithm=algorithm, start_from=start, evaluations=4).energy_j <= start.energy_j


@each_algorithm
def test_a_start_is_repaired_when_users_and_limits_have_changed(whole, algorithm, tmp_path):
    scenario = small(**{"uav.battery_wh": 30, "uav.max_users_per_hover": 2})
    old = scenario.users
    users = Users([*old.ids[5:], "new"], np.vstack([old.xy_m[5:], [[900, -900]]]), np.append(old.data_mbit[5:], 50))
    scenario = replace(scenario, users=users)
    assert not etpa_dist.check(scenario, whole["memetic"].folder).feasible
    solved(scenario, algorithm, start_from=whole["memetic"].folder / "plan.json", out=tmp_path)
    assert etpa_dist.check(scenario, tmp_path).feasible
    assert json.loads((tmp_path / "summary.json").read_text())["users"] == USERS - 4
