"""The scenarios, plans, run folders and checkpoints of earlier releases open whole."""

import csv
import html
import json
import shutil
import tomllib
from xml.etree import ElementTree

import pyarrow.feather
import pytest

import etpa_dist
from etpa_dist import InputError, RunFolder
from tests.promises.program import etpa
from tests.promises.stored import SAMPLES, stored

RUNS = stored("runs/*")
RUNS_ON_EARTH = stored("runs/*-finished") + stored("runs/*-killed*")
ROUNDING = 1 + 1e-9
NAVIGATE_TO_WAYPOINT = 16
WPL_COLUMNS = ["index", "current", "frame", "command", "p1", "p2", "p3", "p4", "lat", "lon", "altitude", "continue"]


@pytest.fixture
def folder(sample, tmp_path):
    return RunFolder(shutil.copytree(SAMPLES / sample, tmp_path / "run"))


def resumed(folder):
    return etpa_dist.resume(folder.path, address="in-process", report=False)


def stored_json(folder, name):
    return json.loads((folder.path / name).read_text())


def stored_hovers(folder):
    return [hover for route in stored_json(folder, "plan.json")["routes"] for hover in route["hovers"]]


def cost_j(summary):
    return summary["energy_j"] + summary.get("skipped_j", 0.0)


def is_no_worse(folder, after, before):
    """Of two summaries, by what the run minimises."""
    if folder.scenario().objective.minimise == "time":
        return after["completion_s"] <= before["completion_s"] * ROUNDING
    return cost_j(after) <= cost_j(before) * ROUNDING


def csv_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def holds(whole, part):
    """Whether `whole` has all that `part` has. A later release may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    return whole == part


@pytest.mark.parametrize("sample", RUNS)
def test_the_summary_and_the_tables_are_read(folder):
    assert folder.is_run()
    assert not folder.is_being_written()
    assert holds(folder.summary(), stored_json(folder, "summary.json"))
    for name in ("history", "migrations", "solutions"):
        table = pyarrow.feather.read_table(folder.path / f"{name}.arrow")
        assert holds(getattr(folder, name)().to_pydict(), table.to_pydict())

    energy_j = pytest.approx(cost_j(folder.summary()))
    assert folder.history()["overall_energy_j"][-1].as_py() == energy_j
    assert min(folder.solutions()["energy_j"].to_pylist()) == energy_j
    assert len(folder.migrations()) == folder.summary()["migrants_sent"]


@pytest.mark.parametrize("sample", RUNS)
def test_the_plan_is_read_and_passes_the_check(folder):
    plan, hovers = folder.plan(), stored_hovers(folder)
    assert plan.energy_j.total == pytest.approx(folder.summary()["energy_j"])
    assert plan.layout.hover_xy.tolist() == [[hover["x_m"], hover["y_m"]] for hover in hovers]
    assert plan.duration_s.tolist() == [hover["duration_s"] for hover in hovers]
    service = {
        user["id"]: (number, user["tx_power_w"], user["cpu_ghz"])
        for number, hover in enumerate(hovers)
        for user in hover["users"]
    }
    service |= dict.fromkeys(stored_json(folder, "plan.json").get("skipped", []), (-1, 0, 0))
    read_service = zip(plan.layout.hover_of, plan.tx_power_w, plan.cpu_ghz, strict=True)
    assert dict(zip(folder.scenario().users.ids, read_service, strict=True)) == service

    verdict = etpa_dist.check(folder.scenario(), folder.path)
    assert verdict.violations == []
    assert verdict.energy_j.total == pytest.approx(plan.energy_j.total, rel=1e-9)
    assert (verdict.uavs, verdict.hovers) == (folder.summary()["uavs"], folder.summary()["hovers"])


@pytest.mark.parametrize("sample", RUNS)
def test_a_new_run_keeps_the_whole_scenario_and_starts_from_the_plan(folder, tmp_path):
    out = tmp_path / "again"
    result = etpa_dist.solve(
        folder.scenario(), evaluations=4, start_from=folder.path, out=out, address="in-process", report=False
    )
    assert is_no_worse(folder, result.summary, folder.summary())

    before, after = (tomllib.loads((path / "scenario.toml").read_text()) for path in (folder.path, out))
    before["search"]["evaluations"] = 4
    del before["format"]
    assert holds(after, before)
    for old_user, user in zip(csv_rows(folder.path / "users.csv"), csv_rows(out / "users.csv"), strict=True):
        assert holds(user, old_user)


@pytest.mark.parametrize("sample", RUNS_ON_EARTH)
def test_the_report_is_drawn(folder):
    etpa("report", folder.path)
    report = html.unescape((folder.path / "report.html").read_text())
    assert folder.summary()["assumptions"][0] in report
    assert (folder.path / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("sample", RUNS_ON_EARTH)
def test_the_plan_is_exported_in_every_format(folder):
    etpa("export", folder.path, *(f"--format={name}" for name in ("qgc", "wpl", "geojson", "kml", "csv")))
    export = folder.path / "export"
    served = [user["id"] for hover in stored_hovers(folder) for user in hover["users"]]
    assert sorted(row["id"] for row in csv_rows(export / "schedule.csv")) == sorted(served)
    assert json.loads((export / "plan.geojson").read_text())["features"]
    assert ElementTree.parse(export / "plan.kml").findall(".//{*}Placemark")

    routes = stored_json(folder, "plan.json")["routes"]
    for suffix, waypoints_in in (("plan", qgc_waypoints), ("waypoints", wpl_waypoints)):
        for route, mission in zip(routes, sorted(export.glob(f"uav-*.{suffix}")), strict=True):
            # Each look-up uses up the waypoints before its match, so the hovers must come in their order.
            waypoints = iter(waypoints_in(mission))
            for hover in route["hovers"]:
                assert pytest.approx([hover["lat"], hover["lon"]], abs=1e-6) in waypoints


def qgc_waypoints(path):
    items = json.loads(path.read_text())["mission"]["items"]
    parameters = [item["params"] for item in items if item["command"] == NAVIGATE_TO_WAYPOINT]
    return [[lat, lon] for *_, lat, lon, _altitude in parameters]


def wpl_waypoints(path):
    _header, *lines = path.read_text().splitlines()
    items = [dict(zip(WPL_COLUMNS, map(float, line.split()), strict=True)) for line in lines]
    return [[item["lat"], item["lon"]] for item in items if item["command"] == NAVIGATE_TO_WAYPOINT]


@pytest.mark.parametrize("sample", RUNS)
def test_the_run_resumes_to_its_end(folder):
    before, history = folder.summary(), folder.history().to_pydict()
    budget = tomllib.loads((folder.path / "scenario.toml").read_text())["search"].get("evaluations")
    after = resumed(folder).summary
    assert (after["status"], after["mode"], after["run_id"]) == ("finished", before["mode"], before["run_id"])
    if budget:
        assert after["evaluations"] == budget
    else:
        assert after["evaluations"] > before["evaluations"]
    assert is_no_worse(folder, after, before)
    assert not after["warnings"]
    assert holds(folder.history()[: len(history["epoch"])].to_pydict(), history)
    assert etpa_dist.check(folder.scenario(), folder.path).violations == []


@pytest.mark.parametrize("sample", stored("runs/flight-finished"))
def test_a_plan_in_flight_keeps_its_price_although_the_preset_has_gained_keys(folder):
    positions, energy_j = SAMPLES / "format-2" / "scenarios" / "sensors.csv", folder.summary()["energy_j"]
    overrides = {"uav.max_leg_m": 150, "uav.battery_wh": 50}
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    for named in ([], ["--set=preset=flight"]):
        verdict = json.loads(etpa("check", positions, folder.path, "--json", *settings, *named))
        assert verdict["energy_j"]["total"] == pytest.approx(energy_j, rel=1e-9)
    asked_for = etpa_dist.load_scenario(positions, {"preset": "flight", "uav.lag_s": 1.8, **overrides})
    assert etpa_dist.check(asked_for, folder.path).energy_j.total > energy_j * 1.0001


def island_energies_j(history, epoch):
    return [row["best_energy_j"] for row in history.to_pylist() if row["epoch"] == epoch]


def migrant_energies_j(migrations, epoch, source):
    return sorted(row["energy_j"] for row in migrations.to_pylist() if (row["epoch"], row["source"]) == (epoch, source))


@pytest.mark.parametrize(
    "sample", stored("runs/etpa-killed") + stored("runs/*-killed-founding") + stored("runs/*-killed-breeding")
)
def test_each_island_takes_up_its_plans(folder):
    """The first epoch after the kill has no migration, and is far too short to find such plans afresh."""
    history, migrations, killed_after = folder.history(), folder.migrations(), folder.summary()["epochs"]
    result = resumed(folder)

    bests_before_j = island_energies_j(history, killed_after)
    bests_after_j = island_energies_j(result.history, killed_after + 1)
    for island in range(folder.summary()["islands"]):
        assert bests_after_j[island] <= bests_before_j[island] * ROUNDING

        # Migrants are an island's best few, so they show that the rest of its population is there too.
        sent_before_j = migrant_energies_j(migrations, killed_after, island)
        sent_after_j = migrant_energies_j(result.migrations, killed_after + 2, island)
        assert sent_after_j[len(sent_before_j) - 1] <= sent_before_j[-1] * ROUNDING


@pytest.mark.parametrize("sample", stored("runs/regions-killed"))
def test_regions_are_dealt_from_the_stored_plan(folder):
    """The last 4% of the budget polish that plan, but could not bring a new one near it."""
    before_j = folder.summary()["energy_j"]
    assert resumed(folder).energy_j * ROUNDING < before_j


@pytest.mark.parametrize("sample", stored("scenarios/init-*.toml"))
def test_a_template_means_what_it_meant(sample):
    preset = sample.removesuffix(".toml").rpartition("-")[2]
    first, second = (
        etpa_dist.solve(etpa_dist.load_scenario(source), evaluations=1000, islands=1, address="in-process")
        for source in (SAMPLES / sample, preset)
    )
    assert first.energy_j == second.energy_j


@pytest.mark.parametrize("sample", RUNS[:1])
def test_a_newer_format_is_refused(folder):
    history = folder.history().replace_schema_metadata({"format": "99"})
    pyarrow.feather.write_feather(history, folder.path / "history.arrow")
    (folder.path / "summary.json").write_text('{"format": 99}')
    for reader in (folder.history, folder.summary):
        with pytest.raises(InputError, match="format 99"):
            reader()
