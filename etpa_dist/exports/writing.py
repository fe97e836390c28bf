"""One export: check the plan, make every file, and only then write."""

from collections.abc import Callable, Collection
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.exports.autopilots import FIRMWARES, autopilot_warnings
from etpa_dist.exports.calls import calls_csv
from etpa_dist.exports.choices import LostLink
from etpa_dist.exports.crew_sheet import crew_sheet
from etpa_dist.exports.dji_models import USUAL_MODEL, model_named
from etpa_dist.exports.dji_route import dji_warnings
from etpa_dist.exports.earlier import (
    CALLS,
    CREW_SHEET,
    SCHEDULE,
    SUFFIXES,
    exported_files,
    exported_plan,
    may_be_exported,
)
from etpa_dist.exports.failsafe import failsafe_warnings
from etpa_dist.exports.holds import with_whole_holds
from etpa_dist.exports.itineraries import Itinerary, itineraries_of
from etpa_dist.exports.maps import geojson, kml
from etpa_dist.exports.mavlink import Autopilot, qgc_plan, waypoint_list
from etpa_dist.exports.names import mission_names, plan_id
from etpa_dist.exports.notes import flying_warnings, notes_file, pricing_warnings
from etpa_dist.exports.schedule import schedule_csv
from etpa_dist.exports.wpml import dji_kmz
from etpa_dist.model.audit import violations
from etpa_dist.model.mission import Mission, mission_of
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.results.atomic import write_together
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.storage.mirror import edited

_MAPS = {"geojson": geojson, "kml": kml}
_MAVLINK: dict[str, Callable[[Itinerary, Autopilot], bytes]] = {"qgc": qgc_plan, "wpl": waypoint_list}
_USUAL_AUTOPILOT: dict[str, Autopilot] = {"qgc": "px4", "wpl": "ardupilot"}
_ON_LOST_LINK = {
    LostLink.go_home: "returns home",
    LostLink.hover: "hovers",
    LostLink.land: "lands where it is",
    LostLink.go_on: "goes on with the mission",
}
_RESCHEDULED = (
    "Holds were rounded up to whole seconds, so the crew sheet has other times than plan.json and the report. "
    "Fly by the crew sheet, or solve again with --set uav.hold_step_s=1."
)


class Export(NamedTuple):
    files: dict[str, bytes]
    mission: Mission
    plan_id: str
    headings: list[str]
    """For each format of missions, what flies them and from where."""
    warnings: list[str]


class _Writer(NamedTuple):
    flown_by: str
    missions: list[bytes]
    warnings: list[str]


def export_of(
    scenario: Scenario,
    plan: Plan,
    formats: Collection[str],
    autopilot: Autopilot | None = None,
    aircraft: str | None = None,
    lost_link: LostLink = LostLink.go_home,
) -> Export:
    """The files of each format, always who is served when, and for a plan with a schedule the crew sheet."""
    mission = _checked_mission(scenario, plan, formats)
    files: dict[str, bytes] = {}
    headings, warnings = [], list(pricing_warnings(scenario.uav))
    schedule, its_id = mission.plan.schedule, plan_id(scenario, plan)
    if schedule and plan.schedule and schedule is not plan.schedule:
        warnings.append(_RESCHEDULED)
        its_id += "-R"  # Its missions do not go with a crew sheet that has the plan's own times.
    sheet = {CREW_SHEET: crew_sheet(mission, schedule, its_id, warnings)} if schedule else {}
    flown = [name for name in SUFFIXES if name in formats]
    itineraries = itineraries_of(mission, its_id) if flown or scenario.projection else []
    if flown:
        common = [
            *warnings,
            *flying_warnings(mission),
            *failsafe_warnings(mission, [itinerary.way_home for itinerary in itineraries]),
        ]
        for name in flown:
            writer = (
                _dji_writer(aircraft, lost_link, itineraries)
                if name == "dji"
                else _mavlink_writer(name, autopilot, mission, itineraries)
            )
            heading = f"Missions of plan {its_id}: {name} for {writer.flown_by}, from {_depots(itineraries)}."
            files |= _mission_files(writer.missions, SUFFIXES[name])
            files[f"notes-{name}.txt"] = notes_file(mission, heading, common + writer.warnings)
            headings.append(heading)
            warnings += common + writer.warnings
    files |= {f"plan.{name}": write_map(mission, its_id) for name, write_map in _MAPS.items() if name in formats}
    if scenario.radio.in_flight:
        files[CALLS] = calls_csv(mission, itineraries, its_id)
    files[SCHEDULE] = schedule_csv(mission, itineraries, its_id)
    return Export(files | sheet, mission, its_id, headings, list(dict.fromkeys(warnings)))


def _checked_mission(scenario: Scenario, plan: Plan, formats: Collection[str]) -> Mission:
    problem, fleet = problem_of(scenario), scenario.fleet
    faults = chain(violations(problem, plan, scenario.users.ids), schedule_violations(problem, fleet, plan))
    if broken := next(faults, None):
        raise InfeasibleError(f"the plan does not fit its scenario: {broken}. Solve again, with --start-from this plan")
    if any(name in formats for name in _MAVLINK):
        plan = with_whole_holds(scenario, plan)
    if plan.schedule is None and scenario.needs_schedule:
        plan = scheduled(problem, plan, depot_names=[depot.name for depot in scenario.site.all_depots])
        if broken := next(schedule_violations(problem, fleet, plan), None):
            raise InfeasibleError(
                f"with new times, which holds in whole seconds or a plan without a schedule need, {broken}. "
                "Solve again with --set uav.hold_step_s=1"
            )
    return mission_of(scenario, plan)


def _mavlink_writer(name: str, autopilot: Autopilot | None, mission: Mission, itineraries: list[Itinerary]) -> _Writer:
    autopilot = autopilot or _USUAL_AUTOPILOT[name]
    warnings, site = list(autopilot_warnings(autopilot, mission.scenario.uav, itineraries)), mission.scenario.site
    if name == "qgc" and (site.no_fly_m or site.boundary_m):
        from etpa_dist.exports.fences import fence_warnings, fences_of

        fences = fences_of(mission, FIRMWARES[autopilot].most_fence_points)
        missions = [qgc_plan(flown, autopilot, fence.rings) for flown, fence in zip(itineraries, fences, strict=True)]
        warnings += fence_warnings(fences, autopilot)
    else:
        missions = [_MAVLINK[name](itinerary, autopilot) for itinerary in itineraries]
    return _Writer(f"{FIRMWARES[autopilot].name} (see --autopilot)", missions, warnings)


def _dji_writer(aircraft: str | None, lost_link: LostLink, itineraries: list[Itinerary]) -> _Writer:
    name = USUAL_MODEL if aircraft is None else aircraft
    assumed = f"No --aircraft was given, so the DJI missions are for the {name.upper()}."
    reaction = f"{_ON_LOST_LINK[lost_link]} on a lost link (see --lost-link)"
    return _Writer(
        flown_by=f"the {name.upper()} in DJI Pilot 2, which {reaction}",
        missions=[dji_kmz(itinerary, model_named(name), lost_link) for itinerary in itineraries],
        warnings=[*([assumed] if aircraft is None else []), *dji_warnings(itineraries)],
    )


def _depots(itineraries: list[Itinerary]) -> str:
    depots = dict.fromkeys(itinerary.depot for itinerary in itineraries)
    return " and ".join(f"the depot at {lat:.6f}, {lon:.6f}" for lat, lon in depots)


def _mission_files(missions: list[bytes], suffix: str) -> dict[str, bytes]:
    return {f"{name}.{suffix}": data for name, data in zip(mission_names(len(missions)), missions, strict=True)}


def write_export(export: Export, out: Path) -> list[str]:
    """Returns the files of an earlier export that were removed. Only other formats of the same plan stay."""
    with edited(out, may_be_exported) as folder:
        return _write(export, folder)


def _write(export: Export, out: Path) -> list[str]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        earlier = [] if exported_plan(out) == export.plan_id else exported_files(out)
    except OSError as error:
        raise InputError(f"cannot use {out} as a folder: {error.strerror}. Give another --out") from None
    stale = [path for path in earlier if path.name not in export.files]
    write_together({out / name: data for name, data in export.files.items()}, stale)
    return [path.name for path in stale]
