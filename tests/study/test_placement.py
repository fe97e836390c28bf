import itertools
import json
from datetime import datetime

import pytest

from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.solver.options import Options
from etpa_dist.study import placement, progress
from etpa_dist.study.grid import Run
from tests.study.test_grid import PAPER, cells

TIMED = f'{PAPER}[set]\nusers.count = 12\nsearch.algorithm = "etpa"\nsearch.time_limit_s = 1\n[vary]\n'


@pytest.mark.slow
def test_timed_runs_on_ray_never_hold_more_islands_than_there_are_cpus(tmp_path):
    cpus = usable_cpus()
    grid = cells(tmp_path, f"{TIMED}search.islands = {sorted({1, cpus})}", {"search.time_limit_s": 2.5})
    runs = [Run(cell, seed) for seed, cell in itertools.product(range(2), grid)]
    changes = []
    with placement.outcomes(runs, Options("local")) as outcomes:
        for run, outcome in outcomes:
            summary = json.loads(outcome.files["summary.json"])
            began = datetime.fromisoformat(summary["started_at"]).timestamp()
            # The start is rounded down to a second, so the run was surely searching between these two times.
            changes += [(began + 1, run.cell.islands), (began + summary["search_seconds"], -run.cell.islands)]
            assert outcome.cpus == run.cell.islands
    assert len(changes) == 2 * len(runs)
    assert max(itertools.accumulate(change for _, change in sorted(changes))) <= cpus


def test_forecast_weighs_runs_by_their_cpus_and_the_pace_so_far(tmp_path, monkeypatch):
    one, four = cells(tmp_path, f"{TIMED}search.islands = [1, 4]")
    monkeypatch.setattr(progress.time, "monotonic", lambda: 0.0)
    forecast = progress.Forecast([Run(cell, seed) for cell in (one, four) for seed in range(3)])
    assert forecast.seconds_left() is None
    forecast.record(Run(one, 0), 1.0)
    forecast.record(Run(one, 1), 1.0)
    # Two CPU seconds took one second, and 1 + 3 * 4 are left.
    monkeypatch.setattr(progress.time, "monotonic", lambda: 1.0)
    assert forecast.seconds_left() == 6.5
