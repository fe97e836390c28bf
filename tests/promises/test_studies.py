"""The studies of earlier releases open whole, and go on without doing a finished run again."""

import json
import shutil

import pyarrow.feather
import pytest

from etpa_dist import RunFolder
from tests.promises.program import HERE, etpa
from tests.promises.stored import SAMPLES, stored

STUDIES = stored("studies/*")


@pytest.fixture
def folder(sample, tmp_path):
    return shutil.copytree(SAMPLES / sample, tmp_path / "study")


def rows(path):
    return pyarrow.feather.read_table(path).to_pylist()


def run_files(folder):
    return {path: path.read_bytes() for path in folder.glob("runs/*/*")}


@pytest.mark.parametrize("sample", stored("studies/finished"))
def test_the_report_is_drawn(folder):
    etpa("report", folder)
    report = (folder / "report.html").read_text()
    headline = json.loads((folder / "tables.json").read_text())["tables"][0]
    assert all(cell in report for cell in headline["rows"][0])
    assert list(folder.glob("figures/*.png"))


@pytest.mark.parametrize("sample", STUDIES)
def test_only_the_missing_runs_are_done(sample, folder):
    planned = json.loads((folder / "study.json").read_text())["planned"]
    files_before, runs_before = run_files(folder), rows(folder / "runs.arrow")
    original = SAMPLES / sample
    definition = original.parents[1] / "scenarios" / f"{original.name}-study.toml"

    outcome = json.loads(etpa("study", definition, "--out", folder, "--json", *HERE))

    runs = {run["run"]: run for run in rows(folder / "runs.arrow")}
    assert outcome["runs"]["feasible"] == len(runs) == len(list(folder.glob("runs/*"))) == planned
    assert run_files(folder).items() >= files_before.items()
    assert all(runs[run["run"]].items() >= run.items() for run in runs_before)
    assert len(rows(folder / "statistics.arrow")) == 2
    assert json.loads((folder / "tables.json").read_text())["tables"]
    assert {point["run"] for point in rows(folder / "history.arrow")} == set(runs)
    for name, run in runs.items():
        assert RunFolder(folder / "runs" / name).plan().energy_j.total == pytest.approx(run["energy_j"])
        assert RunFolder(folder / "runs" / name).scenario().uav.lag_s is None


@pytest.mark.parametrize("sample", stored("studies/finished/runs/*"))
def test_a_run_of_a_study_is_checked_and_exported(folder):
    assert json.loads(etpa("check", folder / "scenario.toml", folder, "--json"))["feasible"]
    etpa("export", folder, "--format", "qgc")
    assert len(list(folder.glob("export/uav-*.plan"))) == RunFolder(folder).summary()["uavs"]
