"""What is settled before a search: its settings, its start and its kernels."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from etpa_dist.bounds.energy import compile_bound
from etpa_dist.errors import InputError
from etpa_dist.model import geometry
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.mission import depot_names
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.results.plan_file import StoredPlan, read_stored_plan, with_vehicles
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.search import registry
from etpa_dist.search.algorithms import algorithm_of, demands_of
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.plugins import plugins_of, require_known_params
from etpa_dist.solver.numbering import numbered_like
from etpa_dist.solver.result import Result

DEFAULT_TIME_LIMIT_S = 30.0

Start = str | os.PathLike[str] | Result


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
    one_user = problem_of(scenario).subset(np.arange(1))
    layout = Layout(geometry.inside_area(one_user, one_user.xy), np.array([0, 1]), np.array([0])).writable()
    feasible_plan(one_user, layout)
    flights_of(one_user, layout)
    if scenario.needs_schedule:
        plan = scheduled(one_user, price(one_user, with_waypoints(one_user, layout)))
        list(schedule_violations(one_user, scenario.fleet, plan))
    compile_bound()
    registry.warm_up(scenario.search)


def start_layout(start: Start, scenario: Scenario) -> Layout:
    """An earlier plan for this scenario's users: those who have gone are dropped, and new ones are unserved.

    Depots are matched by name. A route whose depot has gone takes the nearest.
    """
    if isinstance(start, Result):
        hover_of = dict(zip(start.scenario.users.ids, start.plan.layout.hover_of.tolist(), strict=True))
        matched = np.array([hover_of.get(name, UNSERVED) for name in scenario.users.ids])
        layout, origin = start.plan.layout._replace(hover_of=matched), "the result to start from"
        if start.scenario.projection not in (None, scenario.projection) and scenario.projection:
            from etpa_dist.inputs.geo.projection import to_latlon, to_metres

            latlon = to_latlon(str(start.scenario.projection), layout.hover_xy)
            layout = layout._replace(hover_xy=to_metres(scenario.projection, latlon))
        depots: Sequence[str | None] = depot_names(start.scenario, start.plan.layout)
        aircraft: Sequence[str | None] = start.plan.schedule.aircraft if start.plan.schedule else [None] * len(depots)
    else:
        stored = read_stored_plan(start, scenario)
        layout, origin, depots, aircraft = _in_own_metres(stored, scenario), str(start), stored.depots, stored.aircraft
    if (layout.hover_of == UNSERVED).all():
        raise InputError(f"{origin} serves none of this scenario's users: they are matched by id")
    layout = with_vehicles(scenario, layout, depots, aircraft)
    return numbered_like(geometry.without_waypoints(layout), layout).writable()


def _in_own_metres(stored: StoredPlan, scenario: Scenario) -> Layout:
    """The origin of the metres moves when users change, so latitude and longitude win where the two disagree."""
    if not scenario.projection or not len(stored.latlon) or np.isnan(stored.latlon).any():
        return stored.layout
    from etpa_dist.inputs.geo.projection import to_metres

    xy = to_metres(scenario.projection, stored.latlon)
    if not np.isfinite(xy).all() or np.abs(xy - stored.layout.hover_xy).max() < 0.01:
        return stored.layout
    return stored.layout._replace(hover_xy=xy)
