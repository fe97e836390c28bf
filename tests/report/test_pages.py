"""The reports in a real browser. The `page` fixture fails on console errors and outside requests."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from etpa_dist import load_scenario, solve
from etpa_dist.cli.report import report
from etpa_dist.errors import InputError
from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.report.plan_map import MAX_DETAIL
from etpa_dist.report.run import run_report
from etpa_dist.results.folder import RunFolder
from etpa_dist.results.study_folder import StudyFolder
from etpa_dist.scenario.tables import Fleet
from tests.days import day_plan, day_scenario
from tests.scenarios import make_scenario


def drawn(page, name):
    return page.evaluate("name => document.getElementById('map').data.find(t => t.name === name).x.length", name)


def find_user(page, user):
    page.fill("#user", user)
    page.press("#user", "Enter")
    return page.inner_text("#found")


def test_run_report_shows_the_plan_and_keeps_ids_as_text(page, run_folder, odd_scenario):
    plan = json.loads((run_folder / "plan.json").read_text())
    served = [[user["id"] for hover in route["hovers"] for user in hover["users"]] for route in plan["routes"]]
    page.goto((run_folder / "report.html").as_uri())
    page.get_by_text("Users in view: 200").wait_for()
    assert page.inner_text("h1") == odd_scenario.name
    assert f"{plan['energy_j']['total'] / 1000:.5g} kJ" in page.inner_text(".headline")
    assert page.locator("#uavs tbody td[data-heading=Users]").all_inner_texts() == [str(len(ids)) for ids in served]
    assert "lower bound" in page.text_content("#energy")
    assert page.text_content("#battery").count("Wh left") == len(served)
    page.evaluate("Plotly.Fx.hover('battery', [{curveNumber: 1, pointNumber: 0}])")
    assert "40.0 Wh left after 0.0 min" in page.text_content("#battery .hovertext")
    assert "braking and settling cost nothing" in page.inner_text("body")
    assert "island 1" in page.text_content("#seconds")

    page.locator("#uavs tbody tr").nth(1).click()
    page.get_by_text(f"Users in view: {len(served[1])}", exact=True).wait_for()
    assert drawn(page, "users") == len(served[1])
    for user in odd_scenario.users.ids[:6]:
        uav = 1 + [user in ids for ids in served].index(True)
        assert find_user(page, user).startswith(f"User {user}: Sortie {uav} (uav-{uav}), stop ")
    assert page.title().startswith(odd_scenario.name)

    page.set_viewport_size({"width": 800, "height": 600})
    page.wait_for_function("() => document.querySelector('#map svg').getBoundingClientRect().width < 800")
    assert page.locator("#map").bounding_box()["height"] == page.locator("#map svg").first.bounding_box()["height"]


def test_a_map_of_very_many_users_holds_a_sample_and_says_so(page, run_folder, tmp_path, monkeypatch):
    monkeypatch.setattr("etpa_dist.report.plan_map._MOST_USERS", 50)
    (tmp_path / "report.html").write_text(run_report(RunFolder(run_folder)), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("Users in view: 50").wait_for()
    assert "the map holds one user in 4" in page.inner_text("body")


def test_a_plan_with_too_many_hovers_keeps_its_headline_and_curves(page, run_folder, tmp_path, monkeypatch):
    monkeypatch.setattr("etpa_dist.report.run._MOST_HOVERS_DRAWN", 5)
    (tmp_path / "report.html").write_text(run_report(RunFolder(run_folder)), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.locator("#seconds").get_by_text("island 1").wait_for()
    assert "too many hovers for a browser" in page.inner_text("body")
    assert page.locator("#map").count() == 0 and "kJ" in page.inner_text(".headline")


def test_run_report_shows_depots_and_skipped_users(page, run_folder, tmp_path):
    scenario = day_scenario()
    html = run_report(RunFolder(run_folder), scenario, day_plan(scenario))
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("Users in view: 6").wait_for()
    assert [drawn(page, name) for name in ("depot", "users", "skipped users")] == [3, 4, 2]
    assert page.locator("#uavs tbody td[data-heading=Depot]").all_inner_texts() == ["east <b>", "east <b>", "west"]
    assert "east <b>" in page.text_content("#map") and "skipped" in find_user(page, "far")


@pytest.mark.slow
def test_100000_users_appear_on_zooming_in(page, run_folder, tmp_path):
    users = np.arange(100_000)
    scenario = make_scenario(np.column_stack([users % 400 * 25, users // 400 * 40]), battery_wh=500.0)
    layout = Layout(scenario.users.xy_m[2::5].copy(), np.arange(0, 20_001, 80), users // 5)
    html = run_report(RunFolder(run_folder), scenario, price(problem_of(scenario), layout))
    assert len(html) < 25e6
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("Users in view: 100,000: zoom in").wait_for()
    assert drawn(page, "users") == 0

    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + 500, box["y"] + 300)
    page.evaluate("() => { window.zooms = 0; document.getElementById('map').on('plotly_relayout', () => zooms++) }")
    # Plotly applies a turn of the wheel after a delay, and would undo whatever is done to the map meanwhile.
    for turn in range(1, 40):
        page.mouse.wheel(0, -100)
        page.wait_for_function("turn => zooms >= turn", arg=turn)
        if "zoom in or choose" not in page.inner_text("#in-view"):
            break
    assert 0 < drawn(page, "users") <= MAX_DETAIL

    assert "Sortie 250 (uav-250), stop 80" in find_user(page, "u100000")
    assert "250" in page.locator("#timeline .ytick").all_text_contents()
    assert page.locator("#battery .ytick").count() == page.locator("#battery .js-fill").count() == 10


def test_study_report_has_every_table_and_figure(page, study_folder):
    page.goto((study_folder / "report.html").as_uri())
    headline = StudyFolder(study_folder).tables()[0]
    assert page.locator("#table-1 tbody tr").first.locator("td").all_inner_texts() == headline["rows"][0]
    assert "8 of 8" in page.inner_text(".headline")
    for name in ("overview", "energy-by-users", "time-by-users"):
        assert "etpa-greedy" in page.text_content(f"#{name} .legend")
        assert (study_folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    curves = page.locator("[id^=convergence]")
    first = curves.evaluate("plot => plot.data.at(-1).y.at(-1)")
    page.get_by_label("Case").select_option(index=1)
    assert curves.evaluate("plot => plot.data.at(-1).y.at(-1)") != first
    assert len(list(study_folder.glob("figures/convergence-*.png"))) == 2


def test_report_command_draws_the_same_picture_again(run_folder, tmp_path):
    copy = shutil.copytree(run_folder, tmp_path / "run", ignore=shutil.ignore_patterns("*.png", "*.html"))
    report(copy)
    assert (copy / "plan.png").read_bytes() == (run_folder / "plan.png").read_bytes()
    assert "Timeline and battery" in (copy / "report.html").read_text(encoding="utf-8")


def test_report_of_a_run_without_a_plan_says_so(page, run_folder, tmp_path):
    copy = shutil.copytree(run_folder, tmp_path / "run", ignore=shutil.ignore_patterns("plan.*"))
    report(copy)
    page.goto((copy / "report.html").as_uri())
    assert "no feasible plan" in page.inner_text(".warning")


def test_report_command_refuses_other_folders(tmp_path):
    with pytest.raises(InputError, match="holds no run and no study"):
        report(tmp_path)


def test_the_day_has_a_row_an_aircraft_whose_name_stays_text(page, run_folder, two_routes, tmp_path):
    scenario, plan = two_routes
    schedule = Schedule(("<b>north</b>", "<b>north</b>"), np.array([600.0, 0]), np.array([760.0, 220]))
    scenario, plan = replace(scenario, fleet=Fleet(aircraft=1, swap_s=300)), replace(plan, schedule=schedule)
    (tmp_path / "report.html").write_text(run_report(RunFolder(run_folder), scenario, plan), encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("Users in view: 4").wait_for()
    assert page.locator("#day .ytick").all_text_contents() == ["<b>north</b>"]
    assert page.locator("#day .point").count() == 3
    page.evaluate("Plotly.Fx.hover('day', [{curveNumber: 0, pointNumber: 0}])")
    about = "Sortie 1, aircraft <b>north</b>takes off at 0:10:00, lands at 0:12:40"
    assert page.text_content("#day .hovertext") == about


def test_run_report_shows_zones_relief_and_profiles(page, tmp_path):
    scenario = load_scenario(Path(__file__).parents[2] / "configs" / "demo.toml")
    solve(scenario, out=tmp_path, evaluations=1000, islands=1, address="in-process")
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("Users in view: 280").wait_for()
    assert page.locator("#map image").count() == 1 and page.locator("#map .shapelayer path").count() == 1
    page.select_option("select:has([value='profile-2'])", "profile-2")
    assert page.locator("#profile-1 .legendtext").all_text_contents() == ["ground", "allowed", "flight", "hovers"]
