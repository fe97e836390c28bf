"""Collecting in flight, from the search to the files, judged by the naive checker."""

import copy
import csv
import json
import threading
from xml.etree import ElementTree

import numpy as np
import pytest

import etpa_dist
from etpa_dist.errors import InputError
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import NO_PASSES
from etpa_dist.model.problem import problem_of
from etpa_dist.search.feasible import feasible_with_passes
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.passes import stage
from etpa_dist.search.passes.annealer import Annealer, Effort, Sketch, lanes_for
from etpa_dist.search.rng import new_state
from tests import checker
from tests.mixed import mixed_scenario
from tests.scenarios import FLYING, make_scenario

OPTIONS = {"evaluations": 40_000, "islands": 2, "address": "in-process", "report": False}
KEYS = {"preset": "flight", "radio.in_flight": True, "radio.connect_s": 1, "uav.max_users_per_hover": 2}


def survey(**keys):
    """Thirty users on the Earth. One has so much data that it needs a hover."""
    rng = np.random.default_rng(1)
    data_mbit = np.append(rng.uniform(10, 100, 29), 2000)
    overrides = KEYS | {"site.depot_m": [0, 0], "site.depot_latlon": [51.77, -1.33]} | keys
    return etpa_dist.scenario_from_arrays(rng.uniform(-900, 900, (30, 2)), data_mbit=data_mbit, overrides=overrides)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return etpa_dist.solve(survey(), out=tmp_path_factory.mktemp("passes"), **OPTIONS | {"report": True})


def test_passes_save_energy_and_are_stored_whole(result, check_plan):
    hovering = etpa_dist.solve(survey(**{"radio.in_flight": False}), **OPTIONS)
    assert result.lower_bound_j < result.energy_j < 0.9 * hovering.energy_j
    assert check_plan(result.folder)["energy_j"] == pytest.approx(result.plan.energy_j.as_dict())
    assert etpa_dist.check(survey(), result.folder).violations == [] == result.skipped
    stored = [route["passes"] for route in checker.read_plan(result.folder)["routes"]]
    assert result.solutions["passes"].to_pylist() == [None, None, stored]
    assert result.summary["passes"] == sum(map(len, stored)) > 20 and result.summary["hovers"] >= 1
    assert 100 * result.plan.user_energy_j.sum() == pytest.approx(result.plan.energy_j.users)
    assert (result.plan.served_at_s < result.plan.landed_at_s).all()
    assert '"passes"' in (result.folder / "report.html").read_text("utf-8")


def test_one_user_is_served_by_the_shortest_track_that_holds_its_pass():
    """It needs 10 s, or 180 m of track in reach. Flying in and out again along one line gives them."""
    keys = {"cycles_per_bit": 0, "rates": ((0, 5),), "reach_m": 250.0, "hover_power_w": 250.0}
    scenario = make_scenario([[1000, 0]], 50, in_flight=True, **keys)
    assert etpa_dist.solve(scenario, **OPTIONS).summary["length_m"] == pytest.approx(2 * 750 + 180, abs=3)


def test_passes_give_a_plan_where_hovers_alone_would_need_another_sortie(tmp_path, check_plan):
    xy = 700 * np.column_stack((np.cos(np.arange(24) / 4), np.sin(np.arange(24) / 4)))
    keys = FLYING | {"speed_mps": 12.0, "reach_m": 100.0, "sharing": "turns", "battery_wh": 30.0, "max_count": 1}
    with pytest.raises(etpa_dist.InfeasibleError):
        etpa_dist.solve(make_scenario(xy, **keys), **OPTIONS)
    etpa_dist.solve(make_scenario(xy, in_flight=True, **keys), out=tmp_path, **OPTIONS)
    check_plan(tmp_path)


@pytest.mark.slow
def test_a_budget_repeats_also_after_a_stop_and_a_start_is_never_lost(result, tmp_path):
    stop = threading.Event()

    def stop_before_the_passes(progress):
        if progress.evaluations == OPTIONS["evaluations"]:
            stop.set()

    stopped = etpa_dist.solve(survey(), out=tmp_path, stop=stop, progress=stop_before_the_passes, **OPTIONS)
    assert stopped.summary["status"] == "interrupted" and stopped.summary["passes"] == 0
    for _ in range(2):
        resumed = etpa_dist.resume(tmp_path, address="in-process", report=False)
        assert (resumed.summary["status"], resumed.summary["plan_id"]) == ("finished", result.summary["plan_id"])
    for start in (result, result.folder):
        assert etpa_dist.solve(survey(), start_from=start, **OPTIONS | {"evaluations": 50}).energy_j <= result.energy_j
    hovering = etpa_dist.solve(survey(**{"radio.in_flight": False}), start_from=result, **OPTIONS)
    assert (hovering.plan.layout.hover_of >= 0).all()


def test_groups_of_routes_are_put_together_again(monkeypatch, tmp_path, check_plan):
    monkeypatch.setattr(stage, "_GROUP_ROUTES", 2)
    keys = {"uav.storage_mbit": 300, "objective.skip_cost_j": 1e5}
    solved = etpa_dist.solve(survey(**keys), out=tmp_path, **OPTIONS)
    assert check_plan(tmp_path)["skipped_j"] == 1e5
    assert len(set(solved.plan.passes.route)) > 2


@pytest.mark.parametrize("seed", range(6))
def test_the_annealer_prices_as_the_model_does(seed):
    fixed = {"in_flight": True, "minimise": None, "deadline_s": None, "max_leg_m": None, "battery_wh": None}
    problem = problem_of(mixed_scenario(seed, **fixed | {"max_range_m": None, "storage_mbit": None}))
    start, lanes = Sketch(with_waypoints(problem, first_plan(problem)), NO_PASSES), lanes_for(problem)
    annealer = Annealer(problem, start, np.full(start.layout.routes, np.inf), lanes, new_state(seed))
    annealer.run(Effort(1500, np.inf), lambda: False)
    layout, passes = annealer.best()
    plan = feasible_with_passes(problem, layout, passes, np.full(len(passes.user), 10 / lanes))
    assert annealer.best_j == pytest.approx(plan.cost_j, rel=1e-7)


def test_the_audit_and_the_checker_agree_on_damaged_passes(result, tmp_path):
    rng, sound, verdicts = np.random.default_rng(0), checker.read_plan(result.folder), []
    del sound["energy_j"]
    for _ in range(30):
        plan = copy.deepcopy(sound)
        entry = rng.choice(plan["routes"][0]["passes"])
        for key in (("from_m",), ("to_m",), ("from_m", "to_m"), ("cpu_ghz",))[rng.integers(4)]:
            entry[key] += rng.choice([-300, -3, -0.01, 0.01, 3, 300, 1e5], p=[0.1, 0.1, 0.3, 0.3, 0.1, 0.05, 0.05])
        (tmp_path / "plan.json").write_text(json.dumps(plan))
        ours, theirs = etpa_dist.check(result.scenario, tmp_path), checker.check(result.folder, plan)
        assert ours.feasible == (not theirs["violations"]), (ours.violations, theirs["violations"])
        verdicts.append(ours.feasible)
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.in_flight": False}, "radio.in_flight is not set"),
        ({"radio.sharing": "turns"}, "more passes at once"),
        ({"radio.reach_m": 100}, "leaves its reach"),
        ({"radio.connect_s": 100}, "too short to connect"),
        ({"radio.bandwidth_mhz": 0.99}, "too short for its data"),
        ({"uav.cpu_ghz": 9}, "hands its passes more than cpu_ghz"),
        ({"uav.storage_mbit": 2500}, "storage_mbit"),
    ],
)
def test_each_broken_rule_is_named(result, keys, words):
    assert any(words in fault for fault in etpa_dist.check(survey(**keys), result.folder).violations)


def test_the_exports_say_whom_to_call_where(result, tmp_path):
    result.export(tmp_path, "qgc", "geojson", "kml")
    calls, schedule = (list(csv.DictReader((tmp_path / name).open())) for name in ("calls.csv", "schedule.csv"))
    route = checker.read_plan(result.folder)["routes"][0]
    in_flight = [row for row in calls if row["kind"] == "pass" and row["mission"] == "uav-1"]
    assert [row["id"] for row in in_flight] == [entry["id"] for entry in route["passes"]]
    assert [float(row["to_m"]) for row in in_flight] == pytest.approx([e["to_m"] for e in route["passes"]], abs=1e-3)
    assert [row["id"] for row in schedule] == [row["id"] for row in calls] and len(calls) == 30
    for call, row in zip(calls, schedule, strict=True):
        assert (call["kind"] == "pass") == (call["mission_item"] == row["hover"] == "")
        at_full_speed_s = (float(call["to_m"]) - float(call["from_m"])) / 12
        assert at_full_speed_s - 0.11 < float(row["departure_s"]) - float(row["arrival_s"])
    kinds = [
        feature["properties"]["kind"] for feature in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    assert (kinds.count("pass"), kinds.count("user"), kinds.count("skipped")) == (result.summary["passes"], 30, 0)
    ElementTree.parse(tmp_path / "plan.kml")
    assert (
        "calls.csv" in (tmp_path / "notes-qgc.txt").read_text()
        and "calls.csv" in (tmp_path / "crew-sheet.html").read_text()
    )


def test_other_algorithms_refuse_passes_by_name():
    with pytest.raises(InputError, match=r"etpa cannot plan passes.*radio\.in_flight"):
        etpa_dist.solve(survey(), algorithm="etpa", **OPTIONS)
