"""Studies of a researcher's own algorithm, while it is being edited."""

import json
import sys

import pandas as pd
import pytest

import etpa_dist
from etpa_dist.cli.app import exit_status
from etpa_dist.search.sources import own_modules
from etpa_dist.study.runner import Study
from tests.study.test_command import outcomes

STEP = """
def step(scenario, population, rng, evaluate, shift_m=0.0):
    from lab_tools.numbers import SHIFT_M
    return evaluate([scenario.users.xy_m + SHIFT_M + shift_m])
"""
STUDY = """
scenarios = ["paper"]
compare = "search.algorithm"
{top}
[set]
"users.count" = 6
"search.evaluations" = 2
[vary]
"search.algorithm" = ["etpa-greedy", "lab_step:step"]
{vary}
"""


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python tells edits apart only by the second
    monkeypatch.setattr(Study, "_write_report", lambda _: None)
    (tmp_path / "lab_step.py").write_text(STEP)
    (tmp_path / "lab_tools").mkdir()
    (tmp_path / "lab_tools/numbers.py").write_text("import numpy\nfrom .base import SHIFT_M")
    (tmp_path / "lab_tools/base.py").write_text("SHIFT_M = 1")

    def run(*flags, top="", vary="", status=0):
        (tmp_path / "study.toml").write_text(STUDY.format(top=top, vary=vary))
        command = ["study", "study.toml", "--out", "out", "--address", "in-process", "--no-tracking", "--json"]
        assert exit_status([*command, *flags]) == status
        said = capsys.readouterr()
        return json.loads(said.out) if status == 0 else said.err

    yield run
    for name in [name for name in sys.modules if name.startswith("lab_")]:
        del sys.modules[name]


def own_energy_j(said):
    return said["statistics"][1]["mean_j"]


def test_own_modules_are_found_without_those_that_are_installed(study):
    scenario = etpa_dist.load_scenario("paper", {"search.algorithm": "lab_step:step"})
    assert list(own_modules(scenario)) == ["lab_step", "lab_tools.base", "lab_tools.numbers"]


@pytest.mark.parametrize(
    ("file", "text"), [("lab_tools/base.py", "SHIFT_M = 9"), ("lab_step.py", STEP.replace("0.0", "8.0"))]
)
def test_an_edit_redoes_the_runs_that_depend_on_it_and_keeps_the_old_ones(study, tmp_path, file, text):
    first = study()
    (built_in, _), before = sorted(outcomes(tmp_path / "out")), outcomes(tmp_path / "out")
    (tmp_path / file).write_text(text)
    second = study()
    module = file.removesuffix(".py").replace("/", ".")
    assert (second["reused"], second["not_reused"]) == (1, {f"stale, since the module {module} changed": 1})
    scenario = etpa_dist.load_scenario("paper", {"users.count": 6})
    assert own_energy_j(second) == pytest.approx(etpa_dist.Evaluator(scenario)([scenario.users.xy_m + 9]).energy_j[0])
    (old,) = tmp_path.glob("out/replaced/1/*")
    assert etpa_dist.RunFolder(old).summary()["energy_j"] == own_energy_j(first) != own_energy_j(second)
    assert outcomes(tmp_path / "out")[built_in] == before[built_in] and study("--force")["reused"] == 2


def test_runs_of_an_earlier_release_match_and_are_watched_from_then_on(study, tmp_path):
    study()
    next(tmp_path.glob("out/runs/*lab_step*/origin.json")).unlink()
    assert study()["reused"] == 2 and "1 run from an earlier release" in (tmp_path / "out/table.tex").read_text()
    (tmp_path / "lab_tools/base.py").write_text("SHIFT_M = 9")
    assert study()["reused"] == 1 and "mixed" not in (tmp_path / "out/table.md").read_text()


def test_rerun_does_all_again_and_a_changed_setting_is_named(study, tmp_path):
    study()
    assert study("--rerun")["not_reused"] == {"asked for again": 2} and len([*tmp_path.glob("out/replaced/1/*")]) == 2
    assert "differs in uav.speed_mps" in study("--set", "uav.speed_mps=9", "--rerun", status=2)


def test_a_file_that_a_parameter_names_is_an_input(study, tmp_path):
    (tmp_path / "lab_step.py").write_text(STEP.replace("0.0", "0.0, weights=''"))
    for text, reused in (("1", 0), ("1", 2), ("2", 1)):
        (tmp_path / "weights.txt").write_text(text)
        assert study("--set", "search.params.weights=weights.txt")["reused"] == reused


def test_a_sweep_with_labels_and_pooled_instances_runs_the_baseline_once(study, tmp_path):
    vary = '"search.params.shift_m" = [0, 50]\n"users.seed" = [1, 2]\n[labels]\n"lab_step:step" = "Ours"'
    said = study(top='pool = "users.seed"\nmeasure = "completion_s"', vary=vary)
    runs = pd.read_feather("out/runs.arrow")
    assert len(runs) == 8 and len(outcomes(tmp_path / "out")) == 6
    assert runs.groupby("variant").energy_j.nunique().to_dict() == {"etpa-greedy": 2, "Ours": 4}
    means = runs.groupby(["case", "variant"], sort=False).completion_s.mean()
    assert [cell["measure_mean"] for cell in said["statistics"]] == pytest.approx(means.tolist())
    assert said["statistics"][0]["ranked_instances"] == 2
    # Without a schedule, the longest sortie.
    alone, uav = runs[runs.uavs == 1], etpa_dist.load_scenario("paper").uav
    expected_s = alone.flight_j / uav.flight_power_w + alone.hover_j / uav.hover_power_w
    assert len(alone) and alone.completion_s.tolist() == pytest.approx(expected_s.tolist())


def test_a_study_compares_by_its_objective(study):
    said = study("--set", "objective.function=examples.objectives:worst_user_j")
    assert [cell["measure_mean"] for cell in said["statistics"]] == pd.read_feather("out/runs.arrow").objective.tolist()
