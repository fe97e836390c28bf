import json
from dataclasses import replace

import numpy as np
import pytest

import etpa_dist
from etpa_dist import InputError
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.results.plan_file import read_plan
from etpa_dist.results.plan_text import plan_bytes
from etpa_dist.solver.starting import start_layout

IDS = ['a"\n', "=é", "3"]


@pytest.fixture
def scenario():
    return etpa_dist.scenario_from_arrays([[180, 0], [-360, 0], [370, 0]], ids=IDS, overrides={"site.depot_m": [0, 0]})


@pytest.fixture
def plan(scenario):
    hovers = np.array([[180.0, 0], [360, 0], [-360, 0]])
    return price(problem_of(scenario), Layout(hovers, np.array([0, 2, 3]), np.array([0, 2, 1])))


@pytest.fixture
def edited(scenario, plan, tmp_path):
    def write(edit):
        document = json.loads(plan_bytes(scenario, plan))
        edit(document)
        (tmp_path / "plan.json").write_text(json.dumps(document))
        return tmp_path / "plan.json"

    return write


def first_hover(document):
    return document["routes"][0]["hovers"][0]


def test_a_plan_reads_back_exactly(scenario, plan, edited):
    assert plan_bytes(scenario, read_plan(edited(lambda _: None), scenario)) == plan_bytes(scenario, plan)
    assert etpa_dist.check(scenario, edited(lambda _: None)) == etpa_dist.Verdict(plan.energy_j, 2, 3, [])


def test_every_id_and_number_is_written_as_json_reads_it(monkeypatch):
    monkeypatch.setattr("etpa_dist.results.plan_text._USERS_AT_ONCE", 2)
    ids = ["back\\slash", "a b", "~", "😀", "plain", "</script>", 'q"]}']
    x_m = np.array([0.0, -0.0, 1e-7, 123456789012.0, 1 / 3, 250.0, -1e22])
    scenario = etpa_dist.scenario_from_arrays(np.ones((7, 2)), ids=ids, overrides={"site.depot_m": [0, 0]})
    layout = Layout(np.ones((7, 2)), np.array([0, 1, 4, 5, 7]), np.arange(7)[::-1].copy())
    plan = replace(price(problem_of(scenario), layout), tx_power_w=x_m)
    routes = json.loads(plan_bytes(scenario, plan).decode("ascii"))["routes"]
    users = [user for route in routes for hover in route["hovers"] for user in hover["users"]][::-1]
    assert [len(route["hovers"]) for route in routes] == [1, 3, 1, 2]
    assert [user["id"] for user in users] == ids
    assert repr([user["tx_power_w"] for user in users]) == repr(x_m.tolist())


def test_a_plan_is_read_in_any_unicode_encoding_and_no_other(scenario, plan, tmp_path):
    text = json.dumps(json.loads(plan_bytes(scenario, plan)), ensure_ascii=False)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
        (tmp_path / "plan.json").write_text(text, encoding)
        assert etpa_dist.check(scenario, tmp_path).feasible
    (tmp_path / "plan.json").write_text(text, "cp1252")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        etpa_dist.check(scenario, tmp_path)


def test_arrivals_count_from_each_take_off(scenario, plan):
    routes = json.loads(plan_bytes(scenario, plan))["routes"]
    assert [[hover["arrival_s"] for hover in r["hovers"]] for r in routes] == [[10, 20 + plan.duration_s[0]], [20]]
    assert [route["length_m"] for route in routes] == [720, 720]


@pytest.mark.parametrize(
    ("edit", "violation"),
    [
        (lambda d: first_hover(d)["users"].append({"id": "x"}), "user x is not in the scenario"),
        (lambda d: first_hover(d)["users"].append({"id": 3}), "user 3 is served more than once"),
        (lambda d: d["routes"].pop(), "user =é is not served"),
        (lambda d: d["routes"].clear(), "user 3 is not served"),
        (lambda d: d["routes"].insert(0, {"hovers": []}), "route 1 serves nobody"),
        (lambda d: first_hover(d).update(duration_s=1), "its hover lasts 1.0"),
        (lambda d: first_hover(d)["users"][0].update(tx_power_w=0), "sends at 0 W"),
        (lambda d: first_hover(d).update(x_m=1e300), "beyond its reach"),
        (lambda d: d["energy_j"].update(flight=1), "energy_j.flight says 1,"),
    ],
)
def test_a_check_names_the_violation(scenario, edited, edit, violation):
    assert any(violation in line for line in etpa_dist.check(scenario, edited(edit)).violations)


def test_a_check_completes_a_bare_plan(scenario, plan, edited):
    def strip(document):
        del document["energy_j"], document["format"]
        for hover in (hover for route in document["routes"] for hover in route["hovers"]):
            del hover["duration_s"]
            hover["users"] = [{"id": user["id"]} for user in hover["users"]]

    assert etpa_dist.check(scenario, edited(strip)) == etpa_dist.Verdict(plan.energy_j, 2, 3, [])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(format=4), "format 4"),
        (lambda d: d.update(format=4, routes=None), "format 4"),
        (lambda d: d.update(format="2"), "format: Input should be 1, 2 or 3"),
        (lambda d: d.pop("routes"), "routes"),
        (lambda d: first_hover(d).update(x_m=float("nan")), r"routes\[0\]\.hovers\[0\]\.x_m"),
        (lambda d: first_hover(d).update(y_m="north"), r"hovers\[0\]\.y_m"),
    ],
)
def test_what_is_not_a_plan_is_refused(scenario, edited, edit, message):
    with pytest.raises(InputError, match=message):
        etpa_dist.check(scenario, edited(edit))


def test_a_start_follows_latitude_and_longitude_when_the_origin_moves(scenario, plan, tmp_path):
    from etpa_dist.inputs.geo.projection import local_projection

    (tmp_path / "plan.json").write_bytes(plan_bytes(replace(scenario, projection=local_projection((51, -1))), plan))
    moved = replace(scenario, projection=local_projection((51, -1), (500, 0)))
    assert start_layout(tmp_path, moved).hover_xy == pytest.approx(plan.layout.hover_xy + np.array([500, 0]), abs=1e-3)
