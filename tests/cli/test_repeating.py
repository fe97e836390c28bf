"""`solve --resume`, which a scheduler repeats until it succeeds."""

import json
import shutil
from pathlib import Path

import pytest

from etpa_dist.solver.archive import Archive

SOLVE = ["solve", "field", "--set", "users.count=12", "--evaluations", 2000, "--address", "in-process", "--no-tracking"]
REPEATED = [*SOLVE, "--out", "run", "--resume"]


@pytest.fixture
def first(etpa, monkeypatch):
    """The summary of the run that the command's first time made."""
    monkeypatch.setattr(Archive, "draw", lambda *_: None)
    assert etpa(*REPEATED)[0] == 0
    return summary()


def summary():
    return json.loads(Path("run/summary.json").read_text())


def test_the_same_run_is_taken_up_and_another_is_refused(etpa, first):
    assert etpa(*REPEATED)[0] == 0
    for change in (["--seed", 1], ["--set", "uav.speed_mps=9"], ["--time-limit", 99]):
        status, _, message = etpa(*REPEATED, *change)
        assert (status, "another scenario or search" in message) == (2, True)
    assert summary()["run_id"] == first["run_id"]
    assert etpa(*REPEATED, "--seed", 1, "--force")[0] == 0
    assert summary()["seed"] == 1


def test_without_a_checkpoint_only_a_run_that_was_cut_short_is_begun_again(etpa, first):
    shutil.rmtree("run/checkpoints")
    assert etpa(*REPEATED)[0] == 2
    Path("run/summary.json").write_text(json.dumps(first | {"status": "running"}))
    assert etpa(*REPEATED)[0] == 0
    assert summary()["run_id"] != first["run_id"]


def test_it_needs_a_folder(etpa):
    assert etpa(*SOLVE, "--resume")[0] == 2
