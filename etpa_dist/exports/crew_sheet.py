"""A page to print: who launches what, where and when, with which battery, and when it is due back."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from etpa_dist.exports.itineraries import on_earth
from etpa_dist.exports.names import mission_names
from etpa_dist.exports.notes import percent_left
from etpa_dist.model.calls import shared_channel_factor
from etpa_dist.model.mission import Mission, depot_names
from etpa_dist.model.plan import Schedule
from etpa_dist.wording import counted, day_in_brief, elapsed, own_channels

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def crew_sheet(mission: Mission, schedule: Schedule, plan_id: str, warnings: list[str]) -> bytes:
    sorties, aircraft = len(schedule.aircraft), len(schedule.days())
    page = _TEMPLATES.get_template("crew-sheet.html").render(
        title=mission.scenario.name,
        subtitle=f"{counted(sorties, 'sortie')}, {day_in_brief(aircraft, schedule.completion_s)}.",
        plan_id=plan_id,
        uav=mission.scenario.uav,
        rows=_rows(mission, schedule),
        warnings=warnings,
        own_channels=own_channels(shared_channel_factor(mission.scenario, mission.plan), len(mission.plan.passes.user)),
        passes=len(mission.plan.passes.user),
        fleet=mission.scenario.fleet,
        is_kept_apart=bool(mission.scenario.fleet.separation_m),
        is_shared=aircraft > 1,
        has_swaps=aircraft < sorties,
        deadline=mission.scenario.fleet.deadline_s and elapsed(mission.scenario.fleet.deadline_s),
        skipped=len(mission.scenario.users) - int(mission.uavs.users.sum()),
    )
    return page.encode(errors="replace")


def _rows(mission: Mission, schedule: Schedule) -> list[dict[str, object]]:
    """A row a sortie, in the order of take-off. Charging is not modelled, so each gets a battery of its own."""
    names, places, uavs = mission_names(len(schedule.aircraft)), _places(mission), mission.uavs
    return [
        {
            "Take-off": elapsed(schedule.start_s[route]),
            "Aircraft": schedule.aircraft[route],
            "Sortie": route + 1,
            "Mission file": names[route],
            "From": places[route],
            "Battery": battery,
            "Needs (Wh)": f"{uavs.total_wh[route]:,.1f}",
            "Battery left": "" if uavs.battery_left is None else percent_left(uavs.battery_left[route]),
            "Farthest (m)": f"{uavs.farthest_m[route]:,.0f}",
            "Users": f"{uavs.users[route]:,}",
            "Due back": elapsed(schedule.end_s[route]),
        }
        for battery, route in enumerate(schedule.launch_order(), 1)
    ]


def _places(mission: Mission) -> list[str]:
    if mission.scenario.projection:
        places = [f"{lat:.6f}, {lon:.6f}" for lat, lon in on_earth(mission.scenario, mission.uavs.depot_xy)]
    else:
        places = [f"x {x:.0f} m, y {y:.0f} m" for x, y in mission.uavs.depot_xy]
    names = depot_names(mission.scenario, mission.plan.layout)
    return [f"{name} ({place})" if name else place for name, place in zip(names, places, strict=True)]
