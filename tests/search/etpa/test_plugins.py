from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from etpa_dist.errors import InputError
from etpa_dist.model import audit, pricing
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa.island import EtpaIsland, warm_up
from etpa_dist.search.island import Span
from tests.scenarios import make_scenario

USERS = np.random.default_rng(0).uniform(0, 900, (20, 2))


def settings_with(**parts):
    return SearchSettings(algorithm="etpa", etpa=EtpaSettings(population=3, **parts))


def best_plan(parts, **limits):
    problem = problem_of(make_scenario(USERS, **limits))
    island = EtpaIsland(problem, settings_with(**parts), 0)
    island.evolve(Span(60))
    plan = pricing.price(problem, island.elites(1)[0].layout)
    assert audit.is_feasible(problem, plan)
    return plan


@pytest.fixture
def plug(tmp_path, monkeypatch):
    def name_of(expression):
        module = f"plugin_{abs(hash((tmp_path, expression)))}"
        (tmp_path / f"{module}.py").write_text(f"import numpy as np\npart = lambda xy, *rest: {expression}\n")
        monkeypatch.syspath_prepend(tmp_path)
        return f"{module}:part"

    return name_of


def test_the_example_runs_and_repeats(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")
    parts = {"deploy": "own_parts:move_one_hover", "cluster": "own_parts:west_and_east", "order": "own_parts:sweep"}
    warm_up(settings_with(**parts))
    plan = best_plan(parts)
    west, east = np.split(plan.layout.hover_xy[:, 0], plan.layout.route_start[1:-1])
    assert west.max() < east.min()
    assert plan.energy_j == best_plan(parts).energy_j


def test_own_parts_decide_the_plan(plug):
    parts = {"deploy": plug("xy[:4]"), "cluster": plug("[-7] * len(xy)"), "order": plug("xy[:, 1].argsort()")}
    assert best_plan(parts).layout.hover_xy.tolist() == sorted(USERS[:4].tolist(), key=lambda xy: xy[1])


def test_own_parts_cannot_break_limits(plug):
    parts = {"deploy": plug("xy[:4] * 9"), "cluster": plug("np.arange(len(xy))")}
    assert best_plan(parts, max_count=2, area_m=((0, 0), (900, 900))).layout.routes == 2


@pytest.mark.parametrize("name", ["no_such_module:part", "math:no_such_function", "math:pi"])
def test_a_name_that_is_no_function_is_refused_before_the_search(name):
    with pytest.raises(InputError, match=f'search.etpa.order = "{name}"'):
        warm_up(settings_with(order=name))


def test_a_name_must_be_built_in_or_have_a_module():
    with pytest.raises(ValidationError, match="module:function"):
        EtpaSettings(cluster="greedy")


@pytest.mark.parametrize(
    ("key", "expression", "message"),
    [
        ("order", "[0] * len(xy)", "each integer from 0"),
        ("order", "None", "each integer from 0"),
        ("cluster", "[0]", "one integer for each"),
        ("deploy", "xy * np.nan", "finite positions"),
        ("deploy", "xy[0]", "finite positions"),
        ("cluster", "1 / 0", r"\.py, line 2: ZeroDivisionError"),
    ],
)
def test_a_faulty_part_is_named(plug, key, expression, message):
    with pytest.raises(InputError, match=f"search.etpa.{key} = .*{message}"):
        best_plan({key: plug(expression)})
