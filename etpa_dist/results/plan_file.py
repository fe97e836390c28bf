"""Reading `plan.json`."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NotRequired

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from typing_extensions import TypedDict

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.schema import NEWEST_FORMAT
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.geometry import hover_z
from etpa_dist.model.plan import UNSERVED, Energy, Layout, Passes, Plan, Schedule
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.model.routes.vehicles import flown_by, named_aircraft, nearest_depots
from etpa_dist.results.formats import require_known
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.storage.fetching import fetched, named

_Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


@with_config(ConfigDict(coerce_numbers_to_str=True))
class _User(TypedDict):
    id: str
    tx_power_w: NotRequired[_Number]
    cpu_ghz: NotRequired[_Number]


class _Hover(TypedDict):
    x_m: _Number
    y_m: _Number
    z_m: NotRequired[_Number]
    lat: NotRequired[_Number]
    lon: NotRequired[_Number]
    duration_s: NotRequired[_Number]
    users: list[_User]


@with_config(ConfigDict(coerce_numbers_to_str=True))
class _Pass(TypedDict):
    id: str
    from_m: _Number
    to_m: _Number
    cpu_ghz: _Number


@with_config(ConfigDict(coerce_numbers_to_str=True))
class _Route(TypedDict):
    depot: NotRequired[str | None]
    aircraft: NotRequired[str]
    start_s: NotRequired[_Number]
    hovers: list[_Hover]
    passes: NotRequired[list[_Pass]]


@with_config(ConfigDict(coerce_numbers_to_str=True))
class _Document(TypedDict):
    format: NotRequired[Literal[1, 2, 3]]
    energy_j: NotRequired[dict[str, _Number]]
    completion_s: NotRequired[_Number]
    skipped: NotRequired[list[str]]
    skipped_j: NotRequired[_Number]
    routes: list[_Route]


@dataclass(frozen=True, eq=False)
class StoredPlan:
    """What a file says, matched by id to a scenario that it may not fit. NaN stands for a value left out."""

    layout: Layout
    passes: Passes
    latlon: Floats
    duration_s: Floats
    tx_power_w: Floats
    cpu_ghz: Floats
    energy_j: dict[str, float]
    mismatches: list[str]
    """A sentence for each user who is unknown, missing or there twice, and for each unknown depot."""
    depots: list[str | None]
    aircraft: list[str | None]
    start_s: Floats
    completion_s: float | None
    skipped_j: float | None

    @property
    def is_priced(self) -> bool:
        served = self.layout.hover_of != UNSERVED
        return not any(np.isnan(v).any() for v in (self.duration_s, self.tx_power_w[served], self.cpu_ghz[served]))

    @property
    def has_schedule(self) -> bool:
        return not np.isnan(self.start_s).all() or any(name is not None for name in self.aircraft)

    def with_schedule(self, problem: Problem, plan: Plan) -> Plan:
        """`plan` with the file's schedule. A route that says nothing has its own aircraft, from 0."""
        aircraft = tuple(f"of route {r}" if name is None else name for r, name in enumerate(self.aircraft, 1))
        start_s = np.nan_to_num(self.start_s)
        return replace(plan, schedule=Schedule(aircraft, start_s, start_s + pieces_of(problem, plan).sortie_s))


def read_plan(path: str | os.PathLike[str], scenario: Scenario) -> Plan:
    """A complete plan for exactly this scenario's users, with the energy that it states."""
    stored = read_stored_plan(path, scenario)
    if stored.mismatches:
        raise InputError(f"{path} is not a plan for this scenario: {stored.mismatches[0]}")
    if not stored.is_priced or not set(Energy._fields) <= set(stored.energy_j):
        raise InputError(f"{path} lacks energies, durations, powers or CPU shares. `solve --start-from` completes it.")
    energy = Energy(*(stored.energy_j[part] for part in Energy._fields))
    problem, layout = problem_of(scenario), stored.layout
    tx_power_w, cpu_ghz = np.nan_to_num(stored.tx_power_w), np.nan_to_num(stored.cpu_ghz)  # 0 for who is skipped
    plan = Plan(layout, stored.duration_s, tx_power_w, cpu_ghz, energy, passes=stored.passes)
    plan = replace(plan, skipped_j=float(problem.skip_j[plan.is_skipped].sum()))
    return stored.with_schedule(problem, plan) if stored.has_schedule else plan


def read_stored_plan(path: str | os.PathLike[str], scenario: Scenario) -> StoredPlan:
    """Read a plan file, or the one in a run folder."""
    document = _document(Path(path))
    hovers = [hover for route in document["routes"] for hover in route["hovers"]]
    ids = scenario.users.ids
    index_of = {name: index for index, name in enumerate(ids)}
    hover_of, mismatches = [UNSERVED] * len(ids), []
    entries: list[Any] = [{}] * len(ids)
    # The passes of a route count as one more place, after all hovers.
    groups: list[Any] = [hover["users"] for hover in hovers] + [route.get("passes", []) for route in document["routes"]]
    for place, users in enumerate(groups):
        for user in users:
            index = index_of.get(user["id"])
            if index is None:
                mismatches.append(f"user {user['id']} is not in the scenario")
            elif hover_of[index] != UNSERVED:
                mismatches.append(f"user {user['id']} is served more than once")
            else:
                hover_of[index], entries[index] = place, user
    depots = [route.get("depot") for route in document["routes"]]
    aircraft = [route.get("aircraft") for route in document["routes"]]
    mismatches += _of_unserved(scenario, index_of, hover_of, document.get("skipped", []))
    mismatches += _of_depots(scenario, depots)
    route_start = np.cumsum([0, *(len(route["hovers"]) for route in document["routes"])])
    places = _columns(hovers, "x_m", "y_m", "lat", "lon", "duration_s", "z_m")
    layout = Layout(places[:, :2], route_start, np.array(hover_of)).writable()
    passing = np.flatnonzero(layout.hover_of >= len(hovers))
    stretches = _columns([entries[user] for user in passing.tolist()], "from_m", "to_m")
    passes = Passes(passing, layout.hover_of[passing] - len(hovers), *stretches.T).in_order()
    layout.hover_of[passing] = UNSERVED
    if scenario.has_site:
        usual_z = hover_z(problem_of(scenario), layout.hover_xy)
        layout = layout._replace(z_m=np.where(np.isnan(places[:, 5]) | (not scenario.terrain), usual_z, places[:, 5]))
    tx_power_w, cpu_ghz = _columns(entries, "tx_power_w", "cpu_ghz").T.copy()
    tx_power_w[passing] = scenario.radio.tx_power_w
    return StoredPlan(
        passes=passes,
        layout=with_vehicles(scenario, layout, depots, aircraft),
        latlon=places[:, 2:4],
        duration_s=places[:, 4].copy(),
        tx_power_w=tx_power_w,
        cpu_ghz=cpu_ghz,
        energy_j=document.get("energy_j", {}),
        mismatches=mismatches,
        depots=depots,
        aircraft=aircraft,
        start_s=_columns(document["routes"], "start_s")[:, 0],
        completion_s=document.get("completion_s"),
        skipped_j=document.get("skipped_j"),
    )


def with_vehicles(
    scenario: Scenario, layout: Layout, depots: Sequence[str | None], aircraft: Sequence[str | None]
) -> Layout:
    """The layout with the vehicles that these names stand for, by route. An unknown depot becomes the nearest."""
    problem = problem_of(scenario)
    if not problem.has_vehicles or not len(layout.hover_xy):
        return layout._replace(crew=None)
    index_of: dict[str | None, int] = {depot.name: index for index, depot in enumerate(scenario.site.all_depots)}
    first_xy = layout.hover_xy.take(layout.route_start[:-1], axis=0, mode="clip")
    nearest, named = nearest_depots(problem, first_xy), np.maximum(named_aircraft(problem), 1)
    seen: list[dict[object, int]] = [{} for _ in index_of]
    vehicles = np.zeros(layout.routes, np.int64)
    for route, (depot_name, aircraft_name) in enumerate(zip(depots, aircraft, strict=True)):
        depot = index_of.get(depot_name, nearest[route])
        number = seen[depot].setdefault(route if aircraft_name is None else aircraft_name, len(seen[depot]))
        vehicles[route] = number % named[depot] * len(index_of) + depot
    return flown_by(layout, vehicles)


def _of_unserved(
    scenario: Scenario, index_of: dict[str, int], hover_of: list[int], skipped: list[str]
) -> Iterator[str]:
    is_optional, listed = np.isfinite(problem_of(scenario).skip_j), set()
    for name in skipped:
        if (index := index_of.get(name)) is None:
            yield f"user {name} is not in the scenario"
        elif index in listed or hover_of[index] != UNSERVED:
            yield f"user {name} is skipped, and is in the plan once more"
        elif not is_optional[index]:
            yield f"user {name} is skipped, but has no skip_cost_j"
        listed.add(index)
    for index in np.flatnonzero(np.array(hover_of) == UNSERVED).tolist():
        if index not in listed:
            unlisted = ', and not listed in "skipped"' if is_optional[index] else ""
            yield f"user {scenario.users.ids[index]} is not served{unlisted}"


def _of_depots(scenario: Scenario, depots: list[str | None]) -> Iterator[str]:
    known = {depot.name for depot in scenario.site.depots or ()}
    for route, name in enumerate(depots, 1):
        if name is None and len(known) > 1:
            yield f"route {route} names no depot, and the scenario has several"
        elif name is not None and known and name not in known:
            yield f"route {route} is from the depot {name}, which is not in the scenario"


def stored_format(path: str | os.PathLike[str]) -> int:
    return _document(Path(path)).get("format", 1)


def _columns(rows: list[Any], *keys: str) -> Floats:
    return np.column_stack([np.array([row.get(key, np.nan) for row in rows], dtype=np.float64) for key in keys])


def _document(path: Path) -> _Document:
    if (path := fetched(path, named("plan.json"))).is_dir():
        path /= "plan.json"
    try:
        data = path.read_bytes()
        # PowerShell saves what is redirected as UTF-16.
        return TypeAdapter(_Document).validate_json(data.decode(json.detect_encoding(data)))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a plan: it is not Unicode text. Save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"cannot read the plan {path}: {error.strerror}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["loc"] == ("format",) and isinstance(fault["input"], int):
            require_known(fault["input"], path, NEWEST_FORMAT)
        where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in fault["loc"]).lstrip(".")
        raise InputError(f"{path} is not a plan: {where}{': ' if where else ''}{fault['msg']}") from None
