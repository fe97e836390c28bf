"""A study that format 1 wrote must stay readable. The sample is never written again."""

import shutil
from pathlib import Path

import pytest

from etpa_dist.cli.app import exit_status
from etpa_dist.results.study_folder import StudyFolder

SAMPLES = Path(__file__).parent / "samples"


def test_the_stored_study_is_read_and_none_of_its_runs_is_done_again(tmp_path):
    folder = StudyFolder(shutil.copytree(SAMPLES / "format-1", tmp_path / "study"))
    runs = folder.runs().to_pylist()
    assert len(runs) == folder.manifest()["planned"] == len(folder.statistics()) == 2
    assert folder.tables() and set(folder.history()["run"].to_pylist()) == {run["run"] for run in runs}
    for run in runs:
        assert folder.run(run["run"]).plan().energy_j.total == pytest.approx(run["energy_j"])
    flags = ["--out", str(folder.path), "--address", "in-process", "--no-tracking"]
    assert exit_status(["study", str(SAMPLES / "sample.toml"), *flags]) == 0
    assert folder.runs().to_pylist() == runs
