"""Writing `plan.json`, a hover a line. Arrow puts the lines together, since Python takes seconds a million users."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import arrivals_s, flights_of
from etpa_dist.model.geometry import users_by_hover
from etpa_dist.model.mission import depot_names
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.scenario.scenario import Scenario, format_of

_USERS_AT_ONCE = 100_000
_NEEDS_ESCAPING = r"[^ !#-\[\]-~]"


def plan_bytes(scenario: Scenario, plan: Plan) -> bytes:
    return b"".join(plan_parts(scenario, plan))


def plan_parts(scenario: Scenario, plan: Plan) -> Iterator[bytes]:
    totals: dict[str, Any] = {"format": format_of(scenario), "energy_j": plan.energy_j.as_dict()}
    if plan.schedule:
        totals["completion_s"] = plan.schedule.completion_s
    if scenario.has_optional_users:
        skipped = [scenario.users.ids[user] for user in np.flatnonzero(plan.is_skipped).tolist()]
        totals |= {"skipped_j": plan.skipped_j, "skipped": skipped}
    yield ("{" + _members(totals, ",\n ") + ',\n "routes": [\n ').encode()
    problem, ids = problem_of(scenario), _escaped(pa.array(scenario.users.ids, pa.string()))
    hovers, passes = _hovers_by_route(scenario, problem, plan, ids), _passes_by_route(scenario, plan, ids)
    for route, facts in enumerate(_route_facts(scenario, problem, plan)):
        opening = (",\n " if route else "") + "{" + _members(facts, ", ") + ', "hovers": [\n  '
        yield from (opening.encode(), next(hovers), b"]", passes[route], b"}")
    yield b"]}\n"


def _members(values: dict[str, Any], separator: str) -> str:
    return separator.join(f'"{key}": {json.dumps(value)}' for key, value in values.items())


def _route_facts(scenario: Scenario, problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    columns: dict[str, Any] = {}
    if scenario.site.depots:
        columns["depot"] = depot_names(scenario, plan.layout)
    if plan.schedule:
        columns |= {"aircraft": plan.schedule.aircraft, "start_s": plan.schedule.start_s.tolist()}
    columns["length_m"] = flights_of(problem, plan.layout).length_m.tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _passes_by_route(scenario: Scenario, plan: Plan, ids: pa.Array) -> list[bytes]:
    """A pass a line. They are empty without `radio.in_flight`."""
    if not scenario.radio.in_flight:
        return [b""] * plan.layout.routes
    user, route, from_m, to_m = plan.passes
    numbers = {"from_m": from_m, "to_m": to_m, "cpu_ghz": plan.cpu_ghz[user]}
    lines = _joined('\n  {"id": "', ids.take(user), '", ', *_number_members(numbers), "}")
    start = np.searchsorted(route, np.arange(plan.layout.routes + 1))
    return [b', "passes": [%s]' % text for text in _as_bytes(_grouped(lines, start, ","))]


def _hovers_by_route(scenario: Scenario, problem: Problem, plan: Plan, ids: pa.Array) -> Iterator[bytes]:
    layout, columns = plan.layout, _hover_columns(scenario, problem, plan)
    users, first_user = users_by_hover(layout)
    batch_of = first_user[layout.route_start[:-1]] // _USERS_AT_ONCE
    for first_route, end_route in pairwise([*np.unique(batch_of, return_index=True)[1], layout.routes]):
        route_start = layout.route_start[first_route : end_route + 1]
        first, end = route_start[[0, -1]]
        served = users[first_user[first] : first_user[end]]
        shares = {"tx_power_w": plan.tx_power_w[served], "cpu_ghz": plan.cpu_ghz[served]}
        entries = _joined('{"id": "', ids.take(served), '", ', *_number_members(shares), "}")
        numbers = _number_members({name: values[first:end] for name, values in columns.items()})
        lines = _joined("{", *numbers, ', "users": [', _grouped(entries, first_user[first : end + 1], ", "), "]}")
        yield from _as_bytes(_grouped(lines, route_start, ",\n  "))


def _hover_columns(scenario: Scenario, problem: Problem, plan: Plan) -> dict[str, Floats]:
    layout = plan.layout
    columns = dict(zip(("x_m", "y_m"), layout.hover_xy.T, strict=True))
    if scenario.terrain and layout.z_m is not None:
        columns["z_m"] = layout.z_m
    if scenario.projection:
        from etpa_dist.inputs.geo.projection import to_latlon

        columns["lat"], columns["lon"] = to_latlon(scenario.projection, layout.hover_xy).T
    columns["arrival_s"] = arrivals_s(problem, layout, plan.duration_s).round(3)
    return columns | {"duration_s": plan.duration_s}


def _number_members(columns: dict[str, Floats]) -> Iterator[str | pa.Array]:
    """Each number has the fewest digits that read back to it, and a whole one ends in ".0" as in Python."""
    for place, (name, values) in enumerate(columns.items()):
        digits = pa.array(values, pa.float64()).cast(pa.string())
        yield from (f'{", " if place else ""}"{name}": ', digits)
        if (is_whole := values == np.floor(values)).any():
            yield pc.if_else(pc.and_not(is_whole, pc.match_substring(digits, "e")), ".0", "")


def _escaped(texts: pa.Array) -> pa.Array:
    """As they stand between JSON's quotes."""
    is_odd = pc.match_substring_regex(texts, _NEEDS_ESCAPING)
    escaped = [json.dumps(text)[1:-1] for text in texts.filter(is_odd).to_pylist()]
    return pc.replace_with_mask(texts, is_odd, pa.array(escaped, pa.string())) if escaped else texts


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _grouped(texts: pa.Array, start: Ints, separator: str) -> pa.Array:
    """One text for each group. The first group begins at the first text."""
    return pc.binary_join(pa.ListArray.from_arrays((start - start[0]).astype(np.int32), texts), separator)


def _as_bytes(texts: pa.Array) -> list[bytes]:
    return texts.cast(pa.binary()).to_pylist()
