"""Which preset a bare file of positions gets, and that every algorithm plans in `flight`."""

import json
from pathlib import Path

import pytest

import etpa_dist
from etpa_dist import RunFolder, load_scenario, scenario_from_arrays
from etpa_dist.scenario.scenario import tables_of
from etpa_dist.scenario.values import dotted
from etpa_dist.study.definition import Definition
from etpa_dist.study.grid import cells_of

QUICK = ["--algorithm", "etpa", "--evaluations", "40", "--islands", "1", "--address", "in-process", "--no-tracking"]
NEAR = "id,x_m,y_m\na,400,0\nb,0,900\nc,-700,-300\n"
FAR = NEAR + "mast,13000,0\n"
DEPOT = ["--set", "site.depot_m=[0,0]"]
TWO_AIRCRAFT = {"fleet.aircraft": 2, "fleet.swap_s": 300}


@pytest.fixture
def solve(etpa, monkeypatch):
    monkeypatch.setattr("etpa_dist.solver.archive.Archive.draw", lambda *_: None)

    def solve(positions, *settings, start_from=None):
        Path("sites.csv").write_text(positions)
        flags = [f"--set={setting}" for setting in settings] + (["--start-from", start_from] if start_from else [])
        return etpa("solve", "sites.csv", "--out", "run", "--force", *DEPOT, *QUICK, *flags)

    return solve


@pytest.mark.parametrize(("settings", "preset", "version"), [([], "flight", 3), (["preset=field"], "field", 1)])
def test_a_bare_file_is_solved_in_flight_and_checked_by_its_plans_format(etpa, solve, settings, preset, version):
    status, _, notes = solve(NEAR, *settings)
    assert status == 0 and f"Setting: the {preset} preset" in notes
    assert RunFolder("run").scenario().uav == load_scenario(preset).uav
    assert json.loads(Path("run/plan.json").read_text())["format"] == version
    status, _, notes = etpa("check", "sites.csv", "run", *DEPOT)
    assert status == 0 and f"Setting: the {preset} preset" in notes


def test_the_summary_breaks_flight_down_and_gives_the_wind_that_every_battery_covers(solve):
    _, printed, _ = solve(NEAR, "site.wind_mps=5", "uav.battery_wh=15.5")
    summary = RunFolder("run").summary()
    parts = summary["flight_parts_j"]
    assert sum(parts.values()) == pytest.approx(summary["energy_parts_j"]["flight"])
    assert f"take-off and landing {parts['take_off_and_landing']:,.0f}, wind {parts['wind']:,.0f}" in printed
    assert 5 < summary["wind_covered_mps"] < 12 and f"up to {int(summary['wind_covered_mps'])}." in printed
    assert "cost nothing" not in printed
    assert "take-off, landing, braking and settling cost nothing" in solve(NEAR, "preset=field")[1]
    assert "Here take-off and landing cost nothing" in solve(NEAR, "preset=field", "uav.accel_mps2=2")[1]


def test_a_plan_without_a_format_is_checked_in_field_unless_a_preset_is_named(etpa, solve):
    solve(NEAR, "preset=field")
    plan = json.loads(Path("run/plan.json").read_text())
    del plan["format"]
    Path("mine.json").write_text(json.dumps(plan))
    assert etpa("check", "sites.csv", "mine.json", *DEPOT)[0] == 0
    status, printed, _ = etpa("check", "sites.csv", "mine.json", *DEPOT, "--set", "preset=flight")
    assert status == 3 and "energy_j.flight says" in printed


@pytest.mark.parametrize(
    ("positions", "settings", "named"),
    [
        (FAR, [], "User mast"),
        (NEAR, ["uav.battery_wh=6"], "Users b, c, a"),
    ],
)
def test_what_only_field_can_serve_is_solved_there_with_a_warning(etpa, solve, positions, settings, named):
    status, _, notices = solve(positions, *settings)
    (warning,) = RunFolder("run").summary()["warnings"]
    assert status == 0 and named in warning and "take-off and braking are not priced" in warning
    assert f"warning: {warning}" in notices
    assert "Setting: the field preset" in notices and "Setting: the flight" not in notices
    assert etpa("check", "sites.csv", "run", *DEPOT)[0] == 0


@pytest.mark.parametrize("setting", ["preset=flight", "site.wind_mps=3", "uav.settle_s=5", "uav.battery_wh=50"])
def test_there_is_no_fall_back_where_flight_was_asked_for_or_field_fails_too(solve, setting):
    status, _, notices = solve(FAR, setting)
    assert status == 3 and "User mast cannot be served" in notices
    assert "warning" not in notices and "preset=field" not in notices


def test_a_fleet_that_is_too_small_is_refused_and_pointed_to_field(solve):
    status, _, notices = solve("x_m,y_m\n6000,0\n-6000,0\n", "uav.max_count=1")
    assert status == 3 and "uav.max_count = 1" in notices and "--set preset=field" in notices


def test_a_plan_from_field_is_repaired_to_fit_flight(solve):
    positions = "x_m,y_m\n6000,0\n-6000,0\n"
    solve(positions, "preset=field", "uav.max_count=1")
    Path("run/plan.json").rename("old.json")
    status, printed, notices = solve(positions, start_from="old.json")
    assert status == 0 and "Repairing" in notices and "2 sorties" in printed


def test_no_preset_leaves_only_what_is_set(solve):
    tables = tables_of(load_scenario("paper"), exclude_none=True)
    settings = [
        f"{name}.{key}={value}" for name in ("uav", "radio", "objective") for key, value in tables[name].items()
    ]
    status, _, notes = solve(NEAR, "preset=none", "users.data_mbit=10", *settings)
    assert status == 0 and "Setting: no preset" in notes
    assert RunFolder("run").scenario().uav == load_scenario("paper").uav


def test_flight_is_field_with_the_values_of_a_real_autopilot():
    field, flight = (dotted(tables_of(load_scenario(name))) for name in ("field", "flight"))
    assert {key: value for key, value in flight.items() if value != field[key]} == {
        "uav.speed_mps": 12,
        "uav.flight_power_w": 150,
        "uav.accel_mps2": 2,
        "uav.settle_s": 3,
        "uav.climb_mps": 2.2,
        "uav.descent_mps": 1.2,
        "uav.leg_climb_mps": 2.5,
        "uav.leg_descent_mps": 1.5,
        "uav.lag_s": 1.8,
        "uav.climb_j_per_m": 20,
        "uav.drag_area_m2": 0.02,
        "uav.min_height_m": 60,
        "uav.max_height_m": 120,
        "site.margin_m": 20,
        "fleet.separation_m": 50,
        "fleet.separation_s": 30,
        "fleet.drift": 0.03,
    }


def test_python_and_studies_stay_in_field_unless_overridden(tmp_path):
    (tmp_path / "sites.csv").write_text(NEAR)

    def aircraft(overrides):
        (cell,) = cells_of(Definition(scenarios=["sites.csv"], set=overrides), tmp_path / "study.toml")
        from_arrays = scenario_from_arrays([[0, 0]], overrides=overrides)
        return {cell.scenario.uav, from_arrays.uav, load_scenario(tmp_path / "sites.csv", overrides).uav}

    assert aircraft({}) == {load_scenario("field").uav}
    assert aircraft({"preset": "flight"}) == {load_scenario("flight").uav}


@pytest.mark.parametrize("algorithm", ["memetic", "etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa"])
@pytest.mark.parametrize("keys", [{}, {"site.wind_mps": 7, "uav.max_leg_m": 300, **TWO_AIRCRAFT}])
def test_the_checker_accepts_every_algorithm_in_flight(check_plan, tmp_path, algorithm, keys):
    scenario = load_scenario("flight", {"users.count": 20, "uav.battery_wh": 35, "search.algorithm": algorithm, **keys})
    budget = 50_000 if algorithm == "memetic" else 60
    result = etpa_dist.solve(scenario, evaluations=budget, islands=1, address="in-process", report=False, out=tmp_path)
    report = check_plan(tmp_path)
    assert report["energy_j"]["total"] == pytest.approx(result.energy_j)
    assert report["completion_s"] == pytest.approx(result.summary["completion_s"])
    assert result.plan.layout.routes > 1
