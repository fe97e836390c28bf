"""One export: check the plan, make every file, and only then write."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.exports.flights import Flight, flights_of
from etpa_dist.exports.maps import geojson, kml
from etpa_dist.exports.missions import Autopilot, mission_warnings, qgc_plan, waypoints, with_whole_holds
from etpa_dist.exports.schedule import schedule_csv
from etpa_dist.model.audit import violations
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Scenario
from etpa_dist.results.atomic import WriteError, write_atomic

_MAPS = {"geojson": geojson, "kml": kml}
_MISSIONS = {"qgc": ("plan", qgc_plan), "wpl": ("waypoints", waypoints)}
_USUAL_AUTOPILOT: dict[str, Autopilot] = {"qgc": "px4", "wpl": "ardupilot"}
_MISSION_NAME = re.compile(r"uav-\d+\.(plan|waypoints)")


class Export(NamedTuple):
    files: dict[str, bytes]
    flights: list[Flight]
    """Empty unless missions were asked for."""
    autopilots: dict[str, Autopilot]
    warnings: list[str]


def export_of(scenario: Scenario, plan: Plan, formats: Collection[str], autopilot: Autopilot | None = None) -> Export:
    """The files of each format, and always the schedule."""
    autopilots = {name: autopilot or usual for name, usual in _USUAL_AUTOPILOT.items() if name in formats}
    if broken := next(violations(problem_of(scenario), plan, scenario.users.ids), None):
        raise InfeasibleError(f"the plan does not fit its scenario: {broken}. Solve again, with --start-from this plan")
    files, flights, warnings = {}, [], []
    if autopilots:
        plan = with_whole_holds(scenario, plan)
        flights = flights_of(scenario, plan)
        warnings = mission_warnings(scenario.uav, flights)
    for name, pilot in autopilots.items():
        suffix, write = _MISSIONS[name]
        for flight in flights:
            files[f"uav-{flight.uav:0{len(str(len(flights)))}}.{suffix}"] = write(flight, scenario.uav, pilot)
    files |= {f"plan.{name}": write_map(scenario, plan) for name, write_map in _MAPS.items() if name in formats}
    return Export(files | {"schedule.csv": schedule_csv(scenario, plan)}, flights, autopilots, warnings)


def write_export(export: Export, out: Path) -> list[str]:
    """Returns the missions of an earlier export that were removed, lest they be flown with the new ones."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        earlier = [path for path in sorted(out.iterdir()) if _MISSION_NAME.fullmatch(path.name)]
    except OSError as error:
        raise InputError(f"cannot use {out} as a folder: {error.strerror}. Give another --out") from None
    for name, data in export.files.items():
        write_atomic(out / name, data)
    suffixes = {Path(name).suffix for name in export.files}
    stale = [path for path in earlier if path.name not in export.files and path.suffix in suffixes]
    for path in stale:
        try:
            path.unlink()
        except OSError as error:
            raise WriteError(f"cannot remove {path}, a mission of an earlier export: {error.strerror}") from None
    return [path.name for path in stale]
