"""Which runs start a Ray of their own."""

from dataclasses import replace

import pytest

from etpa_dist.islands.waiting import Clock
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.solver import workplace
from etpa_dist.solver.options import Options
from tests.scenarios import make_scenario


@pytest.mark.parametrize(
    ("search", "address", "cpus", "spent_s", "starts_ray"),
    [
        ({"time_limit_s": 30}, None, 2, 0, False),
        ({"time_limit_s": 30}, None, 8, 0, True),
        ({"time_limit_s": 30}, "local", 2, 0, True),
        ({"time_limit_s": 30, "algorithm": "etpa"}, None, 2, 0, True),
        ({"time_limit_s": 10}, None, 64, 0, False),
        ({"time_limit_s": 600}, None, 4, 0, False),
        ({"time_limit_s": 30}, None, 8, 15, False),
        ({"evaluations": 1000}, None, 2, 0, True),
    ],
)
def test_a_short_run_stays_on_threads(monkeypatch, search, address, cpus, spent_s, starts_ray):
    started = []
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    monkeypatch.setattr(workplace, "usable_cpus", lambda: cpus)
    monkeypatch.setattr(workplace, "RaySession", lambda address, *_: started.append(address))
    scenario = replace(make_scenario([[0, 0]]), search=SearchSettings(**search))
    workplace.Workplace(scenario, Options(address=address), Clock(0), spent_s)
    assert started == (["local"] if starts_ray else [])
