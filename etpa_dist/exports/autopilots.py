"""What PX4 and ArduPilot do on their default parameters, and what must change for them to fly a plan as priced."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from etpa_dist.exports.itineraries import Itinerary, legs_m
from etpa_dist.exports.mavlink import Autopilot, items_of
from etpa_dist.model.flight.aircraft import aircraft_of
from etpa_dist.scenario.tables import Uav
from etpa_dist.wording import counted

# The times of take-off and landing are not known more closely than this.
_SLACK_S = 5
# PX4 measures on a sphere, which makes a leg up to this much longer.
_SPHERE_STRETCH = 1.006


class Parameter(NamedTuple):
    name: str
    default: float
    most: float
    """The top of its documented range."""
    old_name: str | None = None
    """Before ArduCopter 4.7, when it was in centimetres."""


class Vertical(NamedTuple):
    rate: Parameter
    extra_s: float
    """Lost near the ground, where the autopilot slows down."""


class Firmware(NamedTuple):
    name: str
    accel: Parameter
    climb: Vertical
    descent: Vertical
    most_items: int
    most_fence_points: int
    return_height: Parameter
    speed_cap: Parameter | None = None
    longest_leg_m: float = math.inf


FIRMWARES: dict[Autopilot, Firmware] = {
    "px4": Firmware(
        name="PX4",
        accel=Parameter("MPC_ACC_HOR", default=3, most=15),
        climb=Vertical(Parameter("MPC_Z_V_AUTO_UP and MPC_Z_VEL_MAX_UP", default=3, most=8), extra_s=6),
        descent=Vertical(Parameter("MPC_Z_V_AUTO_DN and MPC_Z_VEL_MAX_DN", default=1.5, most=4), extra_s=5),
        most_items=500,
        most_fence_points=63,  # one of its 64 slots holds statistics
        return_height=Parameter("RTL_RETURN_ALT", default=60, most=150),
        speed_cap=Parameter("MPC_XY_VEL_MAX", default=12, most=20),
        longest_leg_m=900,
    ),
    "ardupilot": Firmware(
        name="ArduPilot",
        accel=Parameter("WP_ACC", default=2.5, most=5, old_name="WPNAV_ACCEL"),
        climb=Vertical(Parameter("WP_SPD_UP", default=2.5, most=10, old_name="WPNAV_SPEED_UP"), extra_s=6),
        descent=Vertical(Parameter("WP_SPD_DN", default=1.5, most=5, old_name="WPNAV_SPEED_DN"), extra_s=13),
        most_items=700,
        most_fence_points=70,
        return_height=Parameter("RTL_ALT_M", default=15, most=math.inf, old_name="RTL_ALT"),
    ),
}


def autopilot_warnings(autopilot: Autopilot, uav: Uav, itineraries: list[Itinerary]) -> Iterator[str]:
    firmware = FIRMWARES[autopilot]
    yield from _of_speeds(firmware, uav)
    yield from _of_take_off_and_landing(firmware, uav)
    yield from _of_legs(firmware, itineraries)
    if height_m := max(itinerary.return_height_m for itinerary in itineraries):
        yield _of_return_height(firmware, height_m)
    yield from _of_sizes(firmware, [len(items_of(itinerary, autopilot)) for itinerary in itineraries])


def _of_speeds(firmware: Firmware, uav: Uav) -> Iterator[str]:
    for key, planned, parameter in (
        ("speed_mps", uav.speed_mps, firmware.speed_cap),
        ("accel_mps2", uav.accel_mps2, firmware.accel),
        ("leg_climb_mps", uav.leg_climb_mps, firmware.climb.rate),
        ("leg_descent_mps", uav.leg_descent_mps, firmware.descent.rate),
    ):
        if planned and parameter and planned > parameter.default:
            fault = f"{firmware.name} keeps to {parameter.default:g} by default, less than uav.{key} = {planned:g}."
            yield f"{fault} {_remedies(parameter, planned, f'uav.{key}={parameter.default:g}')}"


def _of_take_off_and_landing(firmware: Firmware, uav: Uav) -> Iterator[str]:
    aircraft, height_m = aircraft_of(uav, None), uav.altitude_m
    for key, what, planned_s, (rate, extra_s) in (
        ("climb_mps", "take off", aircraft.take_off_s, firmware.climb),
        ("descent_mps", "land", aircraft.landing_s, firmware.descent),
    ):
        default_s = height_m / rate.default + extra_s
        if 0 < planned_s < default_s - _SLACK_S:
            needed_mps = math.ceil(10 * height_m / (planned_s - extra_s)) / 10 if planned_s > extra_s else math.inf
            mean_mps = math.floor(100 * height_m / default_s) / 100
            fault = f"{firmware.name} needs about {default_s:.0f} s to {what} by default, not {planned_s:.0f}."
            yield f"{fault} {_remedies(rate, needed_mps, f'uav.{key}={mean_mps:g}')}"


def _remedies(parameter: Parameter, needed: float, setting: str) -> str:
    if needed > parameter.most:
        return f"Even {parameter.name} at the limit of {parameter.most:g} is too slow. Solve again with --set {setting}"
    formerly = f" (before 4.7, {parameter.old_name} to {100 * needed:g})" if parameter.old_name else ""
    return f"Set {parameter.name} to {needed:g}{formerly}, or solve again with --set {setting}"


def _of_return_height(firmware: Firmware, height_m: float) -> str:
    parameter = firmware.return_height
    text = f"For a failsafe return that clears the terrain, set {parameter.name} to {height_m:g} m"
    if parameter.old_name:
        text += f" (before 4.7, {parameter.old_name} to {100 * height_m:.0f}, in centimetres)"
    if height_m > parameter.most:
        text += (
            f". {firmware.name} states a maximum of {parameter.most:g} m, so check that it keeps this value. "
            "If it does not, set the failsafe to hold or to go on with the mission"
        )
    return f"{text}."


def _of_legs(firmware: Firmware, itineraries: list[Itinerary]) -> Iterator[str]:
    limit_m = firmware.longest_leg_m
    longest_m = max(legs_m(itinerary.waypoints).max() for itinerary in itineraries)
    if longest_m * _SPHERE_STRETCH > limit_m:
        needed_m = 100 * math.ceil(longest_m * _SPHERE_STRETCH / 100)
        yield (
            f"{firmware.name} up to 1.13 refuses legs over {limit_m:g} m, and the longest has {longest_m:,.0f}. "
            f"There, set MIS_DIST_WPS to {needed_m}, or solve again with --set uav.max_leg_m={limit_m - 10:g}"
        )


def _of_sizes(firmware: Firmware, sizes: list[int]) -> Iterator[str]:
    if too_long := sum(size > firmware.most_items for size in sizes):
        yield (
            f"{firmware.name} holds about {firmware.most_items} items, too few for {counted(too_long, 'mission')} "
            f"of up to {max(sizes):,}. Solve again with a smaller uav.battery_wh, which gives shorter missions."
        )
