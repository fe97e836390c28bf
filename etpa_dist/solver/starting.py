"""The plan that a run starts from: a layout for the search, and a plan that the run must not end worse than."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.model import geometry
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.mission import depot_names
from etpa_dist.model.passes import as_hovers, with_passes
from etpa_dist.model.plan import UNSERVED, Layout, Plan
from etpa_dist.model.pricing import energy_of, price, skipped_j
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.results.plan_file import StoredPlan, read_plan, read_stored_plan, with_vehicles
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.solver.numbering import numbered_like
from etpa_dist.solver.result import Result

Source = str | os.PathLike[str] | Result


class Start(NamedTuple):
    layout: Layout
    plan: Plan | None
    """As it was given, with its own waypoints and schedule, if that is for the same users. It is not yet audited."""


def read_start(source: Source, scenario: Scenario) -> Start:
    return Start(start_layout(source, scenario), _as_given(source, scenario))


def _as_given(source: Source, scenario: Scenario) -> Plan | None:
    if isinstance(source, Result):
        has_same_users = list(source.scenario.users.ids) == list(scenario.users.ids)
        return source.plan if has_same_users and source.scenario.site == scenario.site else None
    try:
        return read_plan(source, scenario)
    except InputError:
        stored, problem = read_stored_plan(source, scenario), problem_of(scenario)
    if stored.mismatches:
        return None
    with np.errstate(all="ignore"):
        plan = with_passes(problem, price(problem, stored.layout), stored.passes, stored.cpu_ghz[stored.passes.user])
        return stored.with_schedule(problem, plan) if stored.has_schedule else plan


def still_feasible(scenario: Scenario, problem: Problem, plan: Plan | None) -> Plan | None:
    """The plan with its energy worked out afresh, if it breaks nothing. It keeps its schedule if that holds too."""
    with np.errstate(all="ignore"):
        if plan is None or not is_feasible(problem, plan):
            return None
    energy_j = energy_of(problem, plan.layout, plan.duration_s, plan.tx_power_w)
    own, plan = (
        plan.schedule,
        replace(plan, energy_j=energy_j, skipped_j=skipped_j(problem, plan.layout), schedule=None),
    )
    plan = with_passes(problem, plan, plan.passes, plan.cpu_ghz[plan.passes.user])
    if not scenario.needs_schedule:
        return plan
    candidates = [scheduled(problem, plan, depot_names=[depot.name for depot in scenario.site.all_depots])]
    if own:
        candidates.append(replace(plan, schedule=replace(own, end_s=own.start_s + pieces_of(problem, plan).sortie_s)))
    sound = [each for each in candidates if not any(schedule_violations(problem, scenario.fleet, each))]
    return min(sound, key=lambda each: each.schedule.completion_s if each.schedule else 0.0, default=None)


def start_layout(start: Source, scenario: Scenario) -> Layout:
    """An earlier plan for this scenario's users: those who have gone are dropped, and new ones are unserved.

    Depots are matched by name. A route whose depot has gone takes the nearest. Each pass becomes a hover.
    """
    if isinstance(start, Result):
        layout = as_hovers(problem_of(start.scenario), start.plan.layout, start.plan.passes)
        hover_of = dict(zip(start.scenario.users.ids, layout.hover_of.tolist(), strict=True))
        matched = np.array([hover_of.get(name, UNSERVED) for name in scenario.users.ids])
        layout, origin = layout._replace(hover_of=matched), "the result to start from"
        if start.scenario.projection not in (None, scenario.projection) and scenario.projection:
            from etpa_dist.inputs.geo.projection import to_latlon, to_metres

            latlon = to_latlon(str(start.scenario.projection), layout.hover_xy)
            layout = layout._replace(hover_xy=to_metres(scenario.projection, latlon))
        depots: Sequence[str | None] = depot_names(start.scenario, start.plan.layout)
        aircraft: Sequence[str | None] = start.plan.schedule.aircraft if start.plan.schedule else [None] * len(depots)
    else:
        stored = read_stored_plan(start, scenario)
        layout, origin, depots, aircraft = _in_own_metres(stored, scenario), str(start), stored.depots, stored.aircraft
        layout = as_hovers(problem_of(scenario), layout, stored.passes) if len(layout.hover_xy) else layout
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
