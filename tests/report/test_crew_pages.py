"""What a crew asks of a run's report and its crew sheet, in a real browser."""

import re
from dataclasses import replace

import numpy as np
import pytest

from etpa_dist.exports.writing import export_of
from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.report.run import run_report
from etpa_dist.results.folder import RunFolder
from etpa_dist.scenario.tables import Fleet
from tests.days import day_plan, day_scenario
from tests.scenarios import make_scenario

pytestmark = pytest.mark.slow

PHONE = {"width": 390, "height": 800}
OVERFLOWING = """() => {
  const width = document.documentElement.clientWidth;
  const sticksOut = (part) => {
    const box = part.getBoundingClientRect(), frame = part.closest(".js-plotly-plot")?.getBoundingClientRect();
    return box.width && (box.left < (frame?.left ?? 0) - 1 || box.right > (frame?.right ?? width) + 1);
  };
  const scrolls = (part) => part.scrollWidth > part.clientWidth + 1;
  return [
    ...[...document.querySelectorAll("html, .scroll")].filter(scrolls),
    ...[...document.querySelectorAll("body :not(svg, svg *), .main-svg text")].filter(sticksOut),
  ].map((part) => part.outerHTML.slice(0, 200));
}"""
COLOUR_AT = """([x, y]) => {
  const [canvas, map] = ["overlay", "map"].map((id) => document.getElementById(id));
  const [box, mapBox] = [canvas, map].map((part) => part.getBoundingClientRect());
  const { xaxis, yaxis } = map._fullLayout;
  const left = mapBox.left + xaxis._offset + xaxis.l2p(x) - box.left;
  const top = mapBox.top + yaxis._offset + yaxis.l2p(y) - box.top;
  const pixel = [...canvas.getContext("2d").getImageData(left, top, 1, 1).data];
  return pixel[3] ? "#" + pixel.slice(0, 3).map((part) => part.toString(16).padStart(2, "0")).join("") : null;
}"""
IS_OVERLAY_BLANK = """() => {
  const canvas = document.getElementById("overlay");
  return !canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
}"""


@pytest.fixture
def show(page, run_folder, tmp_path):
    def show(scenario, plan):
        (tmp_path / "report.html").write_text(run_report(RunFolder(run_folder), scenario, plan), encoding="utf-8")
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_function("() => document.getElementById('overlay').style.width")

    return show


def find(page, text):
    page.fill("#user", text)
    page.press("#user", "Enter")
    return page.inner_text("#found")


def at_time(page, seconds):
    page.locator("#time").fill(str(seconds))
    page.get_by_text(f"0:{seconds // 60:02}:{seconds % 60:02} ·").wait_for()
    return page.inner_text("#now").split(" · ")[1:], page.locator("#flying li").all_inner_texts()


def column(page, table, heading):
    return page.locator(f"#{table} td[data-heading='{heading}']").all_text_contents()


def test_the_slider_and_find_follow_a_day_worked_out_by_hand(page, show, two_routes):
    """Sortie 2 takes off first, and hovers from 100 to 120 s. Sortie 1 hovers from 630 to 650 s and from 690 to 710."""
    scenario, plan = two_routes
    schedule = Schedule(("<b>north</b>", "<b>north</b>"), np.array([600.0, 0]), np.array([760.0, 220]))
    users = replace(scenario.users, ids=["Box 7", "B&2", "b&2", "far"])
    show(replace(scenario, users=users, fleet=Fleet(aircraft=1)), replace(plan, schedule=schedule))
    first, second = "Sortie 1 (uav-1), aircraft <b>north</b>", "Sortie 2 (uav-2), aircraft <b>north</b>"

    assert at_time(page, 75) == (["0 of 4 users served", "1 in the air"], [f"{second}: 85% left, 0 served"])
    assert [page.evaluate(COLOUR_AT, at) for at in ([-750, 0], [-900, 0], [-1000, 0])] == ["#e6731a", None, None]
    assert at_time(page, 400) == (["1 of 4 users served", "0 in the air"], [])
    assert [page.evaluate(COLOUR_AT, at) for at in ([-750, 0], [-1000, 0])] == [None, "#1c2430"]
    assert at_time(page, 670) == (["2 of 4 users served", "1 in the air"], [f"{first}: 82% left, 1 served"])
    assert [page.evaluate(COLOUR_AT, at) for at in ([300, 200], [300, 300])] == ["#2166ac", None]
    page.locator("#time").fill("740")
    page.click("#play")
    page.get_by_text("0:12:40 · 4 of 4 users served · 0 in the air").wait_for()
    page.click("#everything")

    assert find(page, "  bOX7 ") == f"User Box 7: {first}, stop 1, served 0:10:50 after the first take-off."
    assert find(page, "b&2").startswith("User b&2: ") and page.inner_text("#found").endswith("alike: B&2.")
    page.wait_for_function(f"() => !({IS_OVERLAY_BLANK})()")
    assert find(page, "nobody") == "No user has the id nobody."
    page.wait_for_function(IS_OVERLAY_BLANK)
    find(page, "FAR")
    page.click("#everything")
    page.wait_for_function(IS_OVERLAY_BLANK)
    assert page.inner_text("#found") == "" and page.locator(".hovertext").count() == 0


def test_on_a_phone_the_report_lists_who_is_skipped_and_names_sorties_as_the_crew_sheet_does(page, show):
    scenario = day_scenario()
    plan = day_plan(scenario)
    page.set_viewport_size(PHONE)
    show(scenario, plan)
    headline = page.inner_text(".headline")
    assert "Users served\n4 of 6" in headline and "No plan can save" not in headline
    assert column(page, "skipped", "User") == ["=left", "far"] and "battery_wh" in column(page, "skipped", "Why")[1]
    assert page.evaluate(OVERFLOWING) == [] and not re.search(r"UAV \d", page.inner_text("body"))
    page.locator("#skipped tbody tr").nth(1).click()
    assert page.inner_text("#found") == "User far is skipped."

    def sorties(table):
        cells = (page.locator(f"{table} td[data-heading='{name}']").all_text_contents() for name in shared)
        return set(zip(*cells, strict=True))

    shared = "Sortie", "Mission file", "Aircraft", "Take-off", "Battery left", "Farthest (m)"
    in_report, export = sorties("#uavs"), export_of(scenario, plan, ["csv"])
    page.set_content(export.files["crew-sheet.html"].decode())
    assert len(in_report) == 3 and sorties("table") == in_report and page.evaluate(OVERFLOWING) == []
    assert export.plan_id in headline and export.plan_id in page.inner_text("body")


def grid(users_a_sortie):
    users = np.arange(sum(users_a_sortie))
    scenario = make_scenario(np.column_stack([users % 200 * 25, users // 200 * 40]), battery_wh=900.0)
    layout = Layout(scenario.users.xy_m[2::5].copy(), np.cumsum([0, *users_a_sortie]) // 5, users // 5)
    return scenario, price(problem_of(scenario), layout)


def test_tables_sort_numbers_as_numbers(page, show):
    show(*grid([95, 1005, 5, 200]))
    for expected in (["5", "95", "200", "1,005"], ["1,005", "200", "95", "5"]):
        page.locator("#uavs").get_by_role("button", name="Users").click()
        assert column(page, "uavs", "Users") == expected
    page.locator("#uavs tbody tr").first.click()
    assert page.input_value("#uav") == "2"


def test_20000_users_fit_a_phone_and_the_slider_does_not_redraw_the_map(page, show):
    page.set_viewport_size(PHONE)
    show(*grid([400] * 50))
    page.evaluate(
        "() => { window.redraws = 0; document.getElementById('map').on('plotly_afterplot', () => redraws++) }"
    )
    served = [int(at_time(page, seconds)[0][0].split()[0].replace(",", "")) for seconds in (1, 500, 700)]
    assert served[0] == 0 < served[1] < served[2] and page.evaluate("redraws") == 0
    assert page.evaluate(OVERFLOWING) == []
