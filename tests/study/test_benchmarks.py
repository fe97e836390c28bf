import argparse
import importlib
import json
import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def test_gaps_take_each_sides_own_fleet_off_and_hide_no_failure(script, tmp_path):
    gaps = script("gaps")
    (tmp_path / "a.toml").write_text("[uav]\nfixed_cost_j = 100")
    (tmp_path / "reference.csv").write_text("scenario,energy_j,source\na,250,annealing for 9 s; 2 UAVs\n")
    (reference,) = gaps.references_in(tmp_path, None)
    row = {"exit_status": 0, "accepted": True, "summary": {"energy_j": 375, "variable_energy_j": 55}}
    good, rejected = gaps.gaps(reference, row), gaps.gaps(reference, row | {"accepted": False})
    assert good == pytest.approx((0.5, 0.1))
    assert [row[-2:] for row in gaps.total_rows([good, (0.1, 0.3)])] == [["+30.00%", "+20.00%"], ["+50.00%", "+30.00%"]]
    assert [row[-2:] for row in gaps.total_rows([good, rejected])] == [["", ""], ["", ""]]


@pytest.mark.parametrize(("text", "judged"), [("[uav]", "a.toml"), ('preset = "field"', "scenario.toml")])
def test_the_checker_gets_a_scenario_that_needs_no_preset(script, tmp_path, text, judged):
    (tmp_path / "a.toml").write_text(text)
    checker = tmp_path / "checker.py"
    checker.write_text(f"import sys\nsys.exit(not sys.argv[1].endswith({judged!r}))")
    bench = script("measure").Bench(argparse.Namespace(results=tmp_path / "none", checker=checker, keep=None), [])
    assert bench._accepts([str(tmp_path / "a.toml")], tmp_path / "run")


@pytest.mark.parametrize(("target_j", "answer"), [(31, "at most 1.00"), (20, "about 2.00"), (9, "more than 4.00")])
def test_speed_up_interpolates_and_never_extrapolates(script, target_j, answer):
    assert script("scaling").factor_to_reach(target_j, [(1, 30), (4, 10)]) == answer


def test_the_fit_to_real_flights_finds_the_keys_that_priced_them(script):
    real = script("real_flights")
    keys = real.FIXED | {"flight_power_w": 450.0, "hover_power_w": 350.0, "accel_mps2": 1.5, "settle_s": 4.0}
    settings = [(4, 25), (8, 25), (12, 25), (4, 100), (12, 100)]
    flights = [real.Flight(*setting, real.priced_wh(keys, *setting)) for setting in settings]
    assert real.fitted(flights, real.FIRST_GUESS, real.FIXED) == pytest.approx(keys, rel=1e-3)


# It stands in for the package, whose kernels would take half a minute to compile in a new place.
STAND_IN = """
import json, os, types

InfeasibleError = LookupError

def load_scenario(source, overrides):
    return overrides

def solve(scenario, address, evaluations=None):
    if evaluations is None:
        with open("runs.jsonl", "a") as log:
            print(json.dumps({{"joules": {joules}, "cores": sorted(os.sched_getaffinity(0)), **scenario}}), file=log)
    summary = {{"energy_j": {joules} * (1 + scenario["search.seed"]), "evaluations": {joules}, "search_seconds": 2}}
    return types.SimpleNamespace(summary=summary)
"""


@pytest.fixture
def compare(script, tmp_path, monkeypatch):
    """Runs compare.py where the commit needs 100 J and the working tree 102 J. Returns each side's runs."""
    if not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("it takes two cores that processes can be pinned to")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(script("compare"), "REPOSITORY", tmp_path)
    package = tmp_path / "etpa_dist" / "__init__.py"
    package.parent.mkdir()
    package.write_text(STAND_IN.format(joules=100))
    for command in ("init -q", "add .", "-c user.name=Test -c user.email=test@example.org commit -q -m First"):
        subprocess.run(["git", *command.split()], check=True)
    package.write_text(STAND_IN.format(joules=102))

    def run(*arguments):
        script("compare").main(arguments)
        runs = [json.loads(line) for line in (tmp_path / "runs.jsonl").read_text().splitlines()]
        return [[run for run in runs if run["joules"] == joules] for joules in (100, 102)]

    return run


def test_a_commit_and_the_tree_are_compared_on_a_core_each(compare, capsys):
    commit, tree = compare("HEAD", "a.toml", "--commit-time-limit", "30")
    assert capsys.readouterr().out.splitlines()[2:] == [
        "| a | 200.0 | 204.0 | +2.000% | 50 | 51 |",
        "| **mean** |  |  | +2.000% |  |  |",
    ]
    assert (commit[0]["search.time_limit_s"], tree[0]["search.time_limit_s"]) == (30, 15)
    assert len(commit[0]["cores"]) == 1
    assert commit[0]["cores"] == tree[1]["cores"] != tree[0]["cores"] == commit[1]["cores"]


def test_several_islands_get_the_same_cores_on_both_sides(compare):
    (commit,), (tree,) = compare("HEAD", "a.toml", "--seeds", "5", "--islands", "2", "--evaluations", "900")
    assert len(commit["cores"]) == commit["search.islands"] == 2
    assert (commit["search.evaluations"], commit["search.time_limit_s"]) == (900, "none")
    assert tree == commit | {"joules": 102}


def test_a_side_that_fails_ends_the_comparison(compare, tmp_path):
    (tmp_path / "etpa_dist" / "__init__.py").write_text("raise ImportError")
    with pytest.raises(SystemExit, match="the run of tree failed"):
        compare("HEAD", "a.toml")


def test_the_manuals_tables_are_the_stored_rows(script):
    publish = script("publish")
    results = json.loads(publish.RESULTS.read_text(encoding="utf-8"))
    assert set(results) <= set(publish.COMMANDS)
    for page in publish.PAGES:
        text = page.read_text(encoding="utf-8")
        assert "<!-- measured:" in text and publish.with_tables(text, results) == text


def test_a_table_takes_the_rows_and_columns_that_its_page_asks_for(script):
    publish = script("publish")
    printed = "| run |\n|---|\n| 1 |\n\na note\n| set | gap |\n|---|---|\n| x | +1% |\n"
    results = {name: {"commit": name * 3, **publish.table_in(printed)} for name in "ab"}
    page = publish.with_tables("<!-- measured: b a | gap, commit -->\nold\n<!-- end -->", results)
    assert page.splitlines()[2:-2] == ["| gap | commit |", "| --- | --- |", "| +1% | bbb |", "| +1% | aaa |"]
    with pytest.raises(SystemExit, match=r"Run these: c$"):
        publish.with_tables("<!-- measured: a c -->\n<!-- end -->", results)
