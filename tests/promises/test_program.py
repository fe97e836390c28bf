"""What was written against a release keeps working, and the published algorithms keep their seeded plans."""

import pytest

import etpa_dist
from tests.promises import program

SCENARIOS = {
    "paper": ("paper", {}),
    "power control": ("paper", {"radio.power_control": True}),
    "routes split by the battery": ("field", {"uav.battery_wh": 25}),
    "routes split under power control": ("field", {"uav.battery_wh": 25, "radio.power_control": True}),
    "routes joined for a small fleet": ("field", {"uav.battery_wh": 40, "uav.max_count": 2}),
}
# A small population, so that most of a small budget goes into breeding.
SMALL = {"users.count": 24, "search.etpa.population": 6, "search.etpa.redraws": 5}

# As commit e6f7949 gives them.
SEEDED_ENERGIES_J = [
    ("etpa", "paper", 61085733.7721),
    ("etpa-w", "paper", 60914517.3127),
    ("kmeans-etpa", "paper", 40760068.2769),
    ("etpa-greedy", "paper", 71074048.6883),
    ("devips-etpa", "paper", 71202781.2263),
    ("etpa", "power control", 60774643.6798),
    ("etpa", "routes split by the battery", 300738.8352),
    ("kmeans-etpa", "routes split by the battery", 258430.8786),
    ("etpa-w", "routes split under power control", 270789.2148),
    ("devips-etpa", "routes split under power control", 298011.3803),
    ("etpa", "routes joined for a small fleet", 206274.4916),
    ("etpa-greedy", "routes joined for a small fleet", 210128.9175),
]


@pytest.mark.parametrize("step", program.STEPS)
def test_a_users_program_runs(step, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    step(tmp_path)


@pytest.mark.parametrize(("algorithm", "case", "energy_j"), SEEDED_ENERGIES_J)
def test_a_seeded_run_ends_at_the_same_energy(algorithm, case, energy_j):
    preset, overrides = SCENARIOS[case]
    scenario = etpa_dist.load_scenario(preset, SMALL | overrides)
    result = etpa_dist.solve(scenario, algorithm=algorithm, seed=1, islands=2, evaluations=120, address="in-process")
    assert result.energy_j == pytest.approx(energy_j, rel=1e-9)
