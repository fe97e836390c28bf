"""A day with a few aircraft, from the keys to the crew sheet."""

import html
import json
import re
import shlex
from pathlib import Path

import pytest
from scipy.spatial.distance import pdist

import etpa_dist
from etpa_dist import RunFolder
from etpa_dist.solver import recorder

QUICK = ["--evaluations", "20000", "--islands", "1", "--address", "in-process", "--no-tracking"]
SITES = "x_m,y_m\n2500,0\n0,2600\n-2700,0\n0,-2400\n1800,1900\n"
KEYS = ["site.depot_m=[0,0]", "site.depot_latlon=[48.3,3.47]", "uav.battery_wh=32"]
TWO = ["fleet.aircraft=2", "fleet.swap_s=300"]
MARKUP = "<script>document.title='ran'</script>"


@pytest.fixture
def solve(etpa):
    def solve(*settings):
        Path("sites.csv").write_text(SITES)
        return etpa(
            "solve", "sites.csv", "--out", "run", "--force", *QUICK, *(f"--set={s}" for s in [*KEYS, *settings])
        )

    return solve


def stored_plan():
    return json.loads(Path("run/plan.json").read_text())


def edit_plan(edit):
    plan = stored_plan()
    edit(plan, sorted(plan["routes"], key=lambda route: route["start_s"]))
    Path("run/plan.json").write_text(json.dumps(plan))


def sheet_rows():
    rows = re.findall(r"<tr>(<td.*)</tr>", Path("run/export/crew-sheet.html").read_text(encoding="utf-8"))
    return [[html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)] for row in rows]


def seconds(text):
    hours, minutes, rest = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + rest


def test_two_aircraft_share_the_day(etpa, solve, check_plan):
    status, printed, _ = solve(*TWO)
    plan, summary = stored_plan(), RunFolder("run").summary()
    assert status == 0 and "4 sorties" in printed and "2 aircraft" in printed
    assert (summary["uavs"], summary["aircraft"], plan["format"]) == (4, 2, 3)
    assert summary["completion_s"] == plan["completion_s"] == pytest.approx(check_plan("run")["completion_s"])
    assert RunFolder("run").plan().schedule.completion_s == pytest.approx(plan["completion_s"])
    verdict = json.loads(etpa("check", "run/scenario.toml", "run", "--json")[1])
    assert verdict["feasible"] and verdict["aircraft"] == 2
    solve("fleet.aircraft=1", "fleet.swap_s=300")
    alone = RunFolder("run").plan().schedule
    assert plan["completion_s"] < alone.completion_s == pytest.approx((alone.end_s - alone.start_s).sum() + 3 * 300)


def test_the_crew_sheet_lists_the_sorties_as_they_take_off(etpa, solve):
    solve(*TWO, f"name={MARKUP}")
    edit_plan(lambda _, routes: [route.update(aircraft=route["aircraft"] + MARKUP) for route in routes])
    assert etpa("export", "run", "--format", "qgc")[0] == 0
    plan, rows = stored_plan(), sheet_rows()
    in_order = sorted(enumerate(plan["routes"], 1), key=lambda pair: pair[1]["start_s"])
    assert [(seconds(row[0]), *row[1:6]) for row in rows] == [
        (round(route["start_s"]), route["aircraft"], str(number), f"uav-{number}", "48.300000, 3.470000", str(battery))
        for battery, (number, route) in enumerate(in_order, 1)
    ]
    assert max(seconds(row[10]) for row in rows) == round(plan["completion_s"])
    assert etpa("report", "run")[0] == 0
    for page in ("export/crew-sheet.html", "report.html"):
        assert MARKUP not in Path("run", page).read_text(encoding="utf-8")


def test_holds_that_are_rounded_up_get_new_times(etpa, solve):
    solve("fleet.aircraft=1", "uav.hold_step_s=none")
    assert "Fly by the crew sheet" not in etpa("export", "run", "--format", "csv")[2]
    assert "Fly by the crew sheet" in etpa("export", "run", "--format", "qgc")[2]
    added_s = sum(-hover["duration_s"] % 1 for route in stored_plan()["routes"] for hover in route["hovers"])
    assert added_s > 1 and seconds(sheet_rows()[-1][10]) == round(stored_plan()["completion_s"] + added_s)


def test_without_a_fleet_no_file_speaks_of_one(etpa, solve):
    solve(*TWO)
    etpa("export", "run", "--format", "csv")
    assert "all take off at once" in solve("preset=field")[1]
    etpa("export", "run", "--format", "csv")
    assert [path.name for path in Path("run/export").iterdir()] == ["schedule.csv"]
    for name in ("plan.json", "summary.json", "scenario.toml"):
        assert not re.search("fleet|aircraft|start_s|completion_s", Path("run", name).read_text())


def wait_in_the_air(_, routes):
    routes[-1]["hovers"].append(routes[-1]["hovers"][-1] | {"users": [], "duration_s": 1})


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda _, routes: routes[1].update(start_s=5), "within separation_m = 50"),
        (lambda _, routes: routes[1].pop("start_s"), "within separation_m = 50"),
        (lambda _, routes: routes[1].update(aircraft=routes[0]["aircraft"]), "needs swap_s = 300"),
        (lambda _, routes: routes[-1].update(aircraft=3), "needs 3 aircraft"),
        (lambda _, routes: routes[0].update(start_s=-1), "start_s = -1"),
        (wait_in_the_air, "waits in the air"),
    ],
)
def test_a_broken_schedule_fails_the_check_and_is_not_exported(etpa, solve, edit, words):
    solve(*TWO)
    edit_plan(edit)
    status, printed, _ = etpa("check", "run/scenario.toml", "run")
    assert status == 3 and words in printed
    status, _, notices = etpa("export", "run", "--format", "csv")
    assert status == 3 and words in notices


def test_a_wrong_completion_fails_the_check(etpa, solve):
    solve(*TWO)
    edit_plan(lambda plan, _: plan.update(completion_s=60))
    status, printed, _ = etpa("check", "run/scenario.toml", "run")
    assert status == 3 and "completion_s says 60" in printed


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("aircraft=4", None),
        ("aircraft=3", "needs 4 aircraft"),
        ("deadline_s=5000", None),
        ("deadline_s=100", "after deadline_s = 100"),
        ("separation_m=50", "within separation_m = 50"),
    ],
)
def test_in_a_plan_without_a_schedule_all_take_off_at_once(etpa, solve, setting, words):
    solve("fleet.separation_m=none", "fleet.separation_s=none")
    status, printed, _ = etpa("check", "run/scenario.toml", "run", f"--set=fleet.{setting}")
    assert status == (3 if words else 0)
    assert all(part in printed for part in (("has no schedule", words) if words else ("4 aircraft",)))


def test_a_fleet_keeps_the_fall_back_to_field(etpa, solve, check_plan):
    settings = [*KEYS, *TWO, "uav.battery_wh=20"]
    status, _, notices = solve(*settings)
    assert status == 0 and "Solved in the field preset" in notices
    assert RunFolder("run").scenario().fleet.separation_m == 50 and check_plan("run")["completion_s"] > 0
    assert etpa("check", "sites.csv", "run", *(f"--set={key}" for key in settings))[0] == 0


@pytest.mark.parametrize("setting", ["aircraft=0", "aircraft=1.5", "swap_s=-1", "separation_m=far", "separation_s=nan"])
def test_a_bad_value_is_named(solve, setting):
    status, _, notices = solve(f"fleet.{setting}")
    assert status == 2 and f"fleet.{setting.split('=')[0]} = " in notices


def test_a_schedule_that_fails_its_audit_is_not_saved(solve, monkeypatch, check_plan):
    scheduled = recorder.scheduled

    def all_at_once_in_the_end(problem, plan, quick, names):
        plan = scheduled(problem, plan, quick, names)
        plan.schedule.start_s[:] *= quick
        return plan

    monkeypatch.setattr(recorder, "scheduled", all_at_once_in_the_end)
    assert "a schedule failed the final check" in solve(*TWO)[2]
    assert check_plan("run")["violations"] == []


def test_a_resumed_run_writes_the_same_schedule(solve):
    solve(*TWO)
    before = stored_plan()
    Path("run/plan.json").unlink()
    etpa_dist.resume("run", address="in-process", report=False)
    assert stored_plan() == before


def test_a_queue_at_the_depot_is_named_and_the_printed_pads_end_the_day_sooner(etpa, solve):
    assert "Queue" not in solve("objective.minimise=time", "fleet.aircraft=1")[1]
    printed = solve("objective.minimise=time", "fleet.aircraft=5")[1]
    assert "The shared take-off point holds up the day" in printed
    _etpa, *arguments = shlex.split(re.search(r"With pads +(.*)", printed)[1])
    assert etpa(*arguments, "--out", "pads", *QUICK)[0] == 0
    shared, pads = RunFolder("run"), RunFolder("pads")
    assert pdist([depot.xy_m for depot in pads.scenario().site.depots]).min() == pytest.approx(60, abs=0.2)
    assert pads.summary()["completion_s"] < 0.7 * shared.summary()["completion_s"]
    assert not pads.summary()["queues_at_depot"]
