"""Missions for PX4 and ArduPilot: take off, set the speed, hold at each hover, return."""

import json
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from etpa_dist.errors import InfeasibleError
from etpa_dist.exports.flights import Flight
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.plan import Plan
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Scenario
from etpa_dist.model.tables import Uav

Autopilot = Literal["px4", "ardupilot"]

_FIRMWARE = {"ardupilot": 3, "px4": 12}
_QUADROTOR = 2
_WAYPOINT, _RETURN, _TAKE_OFF, _CHANGE_SPEED = 16, 20, 22, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_LONGEST_HOLD_S = 65_535
_MOST_ITEMS = 500
_CEILING_M = 120


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float | None, ...]


def with_whole_holds(scenario: Scenario, plan: Plan) -> Plan:
    """The plan as an autopilot flies it. ArduPilot drops a hold's fraction, so holds are rounded up."""
    problem = problem_of(scenario)
    # The allowance keeps 10 steps of 0.3 s from becoming 4 s.
    holds = np.ceil(plan.duration_s * (1 - 1e-12))
    if holds.max() > _LONGEST_HOLD_S:
        raise InfeasibleError(
            f"a hover lasts {holds.max():,.0f} s, longer than an autopilot can hold. "
            f"Solve again with --set uav.max_hover_s={_LONGEST_HOLD_S}"
        )
    drawn_j = battery_use(problem, plan.layout, holds)
    if drawn_j.max() > problem.physics.battery_j * (1 + TOLERANCE):
        raise InfeasibleError(
            f"with its holds rounded up to whole seconds, UAV {drawn_j.argmax() + 1} needs {drawn_j.max() / 3600:.3f} "
            f"Wh, more than uav.battery_wh = {scenario.uav.battery_wh:g}. Solve again with --set uav.hold_step_s=1"
        )
    return replace(plan, duration_s=holds)


def mission_warnings(uav: Uav, flights: list[Flight]) -> list[str]:
    warnings = []
    if uav.altitude_m > _CEILING_M:
        warnings.append(f"uav.altitude_m = {uav.altitude_m:g} is above {_CEILING_M} m, the usual legal ceiling.")
    sizes = [len(_items(flight, uav, "px4")) for flight in flights]
    if long := sum(size > _MOST_ITEMS for size in sizes):
        warnings.append(
            f"{long} of the missions have more than {_MOST_ITEMS} items, up to {max(sizes):,}. PX4 holds "
            f"{_MOST_ITEMS} by default and ArduPilot about 700. A smaller uav.battery_wh gives shorter missions."
        )
    longest_s = max(stop.hold_s for flight in flights for stop in flight.stops)
    if uav.max_hover_s and longest_s > uav.max_hover_s:
        warnings.append(f"A hold rounded up to {longest_s:g} s is longer than uav.max_hover_s = {uav.max_hover_s:g}.")
    return warnings


def qgc_plan(flight: Flight, uav: Uav, autopilot: Autopilot) -> bytes:
    items = [
        {"type": "SimpleItem", **item._asdict(), "autoContinue": True, "doJumpId": number}
        | (
            {"Altitude": uav.altitude_m, "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
            if item.frame == _ABOVE_HOME
            else {}
        )
        for number, item in enumerate(_items(flight, uav, autopilot), 1)
    ]
    mission = {
        "version": 2,
        "firmwareType": _FIRMWARE[autopilot],
        "vehicleType": _QUADROTOR,
        "plannedHomePosition": [*flight.depot, 0],
        "cruiseSpeed": uav.speed_mps,
        "hoverSpeed": uav.speed_mps,
        "globalPlanAltitudeMode": 1,
        "items": items,
    }
    root = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "etpa-dist",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(root, indent=2) + "\n").encode()


def waypoints(flight: Flight, uav: Uav, autopilot: Autopilot) -> bytes:
    home = Item(_WAYPOINT, _ABOVE_SEA, (0, 0, 0, 0, *flight.depot, 0))
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *_items(flight, uav, autopilot)]):
        params = ("nan" if value is None else np.format_float_positional(value, trim="-") for value in item.params)
        lines.append("\t".join(map(str, (index, int(index == 0), item.frame, item.command, *params, 1))))
    return ("\n".join(lines) + "\n").encode()


def _items(flight: Flight, uav: Uav, autopilot: Autopilot) -> list[Item]:
    # PX4 would take a yaw of 0 as an order to face north.
    yaw = None if autopilot == "px4" else 0
    return [
        Item(_TAKE_OFF, _ABOVE_HOME, (0, 0, 0, yaw, *flight.depot, uav.altitude_m)),
        Item(_CHANGE_SPEED, _NO_POSITION, (1, uav.speed_mps, -1, 0, 0, 0, 0)),
        *(Item(_WAYPOINT, _ABOVE_HOME, (int(s.hold_s), 0, 0, yaw, *s.at, uav.altitude_m)) for s in flight.stops),
        Item(_RETURN, _NO_POSITION, (0,) * 7),
    ]
