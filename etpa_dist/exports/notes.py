"""What a pilot must know of a plan, whatever flies it."""

from collections.abc import Iterator

from etpa_dist.exports.names import mission_names
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.mission import Mission, depot_names
from etpa_dist.scenario.tables import Uav
from etpa_dist.wording import counted, elapsed, rounded_down

CHECK_FIRST = "Check each mission in your ground station. The field guide lists what is not modelled."

_CEILING_M = 120
_PRICED_BY = {"take-off": "climb_mps", "landing": "descent_mps", "braking": "accel_mps2"}


def percent_left(share: float) -> str:
    return f"{rounded_down(100 * share)}%"


def sortie_lines(mission: Mission) -> list[str]:
    uavs, depots, lines = mission.uavs, depot_names(mission.scenario, mission.plan.layout), []
    for route, name in enumerate(mission_names(mission.plan.layout.routes)):
        line = (
            f"Sortie {route + 1} ({name}): "
            f"{counted(uavs.users[route], 'user')}, {counted(uavs.hovers[route], 'hover')}, "
            f"{uavs.length_m[route] / 1000:.1f} km, {uavs.total_s[route] / 60:.1f} min, {uavs.total_wh[route]:.1f} Wh"
        )
        if uavs.battery_left is not None:
            line += f", {percent_left(uavs.battery_left[route])} of the battery left"
        line += f", up to {uavs.farthest_m[route]:,.0f} m from the pilot"
        if uavs.wind_covered_mps is not None:
            line += f", wind up to {rounded_down(uavs.wind_covered_mps[route])} m/s"
        if depots[route]:
            line += f"; from {_printable(depots[route])}"
        if schedule := mission.plan.schedule:
            line += f"; aircraft {_printable(schedule.aircraft[route])} at {elapsed(schedule.start_s[route])}"
        lines.append(line)
    return lines


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def wind_line(mission: Mission) -> str:
    winds_mps = mission.uavs.wind_covered_mps
    if winds_mps is None:
        return "The wind that a battery covers is unknown without both uav.battery_wh and uav.drag_area_m2."
    return (
        f"Every battery covers a steady wind of up to {rounded_down(winds_mps.min())} m/s, from any direction. "
        "For more, solve again with site.wind_mps."
    )


def pricing_warnings(uav: Uav) -> Iterator[str]:
    unpriced = {what: f"uav.{key}" for what, key in _PRICED_BY.items() if getattr(uav, key) is None}
    if unpriced:
        yield (
            f"The scenario priced no {' or '.join(unpriced)}, so a sortie takes longer than shown and its battery may "
            f"not last. Solve again with --set preset=flight, or set {', '.join(unpriced.values())}."
        )


def flying_warnings(mission: Mission) -> Iterator[str]:
    uav, longest_s = mission.scenario.uav, mission.plan.duration_s.max()
    if uav.altitude_m > _CEILING_M:
        yield f"uav.altitude_m = {uav.altitude_m:g} is above {_CEILING_M} m, the usual legal ceiling."
    if passes := len(mission.plan.passes.user):
        yield (
            f"The plan serves {counted(passes, 'user')} in flight. No mission starts those transfers: the aircraft's "
            "computer must, from calls.csv. Do not move waypoints or raise the speed."
        )
    if uav.max_hover_s and longest_s > uav.max_hover_s * (1 + TOLERANCE):
        yield f"A hold rounded up to {longest_s:g} s is longer than uav.max_hover_s = {uav.max_hover_s:g}."


def notes_file(mission: Mission, heading: str, warnings: list[str]) -> bytes:
    paragraphs = [
        heading,
        *(f"Warning: {warning}" for warning in warnings),
        "\n".join(sortie_lines(mission)),
        wind_line(mission),
        CHECK_FIRST,
    ]
    return ("\n\n".join(paragraphs) + "\n").encode()
