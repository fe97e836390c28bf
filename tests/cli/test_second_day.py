"""What a crew does after its first plan: solves again, for some users or from the old plan, and exports again."""

import csv
import json
import math
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import etpa_dist
from etpa_dist import RunFolder
from etpa_dist.exports.names import plan_id
from etpa_dist.model.plan import Energy, Layout, Passes, Plan
from etpa_dist.solver.numbering import numbered_like, plan_numbered_like

QUICK = [
    "--evaluations",
    "3000",
    "--islands",
    "1",
    "--address",
    "in-process",
    "--no-tracking",
    "--set=uav.storage_mbit=300",
]
# The storage holds the data of one arm.
ARMS = {"n": (0.03, 0), "s": (-0.03, 0), "=e": (0, 0.045), "w": (0, -0.045)}
IDS = [f"{arm}{k}" for arm in ARMS for k in range(3)]


@pytest.fixture
def solve(etpa, monkeypatch):
    monkeypatch.setattr("etpa_dist.solver.archive.Archive.draw", lambda *_: None)
    rows = [f"{arm}{k},{48.3 + n + k / 999},{3.47 + e}" for arm, (n, e) in ARMS.items() for k in range(3)]
    Path("boxes.csv").write_text("\n".join(["id,lat,lon", *rows]))
    return lambda *flags, scenario="boxes.csv", out="run": etpa("solve", scenario, "--out", out, *QUICK, *flags)


def routes_in(run):
    return json.loads(Path(run, "plan.json").read_text())["routes"]


def arms_in(run):
    def users_of(route):
        return [*route.get("passes", []), *(user for hover in route["hovers"] for user in hover["users"])]

    return [{user["id"][:-1] for user in users_of(route)} for route in routes_in(run)]


def test_battery_left_counts_from_the_whole_battery_and_distance_from_the_depot(etpa, solve):
    _, printed, _ = solve("--set=uav.battery_wh=100", "--set=uav.reserve=0.25")
    etpa("export", "run", "--format", "csv")
    summary, depot = RunFolder("run").summary(), RunFolder("run").scenario().site.depot_m
    drawn_wh = (summary["energy_parts_j"]["flight"] + summary["energy_parts_j"]["hover"]) / 3600
    assert sum(100 - left for left in summary["battery_left_percent"]) == pytest.approx(drawn_wh, abs=1e-3)
    sheet = Path("run/export/crew-sheet.html").read_text(encoding="utf-8")
    for route, left in zip(routes_in("run"), summary["battery_left_percent"], strict=True):
        farthest = f"{max(math.dist(depot, (hover['x_m'], hover['y_m'])) for hover in route['hovers']):,.0f}"
        percent = f"{math.floor(10 * left) / 10}%"
        assert left >= 25 and f"{percent} of battery_wh left, up to {farthest} m from the pilot" in printed
        assert re.search(f">{percent}</td><td[^>]*>{farthest}<", sheet)
    assert summary["plan_id"] in printed and summary["plan_id"] in sheet and "reserve of 25%" in sheet


def test_exports_go_when_their_plan_does_and_no_sooner(etpa, solve):
    solve()
    solve("--set=uav.speed_mps=10", out="other")
    for run, out in (("run", "run/export"), ("run", "run/day/missions"), ("run", "elsewhere"), ("other", "run/theirs")):
        etpa("export", run, "--format", "qgc", "--format", "kml", "--out", out)
    Path("run/export/mine.txt").write_text("kept")
    before = {path: path.read_bytes() for path in Path().rglob("uav-*")}
    assert etpa("resume", "run")[0] == 0
    assert {path: path.read_bytes() for path in Path().rglob("uav-*")} == before
    replaced, notices = RunFolder("run").summary()["plan_id"], solve("--force", "--set=uav.altitude_m=90")[2]
    assert "Removed the export in run/export" in notices and f"replaces plan {replaced}" in notices
    assert replaced in Path("elsewhere/uav-1.plan").read_text()
    assert {path.parent for path in Path().rglob("uav-*")} == {Path("elsewhere"), Path("run/theirs")}
    assert [path.name for path in (*Path("run/export").iterdir(), *Path("run/day/missions").iterdir())] == ["mine.txt"]


def test_exports_go_when_a_resumed_run_finds_a_better_plan(tmp_path):
    scenario, stop = etpa_dist.load_scenario("field", {"users.count": 60}), threading.Event()
    options = {"address": "in-process", "report": False}
    early = etpa_dist.solve(
        scenario, out=tmp_path, evaluations=8000, islands=1, stop=stop, progress=lambda _: stop.set(), **options
    )
    (schedule,) = early.export(tmp_path / "export", "csv")
    assert etpa_dist.resume(tmp_path, **options).energy_j < early.energy_j and not schedule.exists()


def test_only_plans_for_the_listed_users_from_the_same_depot(etpa, solve):
    solve("--set=uav.speed_mps=11")
    Path("missed.txt").write_bytes("id\r\nn2 \r\n\r\n'=e0\r\nn0\r\nn2\r\n".encode("utf-16"))
    for scenario, flags in (("run/scenario.toml", []), ("boxes.csv", ["--set=uav.speed_mps=11"])):
        assert solve("--only", "missed.txt", "--force", *flags, scenario=scenario, out="rest")[0] == 0
        first, rest = RunFolder("run").scenario(), RunFolder("rest").scenario()
        assert list(rest.users.ids) == ["n0", "n2", "=e0"] and (rest.site, rest.uav) == (first.site, first.uav)
        assert np.array_equal(rest.users.xy_m, first.users.xy_m[[0, 2, 6]]) and etpa("resume", "rest")[0] == 0
    result = etpa_dist.solve(first, only=["w1"], address="in-process")
    assert list(result.scenario.users.ids) == ["w1"]


@pytest.mark.parametrize(("text", "words"), [("n1\nN2\n", "1 id: 'N2'. Did you mean 'n2'?"), ("\n", "names no user")])
def test_only_refuses_an_unknown_id_and_an_empty_list(solve, text, words):
    Path("missed.txt").write_text(text)
    status, _, notices = solve("--only", "missed.txt")
    assert status == 2 and "missed.txt" in notices and words in notices and not Path("run").exists()


def test_the_schedule_repeats_the_users_own_columns_also_on_the_second_day(etpa, solve):
    header, *rows = Path("boxes.csv").read_text().splitlines()
    own = [f'"{name}; ""old""\nbox",-0.{k},=1+{k},00{k}' for k, name in enumerate(IDS)]
    Path("boxes.csv").write_text(
        "\n".join(map(",".join, zip([header, *rows], ["note,slope,@sum,uav", *own], strict=True)))
    )
    solve()
    Path("missed.txt").write_text("s1")
    solve("--only", "missed.txt", scenario="run/scenario.toml", out="rest")
    for run in ("run", "rest"):
        etpa("export", run, "--format", "csv")
        with Path(run, "export/schedule.csv").open(newline="") as file:
            (row,) = (row for row in csv.DictReader(file) if row["id"] == "s1")
        assert dict(list(row.items())[-4:]) == {
            "note": 's1; "old" box',
            "slope": "-0.4",
            "'@sum": "'=1+4",
            "own:uav": "004",
        }


@pytest.mark.parametrize("in_flight", ["false", "true"])
def test_sorties_keep_their_numbers_when_one_is_no_longer_needed(etpa, solve, in_flight):
    solve(f"--set=radio.in_flight={in_flight}")
    assert RunFolder("run").summary()["plan_id"] in etpa("export", "run", "--format", "qgc")[1]
    before = arms_in("run")
    assert len(before) == 4
    Path("rest.txt").write_text("\n".join(name for name in IDS if name[:-1] not in before[0]))
    solve("--only", "rest.txt", "--start-from", "run", "--seed", "5", scenario="run/scenario.toml", out="next")
    assert arms_in("next") == [before[3], before[1], before[2]]


def test_passes_move_with_their_routes_and_their_order_is_no_part_of_the_plans_id():
    scenario = etpa_dist.scenario_from_arrays(np.zeros((4, 2)))
    layout = Layout(np.array([[1.0, 0], [2, 0], [3, 0]]), np.array([0, 1, 3]), np.array([0, -1, -1, -1]))
    passes = Passes(np.array([3, 2, 1]), np.array([0, 1, 1]), np.zeros(3), np.ones(3))
    plan = Plan(layout, np.array([5.0, 0, 0]), np.ones(4), np.ones(4), Energy(0, 0, 0, 0), passes=passes)
    moved = plan_numbered_like(plan, Layout(np.zeros((2, 2)), np.array([0, 1, 2]), np.array([1, 0, 0, 1])))
    assert moved.route_of_users.tolist() == [1, 0, 0, 1] and moved.duration_s.tolist() == [0, 0, 5]
    reordered = replace(plan, passes=passes.taking(np.array([0, 2, 1])))
    assert plan_id(scenario, plan) == plan_id(scenario, reordered) != plan_id(scenario, moved)


def test_routes_take_the_places_of_those_that_they_share_most_users_with():
    earlier = Layout(np.zeros((3, 2)), np.array([0, 1, 2, 3]), np.array([0, 0, 0, 1, 1, 2, 2, -1]))
    xy, crew = np.arange(10.0).reshape(5, 2), np.array([7, 8, 8, 9, 6])
    layout = Layout(xy, np.array([0, 1, 3, 4, 5]), np.array([1, 2, 4, 4, 4, 3, -1, 0]), crew)
    found = numbered_like(layout, earlier)
    assert found.route_of[found.hover_of[[0, 3, 5, 7]]].tolist() == [0, 1, 2, 3] and found.hover_of[6] == -1
    assert found.hover_xy[:, 0].tolist() == [2, 4, 8, 6, 0] and found.crew.tolist() == [8, 8, 6, 9, 7]


@pytest.mark.parametrize("damage", [b"", b"\0\0\0", b"[]", b'{"format": 1}', b'{"format": 1, "run_id": "a', None])
def test_a_damaged_summary_does_not_block_resuming(etpa, solve, damage):
    solve()
    whole = RunFolder("run").summary()
    Path("run/summary.json").unlink() if damage is None else Path("run/summary.json").write_bytes(damage)
    status, _, notices = etpa("resume", "run")
    assert status == 0 and "summary.json was missing or damaged" in notices
    again = RunFolder("run").summary()
    assert again.keys() == whole.keys() and (again["plan_id"], again["status"]) == (whole["plan_id"], "finished")


def test_the_summary_of_a_newer_release_is_not_taken_for_damage(etpa, solve):
    solve()
    Path("run/summary.json").write_text('{"format": 99}')
    assert "format 99" in etpa("resume", "run")[2]
