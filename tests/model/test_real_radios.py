"""One shared channel, time to connect, listed rates and line of sight."""

import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import etpa_dist
from etpa_dist.bounds.energy import lower_bound
from etpa_dist.cli.printing import run_summary
from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.model.audit import violations
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.terrain import Terrain
from tests import checker
from tests.model import naive
from tests.scenarios import make_scenario
from tests.sites import box, site_scenario

RATES = ((120, 12), (180, 10), (270, 6))
ONE_HOVER = naive.layout_of([[0, 0]], [0, 0, 0])
USERS = [[0, 0], [0, np.sqrt(150**2 - 100**2)], [400, 0]]
"""They are 100, 150 and 412 m from that hover, and so send at 12, 11 and 6 Mbit/s."""
OPTIONS = {"evaluations": 5000, "islands": 1, "address": "in-process", "report": False}


@pytest.mark.parametrize(
    ("keys", "seconds"),
    [
        ({"cycles_per_bit": 0}, 22),
        ({"cycles_per_bit": 0, "connect_s": 2}, 24),
        ({"cycles_per_bit": 0, "sharing": "turns"}, 11 + 12 + 22),
        ({"cycles_per_bit": 100, "sharing": "turns", "connect_s": 2}, 45 + 3 * (2 + 1.32)),
        ({"cycles_per_bit": 100, "sharing": "turns", "connect_s": 2, "hold_step_s": 10}, 60),
    ],
)
def test_holds_worked_out_by_hand(keys, seconds):
    problem = problem_of(make_scenario(USERS, 132, rates=RATES, **keys))
    plan = price(problem, ONE_HOVER)
    assert plan.duration_s == pytest.approx([seconds])
    assert plan.energy_j.users == pytest.approx(100 * 0.1 * 45)
    assert list(violations(problem, plan)) == []
    assert lower_bound(problem, 0.01) < plan.energy_j.total


def test_a_plan_for_own_channels_fails_on_a_shared_one():
    plan = price(problem_of(make_scenario(USERS)), ONE_HOVER)
    assert "users' turns take" in next(violations(problem_of(make_scenario(USERS, sharing="turns")), plan))
    assert "but its hover lasts" in next(violations(problem_of(make_scenario(USERS, connect_s=0.01)), plan))


@pytest.mark.parametrize("limits", [{}, {"hold_step_s": 7}, {"max_hover_s": 50}, {"max_hover_s": 55, "hold_step_s": 7}])
def test_power_control_in_turns_is_as_good_as_a_general_solver(limits):
    keys = {"sharing": "turns", "connect_s": 2, "power_control": True, "user_energy_weight": 1e4, "cycles_per_bit": 0}
    scenario = make_scenario(USERS, [40, 90, 100], **keys | limits)
    snr = naive.snr_per_watt(scenario, np.hypot(*np.transpose(USERS)), 100.0)

    def send_s(log_w):
        return scenario.users.data_mbit / np.log2(1 + snr * np.exp(log_w))

    def least_j(held_s):
        fits = {"type": "ineq", "fun": lambda log_w: held_s - 6 - send_s(log_w).sum()}
        bounds = [np.log([1e-4, 0.1])] * 3
        best = minimize(lambda x: np.exp(x) @ send_s(x), np.log([0.1] * 3), bounds=bounds, constraints=fits, tol=1e-12)
        return 1e4 * best.fun + 170 * held_s if fits["fun"](best.x) > -1e-6 else np.inf

    plan = price(problem_of(scenario), ONE_HOVER)
    held_s, cost_j = plan.duration_s[0], plan.energy_j.hover + plan.energy_j.users
    assert list(violations(problem_of(scenario), plan)) == []
    assert cost_j == pytest.approx(least_j(held_s), rel=1e-6)
    for other_s in held_s + limits.get("hold_step_s", 0.5) * np.array([-1, 1]):
        assert other_s > limits.get("max_hover_s", np.inf) or least_j(other_s) > cost_j


def pits(*centres):
    """Level ground, with a shaft of 150 m at each centre."""
    heights = np.full((101, 101), 200.0)
    for x, y in centres:
        heights[50 + y // 20, 50 + x // 20] -= 150
    return Terrain(-1010, -1010, 20.0, heights)


def test_users_behind_a_ridge_get_a_hover_that_sees_them(tmp_path):
    terrain = pits()
    terrain.heights_m[:, 70] += 50
    users = list(itertools.product((200, 370, 430), (-20, 20)))
    blind = site_scenario(users, terrain, reach_m=300.0, max_height_m=None, data_mbit=5.0)
    etpa_dist.solve(blind, out=tmp_path / "blind", **OPTIONS)
    seeing = replace(blind, radio=blind.radio.model_copy(update={"line_of_sight": True}))
    etpa_dist.solve(seeing, out=tmp_path / "seeing", **OPTIONS)
    assert checker.check(tmp_path / "seeing")["violations"] == []
    blind_plan = checker.read_plan(tmp_path / "blind")
    assert "out of sight" in checker.check(tmp_path / "seeing", blind_plan)["violations"][0]
    assert "the ground hides" in etpa_dist.check(seeing, tmp_path / "blind").violations[0]


def test_a_user_in_a_zone_is_served_from_the_side_that_sees_it(tmp_path, check_plan):
    terrain = pits()
    terrain.heights_m[40:61, 69] += 90
    keys = {"no_fly_m": [box(360, -200, 560, 200)], "reach_m": 250.0, "max_height_m": None, "line_of_sight": True}
    scenario = site_scenario([[400, 0]], terrain, **keys)
    problem = problem_of(scenario)
    nearest = price(problem, with_waypoints(problem, naive.layout_of([[339, 0]], [0])))
    assert "the ground hides" in next(violations(problem, nearest))
    etpa_dist.solve(scenario, out=tmp_path, **OPTIONS)
    check_plan(tmp_path)


def test_a_user_whom_no_hover_can_see_is_refused_or_skipped():
    keys = {"no_fly_m": [box(300, -100, 500, 100)], "reach_m": 250.0, "line_of_sight": True}
    with pytest.raises(InfeasibleError, match=r"User u1 could not be reached: it is hidden .*radio\.line_of_sight"):
        etpa_dist.solve(site_scenario([[400, 0], [0, 300]], pits((400, 0)), **keys), **OPTIONS)
    optional = site_scenario([[400, 0], [0, 300]], pits((400, 0)), skip_cost_j=1e6, **keys)
    assert etpa_dist.solve(optional, **OPTIONS).skipped == ["u1"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rates": [[100, 5], [200, 6]]}, r"radio\.rates.*should not rise with distance, but row 2"),
        ({"rates": [[200, 6], [100, 5]]}, r"radio\.rates.*metres should rise"),
        ({"rates": [[100, 0]]}, r"radio\.rates.*above 0"),
        ({"rates": [[100, 5]], "power_control": True}, r"radio\.rates does not go with radio\.power_control"),
        ({"line_of_sight": True}, r"radio\.line_of_sight needs .*site\.terrain"),
        ({"in_flight": True, "association": "nearest"}, r"radio\.in_flight needs"),
        ({"connect_s": -1}, r"radio\.connect_s"),
        ({"sharing": "turn"}, r"radio\.sharing.*turns"),
    ],
)
def test_bad_keys_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        etpa_dist.load_scenario("field", {f"radio.{key}": value for key, value in keys.items()})


def test_the_published_algorithm_takes_turns(tmp_path, check_plan):
    keys = {"users.count": 15, "radio.sharing": "turns", "radio.connect_s": 2, "radio.rates": RATES}
    etpa_dist.solve(
        etpa_dist.load_scenario("field", keys), algorithm="etpa", out=tmp_path, **OPTIONS | {"evaluations": 60}
    )
    check_plan(tmp_path)


def test_summary_report_and_crew_sheet_warn_of_the_own_channels(tmp_path):
    """Four users on one spot take four times as long in turns."""
    keys = {"preset": "flight", "uav.hold_step_s": "none", "users.cycles_per_bit": 0, "site.depot_m": [0, 0]}
    for sharing, is_warned in ((None, True), ("parallel", False)):
        overrides = keys | ({"radio.sharing": sharing} if sharing else {})
        scenario = etpa_dist.scenario_from_arrays([[500, 0]] * 4, overrides=overrides)
        result = etpa_dist.solve(scenario, out=tmp_path, force=True, **OPTIONS | {"report": True})
        result.export(tmp_path / "export", "csv")
        pages = [(tmp_path / name).read_text("utf-8") for name in ("report.html", "export/crew-sheet.html")]
        for text in (*pages, " ".join(run_summary(result.summary, tmp_path).split())):
            assert ("its own channel" in text) == ("the holds would be 4.0 times as long" in text) == is_warned


@pytest.mark.parametrize("example", [0, 1])
def test_the_examples_of_the_flight_preset_load(tmp_path, example):
    text = (Path(etpa_dist.__file__).parent / "inputs/scenario/presets/flight.toml").read_text("utf-8")
    lines = re.findall(r"^# connect_s.*\n# rates.*\n", text, re.MULTILINE)[example]
    (tmp_path / "real.toml").write_text(text.replace(lines, lines.replace("# ", "")).replace("# sharing", "sharing"))
    radio = etpa_dist.load_scenario(tmp_path / "real.toml").radio
    assert radio.sharing == "turns" and radio.connect_s and radio.rates
