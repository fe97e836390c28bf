import shutil
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest

import etpa_dist
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from tests.scenarios import make_scenario

OFF_THE_NETWORK = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
]
ODD_IDS = ["<script>document.title='ran'</script>", "<b>bold</b> &amp;", "=SUM(A1)", 'Zoë, "north"', "007", "%{x}"]
ODD_NAME = "<i>north</i> & *east* $x_$ ![a](plot.png)"

STUDY = """
scenarios = ["paper"]
seeds = 2
compare = "search.algorithm"
[set]
"search.evaluations" = 60
[vary]
"users.count" = [20, 30]
"search.algorithm" = ["etpa", "etpa-greedy"]
"""


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return tmp_path_factory.mktemp("runs")


@pytest.fixture(scope="session")
def odd_scenario():
    """200 users, the first of them with ids that look like markup."""
    xy = np.random.default_rng(1).uniform(-1500, 1500, (200, 2))
    scenario = make_scenario(xy, battery_wh=40.0, reach_m=250.0, max_users_per_hover=8)
    users = replace(scenario.users, ids=[*ODD_IDS, *scenario.users.ids[len(ODD_IDS) :]])
    return replace(scenario, name=ODD_NAME, users=users)


@pytest.fixture(scope="session")
def run_folder(runs, odd_scenario):
    etpa_dist.solve(odd_scenario, out=runs / "odd", address="in-process", islands=2, evaluations=40_000)
    return runs / "odd"


@pytest.fixture(scope="session")
def study_folder(runs):
    import typer
    from typer.testing import CliRunner

    from etpa_dist.cli.study import study

    (runs / "small.toml").write_text(STUDY)
    app = typer.Typer()
    app.command()(study)
    arguments = [str(runs / "small.toml"), "--out", str(runs / "small"), "--address", "in-process", "--no-tracking"]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return runs / "small"


@pytest.fixture
def two_routes():
    """UAV 1 flies a 300-400-500 m triangle. UAV 2 flies 1 km out, by a waypoint, and back."""
    limits = {"speed_mps": 10.0, "flight_power_w": 360.0, "hover_power_w": 720.0, "battery_wh": 50.0}
    scenario = make_scenario([(300, 0), (300, 400), (310, 400), (-1000, 0)], 10.0, hold_step_s=20.0, **limits)
    hover_xy = np.array([(300.0, 0), (300, 400), (-500, 0), (-1000, 0)])
    return scenario, price(problem_of(scenario), Layout(hover_xy, np.array([0, 2, 4]), np.array([0, 1, 1, 3])))


@pytest.fixture(scope="session")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFF_THE_NETWORK)


@pytest.fixture
def page(browser):
    """A page that fails its test on a console error, or on a request for anything but a file or loopback."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 1000}), []
    page.set_default_timeout(90_000)

    def is_outside(url):
        return urlsplit(url).hostname not in (None, "127.0.0.1")

    page.route(is_outside, lambda route: (faults.append(route.request.url), route.abort()))
    page.on("websocket", lambda socket: is_outside(socket.url) and faults.append(socket.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    seen = list(faults)
    page.close()
    assert seen == []
