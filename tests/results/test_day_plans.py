"""Plans with several depots and skipped users, in their files."""

import json
from dataclasses import replace

import pytest

import etpa_dist
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.model.problem import problem_of
from etpa_dist.results.checkpoints import _fingerprint
from etpa_dist.results.plan_file import read_plan
from etpa_dist.results.plan_text import plan_bytes
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.solver.starting import start_layout
from etpa_dist.study.grid import Cell
from tests.days import DEPOTS, day_plan, day_scenario


@pytest.fixture
def folder(tmp_path):
    scenario = day_scenario()
    for name, data in (plain_files(scenario) | {"plan.json": plan_bytes(scenario, day_plan(scenario))}).items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


def test_a_plan_is_read_back_whole(folder, check_plan):
    scenario = day_scenario()
    plan, again, verdict = day_plan(scenario), read_plan(folder, scenario), etpa_dist.check(scenario, folder)
    assert plan_bytes(scenario, again) == (folder / "plan.json").read_bytes()
    assert again.cost_j == plan.cost_j and again.layout.crew.tolist() == plan.layout.crew.tolist()
    assert verdict.feasible and (verdict.skipped, verdict.skipped_j) == (2, check_plan(folder)["skipped_j"])


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda plan: plan.update(skipped_j=1), "skipped_j says 1,"),
        (lambda plan: plan["skipped"].pop(), 'user far is not served, and not listed in "skipped"'),
        (lambda plan: plan["skipped"].append("a"), "user a is skipped, and is in the plan once more"),
        (lambda plan: plan["skipped"].append(plan["routes"][0]["hovers"][0]["users"].pop()["id"]), "no skip_cost_j"),
        (lambda plan: plan["routes"][0].update(depot="shed"), "depot shed, which is not in the scenario"),
        (lambda plan: plan["routes"][0].pop("depot"), "route 1 names no depot"),
        (lambda plan: plan["routes"][0].update(depot="west"), "energy_j.flight says"),
        (lambda plan: plan["routes"][0].update(hovers=[]), "route 1 serves nobody"),
    ],
)
def test_the_check_finds_what_was_changed(folder, edit, words):
    plan = json.loads((folder / "plan.json").read_text())
    edit(plan)
    (folder / "plan.json").write_text(json.dumps(plan))
    assert words in "\n".join(etpa_dist.check(day_scenario(), folder).violations)


def test_a_start_keeps_its_depots_by_name_and_its_aircraft(folder):
    turned = day_scenario(**{"site.depots": DEPOTS[::-1]})
    start = start_layout(folder, turned)
    assert feasible_plan(problem_of(turned), start).cost_j == pytest.approx(day_plan(day_scenario()).cost_j)
    assert len(set(start.crew.tolist())) == 3
    renamed = day_scenario(**{"site.depots": [depot | {"name": depot["name"].upper()} for depot in DEPOTS]})
    assert (start_layout(folder, renamed).crew % 3).tolist() == [1, 1, 1, 0]


def test_fingerprints_see_the_skip_costs():
    scenario = day_scenario()
    dearer = replace(scenario, users=replace(scenario.users, skip_cost_j=scenario.users.skip_cost_j * 2))
    assert _fingerprint(scenario) != _fingerprint(dearer)
    assert Cell(scenario, "", {}, None).fingerprint != Cell(dearer, "", {}, None).fingerprint


@pytest.mark.parametrize("search", [{"search.algorithm": "etpa"}, {"radio.association": "nearest"}])
@pytest.mark.parametrize(
    "key",
    [{"site.depots": DEPOTS}, {"fleet.deadline_s": 1e4}, {"objective.minimise": "time"}, {"objective.skip_cost_j": 0}],
)
def test_other_searches_refuse_what_they_would_ignore(search, key):
    with pytest.raises(etpa_dist.InputError, match=f"cannot plan for .*{next(iter(key)).split('.')[1]}"):
        etpa_dist.solve(etpa_dist.load_scenario("field", search | key), address="in-process")
