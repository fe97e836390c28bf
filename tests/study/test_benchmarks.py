import importlib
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


@pytest.mark.parametrize(("target_j", "answer"), [(31, "at most 1.00"), (20, "about 2.00"), (9, "more than 4.00")])
def test_speed_up_interpolates_and_never_extrapolates(script, target_j, answer):
    assert script("scaling").factor_to_reach(target_j, [(1, 30), (4, 10)]) == answer


def test_the_fit_to_real_flights_finds_the_keys_that_priced_them(script):
    real = script("real_flights")
    keys = {"flight_power_w": 450.0, "hover_power_w": 350.0, "accel_mps2": 1.5, "settle_s": 4.0}
    settings = [(4, 25), (8, 25), (12, 25), (4, 100), (12, 100)]
    flights = [real.Flight(*setting, real.priced_wh(keys, *setting)) for setting in settings]
    assert real.fitted(flights) == pytest.approx(keys, rel=1e-3)
