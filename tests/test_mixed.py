"""Every feature together, judged by the naive checker."""

import os
import subprocess
import sys
from operator import attrgetter

import pytest
from hypothesis import Phase, given, settings

import etpa_dist
from etpa_dist.errors import InfeasibleError
from tests import checker
from tests.mixed import mixed_scenario, mixed_scenarios

QUICK = settings(max_examples=20, deadline=None, derandomize=True, phases=[Phase.generate])
OPTIONS = {"islands": 1, "address": "in-process", "report": False}


def test_the_checker_accepts_every_plan(tmp_path):
    solved = []

    @QUICK
    @given(mixed_scenarios())
    def solve_and_check(scenario):
        try:
            result = etpa_dist.solve(scenario, out=tmp_path, force=True, evaluations=3000, **OPTIONS)
        except InfeasibleError:
            return
        report = checker.check(tmp_path)
        assert report["violations"] == []
        assert etpa_dist.check(scenario, tmp_path).violations == []
        assert (result.summary["lower_bound_j"] or 0) <= report["energy_j"]["total"] + report["skipped_j"]
        solved.append(scenario)

    solve_and_check()
    assert len(solved) >= 0.8 * QUICK.max_examples


_UNCOMPILED = """
import sys, numba, etpa_dist
from tests.mixed import mixed_scenario
from tests.test_mixed import OPTIONS

assert numba.config.DISABLE_JIT
for seed in sys.argv[2:]:
    etpa_dist.solve(mixed_scenario(int(seed), 6), out=f"{sys.argv[1]}/{seed}", evaluations=200, **OPTIONS)
"""


@pytest.mark.slow
def test_tiny_cases_are_solved_without_the_compiler(tmp_path, check_plan, pytestconfig):
    seeds = ["13", "15", "21"]
    drawn = [mixed_scenario(int(seed), 6) for seed in seeds]
    for key in ("radio.in_flight", "radio.line_of_sight", "radio.power_control", "site.no_fly_m", "fleet.deadline_s"):
        assert any(map(attrgetter(key), drawn)), f"the seeds no longer draw {key}"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", _UNCOMPILED, tmp_path, *seeds]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=pytestconfig.rootpath, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for seed in seeds:
        check_plan(tmp_path / seed)
