import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import load_scenario, scenario_from_arrays
from etpa_dist.inputs.scenario.overrides import parse_override
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.inputs.scenario.templates import template

DEMO = Path(__file__).parents[2] / "configs" / "demo-sensors.csv"
AWKWARD_IDS = ["<script>", "=SUM(A1)", 'Zoë, "north"', "'quoted", "-1", "007", "a;=1+1", "NA", "Total"]


def saved(scenario, folder):
    for name, data in plain_files(scenario).items():
        (folder / name).write_bytes(data)
    return folder / "scenario.toml"


@pytest.mark.parametrize("name", ["paper", "field", "flight"])
def test_a_template_is_its_preset(load, name):
    assert plain_files(load(template(name), f"{name}.toml")) == plain_files(load_scenario(name))


def test_overrides_beat_the_file_which_beats_the_preset(load):
    text = 'preset = "Field"\n[uav]\naltitude_m = 50\nspeed_mps = 9\nhold_step_s = "none"'
    overrides = {"uav.speed_mps": np.float32(7), "uav.battery_wh": "none", "search.topology": "none"}
    scenario = load(text.encode("utf-16"), "s.toml", overrides | {"search.evaluations": 1e6})
    uav = scenario.uav
    assert (uav.altitude_m, uav.speed_mps, uav.cpu_ghz, uav.hold_step_s, uav.battery_wh) == (50, 7, 10, None, None)
    assert (scenario.search.topology, scenario.search.evaluations) == ("none", 1_000_000)


def test_a_file_replaces_drawn_users_and_is_found_beside_the_scenario(load, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "u.csv").write_text("x_m,y_m\n1,2\n")
    assert load("preset = 'paper'\nusers.file = 'data\\u.csv'", "s.toml").users.data_mbit.tolist() == [500]
    assert len(load(template("field"), "s.toml", file=tmp_path / "data" / "u.csv").users) == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("uav.battery_wh = 60", 60),
        ("radio.power_control=True", True),
        ("radio.environment=dense-urban", "dense-urban"),
        ("site.depot_latlon=51.5,-1", [51.5, -1]),
        ("users.id_column=1.10", "1.10"),
        ('users.sheet="a=b"', "a=b"),
    ],
)
def test_overrides_as_typed(text, expected):
    assert parse_override(text) == (text.split("=")[0].strip(), expected)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"uav.batery_wh": 1}, "Did you mean uav.battery_wh"),
        ({"uav.reach_m": 1}, "Did you mean radio.reach_m"),
        ({"altitude": 1}, "Did you mean uav.altitude_m"),
        ({"uav": 1}, "is a table"),
        ({"uav.speed_mps": -1}, "uav.speed_mps = -1"),
        ({"uav.speed_mps": "18 m/s"}, "bare number"),
        ({"uav.speed_mps": "none"}, "only lifts a limit"),
        ({"uav.altitude_m": float("inf")}, "finite"),
        ({"uav.altitude_m": 1e300}, "at most"),
        ({"uav.max_count": 1.5}, "integer"),
        ({"users.count": 0}, "users.count"),
        ({"users.count": 10**9}, "10000000"),
        ({"users.count": 5, "users.file": "u.csv"}, "keep one"),
        ({"users.file": "absent.csv"}, "absent.csv: no such file"),
        ({"site.area_m": [[1, 1], [0, 0]]}, "lower left"),
        ({"radio.environment": "rural"}, "suburban"),
        ({"preset": "feld"}, "paper, field, flight"),
    ],
)
def test_bad_keys_and_values_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("field", overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [("[uav]\naltitude_m = 1,5", "line 2"), ("[users]\ncount = 3", "no value for uav.alt"), ("format = 4", "upgrade")],
)
def test_bad_scenario_files_are_named(load, text, message):
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        load(text, "s.toml")


def test_a_file_of_format_1_may_gain_newer_keys_and_is_then_saved_as_format_2(load, tmp_path):
    scenario = load('format = 1\npreset = "field"\n[uav]\naccel_mps2 = 2', "s.toml")
    assert saved(scenario, tmp_path).read_text().startswith("format = 2\n")
    assert load_scenario(tmp_path / "scenario.toml").uav.accel_mps2 == 2


def test_drawn_users_repeat_and_nest():
    small, large = (load_scenario("paper", {"users.count": count}).users for count in (60, 2000))
    assert np.array_equal(small.xy_m, large.xy_m[:60]) and np.array_equal(small.data_mbit, large.data_mbit[:60])
    assert not np.array_equal(small.xy_m, load_scenario("paper", {"users.count": 60, "users.seed": 1}).users.xy_m)
    assert [large.xy_m.min(), large.xy_m.max()] == pytest.approx([0, 1000], abs=5)
    assert [large.data_mbit.min(), large.data_mbit.max()] == pytest.approx([1, 1000], abs=5)


def test_clustered_users_crowd_within_their_span():
    def spacing(layout):
        xy = load_scenario("field", {"users.count": 5000, "users.layout": layout, "users.span_m": 8000}).users.xy_m
        assert 3000 < np.abs(xy).max() <= 4000
        return np.median(KDTree(xy).query(xy, k=[2])[0])

    assert 0 < spacing("clustered") < 0.7 * spacing("uniform")


def awkward():
    rng = np.random.default_rng(0)
    reach = np.where(np.arange(9) % 2, np.nan, 1 / 3)
    return scenario_from_arrays(rng.random((9, 2)), rng.random(9) * 1e-7, ids=AWKWARD_IDS, reach_m=reach, megacycles=2)


@pytest.mark.parametrize("make", [awkward, lambda: load_scenario("paper"), lambda: load_scenario(DEMO)])
def test_plain_form_loads_back_bit_for_bit(tmp_path, make):
    scenario = make()
    again = load_scenario(saved(scenario, tmp_path))
    for name in ("ids", "xy_m", "data_mbit", "megacycles", "reach_m", "latlon"):
        np.testing.assert_array_equal(getattr(again.users, name), getattr(scenario.users, name))
    for name in ("name", "cycles_per_bit", "site", "uav", "radio", "objective", "search", "projection"):
        assert getattr(again, name) == getattr(scenario, name)


@pytest.mark.parametrize("separator", ",;")
def test_no_id_starts_a_formula(separator):
    rows = csv.reader(plain_files(awkward())["users.csv"].decode().splitlines(), delimiter=separator)
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]


def test_an_edit_to_only_the_degrees_of_plain_form_is_caught(tmp_path):
    path, users = saved(load_scenario(DEMO), tmp_path), tmp_path / "users.csv"
    users.write_text(users.read_text().replace(",48.3", ",48.4", 1))
    with pytest.raises(InputError, match=r"row 2: .*different places"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xy_m": []}, "at least one user"),
        ({"xy_m": [[1, 2, 3]]}, "shape"),
        ({"xy_m": [[1, 2], [np.nan, 1]]}, "index 1: x_m is missing"),
        ({"xy_m": [[1, 2]], "data_mbit": [1, 2]}, "one value for each"),
        ({"xy_m": [[1, 2]], "data_mbit": -1}, "negative"),
        ({"xy_m": [[1, 2]], "data_mbit": "much"}, "numbers"),
        ({"xy_m": [[1, 2], [3, 4]], "ids": [1, "1"]}, "repeated"),
    ],
)
def test_bad_arrays_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        scenario_from_arrays(**arguments)


def test_reading_imports_nothing_slow():
    code = "import sys; from etpa_dist.inputs.loading import load_scenario as l; l(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code, DEMO], capture_output=True, text=True, check=True).stdout
    assert {"numba", "ray", "mlflow", "pandas", "pyproj"} & set(modules.split()) == {"pyproj"}


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("uav.count", "Did you mean fleet.aircraft?"),
        ("fleet.drones", "Did you mean fleet.aircraft?"),
        ("uav.max_altitude_m", "Did you mean uav.max_height_m?"),
        ("uva.maxHeight", "Did you mean uav.max_height_m?"),
        ("uav.battery_mah", "Did you mean uav.battery_wh? Its unit is another."),
        ("fleet.deadline_min", "Did you mean fleet.deadline_s? Its unit is another."),
        ("fleet.seperation_s", "Did you mean fleet.separation_s?"),
        ("radio.range_m", "Did you mean radio.reach_m?"),
        *((f"uav.{name}", "The keys of [uav] are") for name in ("min_hover_s", "max_flight_s", "max_speed", "mass_kg")),
        ("colour", "The tables are fleet, objective"),
    ],
)
def test_a_suggested_key_means_the_same(key, advice):
    with pytest.raises(InputError) as refusal:
        load_scenario("flight", {key: 1})
    assert f"unknown key {key}. {advice}" in str(refusal.value)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"uav.max_leg_m": 0.001}, "a waypoint every 1 mm"),
        ({"uav.max_leg_m": 1, "site.depot_m": [1e6, 0]}, "the limit is 100,000"),
        ({"uav.reserve": 0.2}, "uav.battery_wh, which is not set"),
    ],
)
def test_senseless_limits_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", overrides)
