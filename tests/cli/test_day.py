"""Several depots, a deadline and optional users, from the command to the next day's."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from etpa_dist import RunFolder
from etpa_dist.results.records import run_record

QUICK = ["--evaluations", "20000", "--islands", "1", "--address", "in-process", "--no-tracking"]
USERS = "id,lat,lon\nn,48.318,3.47\ns,48.282,3.47\nw,48.3,3.443\n=e,48.3,3.56\nfar,48.5,3.47\n"
DEPOTS = "name,lat,lon\ngate,48.3,3.47\nbarn & <b>,48.3,3.55\n"
DAY = ["site.depots=pads.csv", "fleet.aircraft=1", "fleet.deadline_s=600"]


@pytest.fixture
def solve(etpa):
    def solve(*settings, users=USERS):
        Path("sites.csv").write_text(users)
        Path("pads.csv").write_text(DEPOTS)
        return etpa("solve", "sites.csv", "--out", "a run", "--force", *QUICK, *(f"--set={s}" for s in settings))

    return solve


def skipped_rows():
    with Path("a run/skipped.csv").open(newline="") as file:
        return {row["id"]: row["reason"] for row in csv.DictReader(file)}


def test_what_is_left_is_solved_by_the_printed_command(etpa, solve, check_plan):
    status, printed, _ = solve(*DAY, "objective.skip_cost_j=1e6")
    folder, left = RunFolder("a run"), skipped_rows()
    assert status == 0 and "3 of 5 users are left" in printed and "uav.battery_wh = 80" in left["far"]
    summary = folder.summary()
    assert summary["skipped_j"] == check_plan("a run")["skipped_j"] == 3e6 and summary["out_of_range"] == 1
    assert summary["gap"] == pytest.approx((summary["energy_j"] + 3e6) / summary["lower_bound_j"] - 1)
    assert run_record(folder.scenario(), summary, folder.history()).metrics["skipped_j"] == 3e6
    assert sorted(folder.solutions()["depots"][0].as_py()) == ["barn & <b>", "gate"]
    command = shlex.split(re.search(r"For the rest +etpa (.*)", printed)[1])
    assert etpa(*command, "--out", "next", *QUICK)[0] == 0
    again = RunFolder("next").scenario()
    assert again.site == folder.scenario().site and list(again.users.ids) == list(left)
    assert check_plan("next")["skipped_j"] == 2e6
    assert "Starting from a plan" in etpa("solve", "a run/scenario.toml", "--start-from", "a run", *QUICK)[2]


def test_the_summary_counts_who_is_served_and_says_why_the_bound_is_loose(solve):
    _, printed, _ = solve(*DAY, "objective.skip_cost_j=1e6")
    assert re.search(r"Plan +2 sorties, 2 hovers, 2 of 5 users\n", printed)
    assert "loose on how many users fit" in printed and "flight matters" not in printed


def test_a_later_run_that_serves_everyone_leaves_no_skipped_file(solve):
    solve(*DAY, "objective.skip_cost_j=1e6")
    _, printed, _ = solve("objective.skip_cost_j=1e6", users=USERS.rpartition("far")[0])
    assert "nobody" in printed and not Path("a run/skipped.csv").exists()


def test_exports_name_the_depots_and_leave_out_who_is_skipped(etpa, solve):
    solve(*DAY, "objective.skip_cost_j=1e6")
    assert etpa("export", "a run", *(f"--format={name}" for name in ("qgc", "geojson", "kml")))[0] == 0
    out, routes = Path("a run/export"), json.loads(Path("a run/plan.json").read_text())["routes"]
    for number, route in enumerate(routes, 1):
        home = json.loads((out / f"uav-{number}.plan").read_text())["mission"]["plannedHomePosition"]
        assert home[:2] == [48.3, 3.47 if route["depot"] == "gate" else 3.55]
    facts = [feature["properties"] for feature in json.loads((out / "plan.geojson").read_text())["features"]]
    assert [fact["id"] for fact in facts if fact["kind"] == "skipped"] == list(skipped_rows())
    assert len((out / "schedule.csv").read_text().splitlines()) == 1 + 2
    for name in ("crew-sheet.html", "plan.kml"):
        text = (out / name).read_text(encoding="utf-8")
        assert "barn &amp; &lt;b&gt;" in text and "<b>" not in text


def test_what_a_refusal_calls_enough_is_enough(solve, check_plan):
    near = USERS.rpartition("far")[0].rpartition("=e")[0]
    day = ["fleet.aircraft=1", "fleet.deadline_s=750", "fleet.separation_m=none"]
    status, _, notices = solve(*day, users=near)
    remedies = re.findall(r"(fleet\.\w+) = (\d+) is enough", notices)
    assert status == 3 and [key for key, _ in remedies] == ["fleet.deadline_s", "fleet.aircraft"]
    for key, value in remedies:
        assert solve(*day, f"{key}={value}", users=near)[0] == 0
        assert check_plan("a run")["violations"] == []


def test_too_few_sorties_are_refused_with_a_number_that_does(solve):
    status, _, notices = solve("uav.max_count=1", "uav.storage_mbit=200", users=USERS.rpartition("far")[0])
    assert status == 3 and "uav.max_count = 2 is enough" in notices
