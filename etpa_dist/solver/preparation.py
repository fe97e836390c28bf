"""What is settled before a search: its settings and its kernels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from etpa_dist.bounds.energy import compile_bound
from etpa_dist.errors import InputError
from etpa_dist.model import geometry
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.search import registry
from etpa_dist.search.algorithms import algorithm_of, demands_of
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.plugins import plugins_of, require_known_params

DEFAULT_TIME_LIMIT_S = 30.0


def with_search(scenario: Scenario, **changes: Any) -> Scenario:
    """The scenario with those of these search settings that are not `None`, and with some limit."""
    given = {key: value.item() if isinstance(value, np.generic) else value for key, value in changes.items()}
    settings = dict(scenario.search) | {key: value for key, value in given.items() if value is not None}
    if settings["evaluations"] is None and settings["time_limit_s"] is None:
        settings["time_limit_s"] = DEFAULT_TIME_LIMIT_S
    try:
        return replace(scenario, search=SearchSettings(**settings))
    except ValidationError as error:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{fault['loc'][0]} = {fault['input']!r}: {reason}") from None


def require_searchable(scenario: Scenario) -> None:
    """Refuse what the chosen search would ignore."""
    plugins_of(scenario)
    require_known_params(scenario.search)
    algorithm = scenario.search.algorithm
    if scenario.radio.in_flight and not algorithm_of(scenario.search).plans_passes:
        raise InputError(
            f"the algorithm {algorithm} cannot plan passes. Use --algorithm memetic, or leave out radio.in_flight"
        )
    hindrances = {}
    if not algorithm_of(scenario.search).plans_anywhere:
        hindrances[f"the algorithm {algorithm}"] = "--algorithm memetic"
    if scenario.radio.association == "nearest":
        hindrances["nearest association"] = "--set radio.association=planned"
    if hindrances and (wanted := " or ".join(demands_of(scenario))):
        raise InputError(
            f"{' with '.join(hindrances)} cannot plan for {wanted}. Use {' '.join(hindrances.values())}, or leave "
            "that out. The keys fleet.aircraft, swap_s, separation_m and separation_s work with every search."
        )


def unheeded(scenario: Scenario) -> Iterator[str]:
    """What the chosen search can do little or nothing with."""
    search, function = scenario.search, scenario.objective.function
    if search.params and not search.has_own_step:
        yield f"search.params are for your own step, and {search.algorithm} takes none"
    if function and algorithm_of(search).is_compiled:
        target = scenario.objective.minimise or "energy"
        yield f"{search.algorithm} searches for the least {target}, and {function} only picks among its best plans"


def warm_up(scenario: Scenario) -> None:
    """Compile the kernels that this scenario's run needs, or load them."""
    problem = problem_of(scenario)
    one_user = problem.subset(np.arange(1))
    layout = Layout(geometry.inside_area(one_user, one_user.xy), np.array([0, 1]), np.array([0])).writable()
    feasible_plan(one_user, layout)
    flights_of(one_user, layout)
    if scenario.needs_schedule:
        plan = scheduled(one_user, price(one_user, with_waypoints(one_user, layout)))
        list(schedule_violations(one_user, scenario.fleet, plan))
    compile_bound()
    registry.warm_up(scenario.search, problem)
    if scenario.radio.in_flight:
        from etpa_dist.search.passes import stage

        stage.warm_up(one_user)
