import json
import runpy
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from etpa_dist import InfeasibleError, solve
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.lock import locked
from etpa_dist.results.plan_text import plan_bytes
from tests.report.test_crew_pages import grid
from tests.scenarios import make_scenario
from tests.solver.runs import solve_command, started, summary_of, wait_until

pytest.importorskip("streamlit")

SERVE = Path(__file__).parents[2] / "dashboards/serve.py"


@pytest.fixture(scope="module")
def dashboard(runs, run_folder, study_folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([sys.executable, SERVE, runs, "--port", str(port)], stdout=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 120
        while not (
            listening := [c.laddr for c in psutil.Process(server.pid).net_connections() if c.status == "LISTEN"]
        ):
            assert server.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        assert listening == [("127.0.0.1", port)]
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def test_dashboard_browses_runs_and_studies_and_puts_plans_side_by_side(page, dashboard, odd_scenario):
    page.goto(dashboard)
    page.get_by_role("heading", name=odd_scenario.name).wait_for()
    page.get_by_text("Wh left").first.wait_for()
    page.get_by_text("Studies", exact=True).click()
    page.get_by_text("8 of 8").wait_for()
    page.get_by_text("search time (s)").wait_for()
    page.get_by_text("Side by side").click()
    page.get_by_text("x (m)").nth(1).wait_for()
    assert page.get_by_test_id("stException").count() == page.get_by_test_id("stAlert").count() == 0


def test_dashboard_follows_a_run_in_progress(page, dashboard, runs, run_folder):
    live = shutil.copytree(run_folder, runs / "live", ignore=shutil.ignore_patterns("plan.*"))
    summary = json.loads((live / "summary.json").read_text())
    try:
        with locked(live):
            write_atomic(live / "summary.json", json.dumps(summary | {"status": "running"}).encode())
            page.goto(dashboard)
            page.get_by_text("In progress").wait_for()
            page.get_by_text("No feasible plan so far").wait_for()
            write_atomic(live / "plan.json", (run_folder / "plan.json").read_bytes())
            page.get_by_text("Total energy").wait_for()
        page.get_by_text("The run stopped before its end").wait_for()
        page.get_by_text(f"etpa resume {live}").wait_for()
        assert page.get_by_text("In progress").count() == 0
        page.get_by_text("All runs").click()
        page.get_by_role("gridcell", name="stopped", include_hidden=True).wait_for(state="attached")
    finally:
        shutil.rmtree(live)


def test_a_run_that_found_no_plan_shows_why_and_its_curves(page, dashboard, runs):
    # Two sorties could store all data only if a user's could be split.
    scenario = make_scenario([(100 * k, 0) for k in range(4)], [45, 45, 45, 60], storage_mbit=100.0, max_count=2)
    try:
        with pytest.raises(InfeasibleError, match="was found"):
            solve(scenario, out=runs / "none", evaluations=800, islands=1, address="in-process")
        page.goto(dashboard)
        page.get_by_text("No feasible plan was found in 800 evaluations").wait_for()
        page.get_by_text("evaluations, with no feasible plan").wait_for()
        assert page.get_by_test_id("stException").count() == 0
    finally:
        shutil.rmtree(runs / "none")


@pytest.mark.slow
def test_a_run_on_ray_is_followed_alone_and_side_by_side_until_it_is_killed(page, dashboard, runs, tmp_path):
    def await_change(script):
        page.wait_for_function(script)
        page.wait_for_function(f"before => ({script})() > before", arg=page.evaluate(script))

    curve_end = """() => [...document.querySelectorAll(".js-plotly-plot")]
        .find((plot) => plot.data?.[0].name === "island 0")?._fullData[0].x.at(-1)"""
    migrants = r"() => Number(document.body.innerText.match(/of (\d+) migrants were/)?.[1])"
    command = solve_command(runs / "ray", "--address", "local", "--time-limit", 900, "--no-tracking")
    try:
        with started(command, tmp_path) as process:
            wait_until(lambda: summary_of(runs / "ray"), process)
            page.goto(dashboard)
            await_change(curve_end)
            await_change(migrants)
            page.get_by_text("Side by side").click()
            page.get_by_text("Right", exact=True).wait_for()
            page.get_by_text("Migrations").wait_for(state="detached")
            await_change(curve_end)
        page.get_by_text(f"etpa resume {runs / 'ray'}").wait_for()
        assert summary_of(runs / "ray")["nodes"] != ["in-process"]
        assert page.get_by_test_id("stException").count() == 0
    finally:
        shutil.rmtree(runs / "ray")


def test_an_unknown_origin_makes_streamlit_look_up_no_address(monkeypatch):
    from streamlit import net_util
    from streamlit.web.server.server_util import is_url_from_allowed_origins

    def no_network(*arguments, **keywords):
        pytest.fail("Streamlit tried to use the network")

    for name in ("get_internal_ip", "get_external_ip"):
        monkeypatch.setattr(net_util, name, getattr(net_util, name))  # Puts the original back afterwards.
    runpy.run_path(str(SERVE))["stop_address_lookups"]()
    monkeypatch.setattr(socket, "socket", no_network)
    monkeypatch.setattr(socket, "getaddrinfo", no_network)
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")


@pytest.mark.slow
def test_the_dashboards_tables_sort_numbers_as_numbers(page, dashboard, runs, run_folder):
    copy = shutil.copytree(run_folder, runs / "sorted")
    scenario, plan = grid([95, 1005, 5, 200])
    try:
        for name, data in (plain_files(scenario) | {"plan.json": plan_bytes(scenario, plan)}).items():
            write_atomic(copy / name, data)
        page.goto(dashboard)
        table = page.get_by_test_id("stDataFrame").filter(has=page.locator("th", has_text="Mission file"))
        users = table.locator("tbody td:nth-child(4)")
        expect(users).to_have_text(["95", "1005", "5", "200"], timeout=90_000)
        table.scroll_into_view_if_needed()
        table.click(position={"x": table.bounding_box()["width"] * 0.28, "y": 15})
        expect(users).to_have_text(["5", "95", "200", "1005"], timeout=20_000)
    finally:
        shutil.rmtree(copy)
