"""`report.html` of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etpa_dist.model.mission import Mission, depot_names, mission_of
from etpa_dist.model.plan import Plan, Schedule
from etpa_dist.report.day_chart import day_chart
from etpa_dist.report.figure import Figure
from etpa_dist.report.page import render
from etpa_dist.report.picture import plan_png
from etpa_dist.report.plan_figures import UAVS_A_PAGE, battery_curves, energy_by_part, timeline
from etpa_dist.report.plan_map import MAX_DETAIL, plan_map
from etpa_dist.report.profiles import profile_figures
from etpa_dist.report.search_figures import island_curves, migration_counts
from etpa_dist.report.style import joules
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.folder import RunFolder
from etpa_dist.scenario.scenario import Scenario, tables_of
from etpa_dist.scenario.values import dotted
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.wording import counted, elapsed, most_saved, rounded_down, unpriced_flight

_UNFINISHED = {"running": "had not ended", "interrupted": "was interrupted", "failed": "failed"}
_SHOWN_ELSEWHERE = (
    *("format", "error", "warnings", "assumptions"),
    *("energy_parts_j", "flight_parts_j", "battery_left_percent", "farthest_m"),
)


def run_report(folder: RunFolder, scenario: Scenario | None = None, plan: Plan | None = None) -> str:
    """The whole report as one HTML page. Passing the folder's scenario and plan saves reading them."""
    scenario, summary = scenario or folder.scenario(), folder.summary()
    history, migrations = folder.history(), folder.migrations()
    plan, bound_j = plan or best_plan(folder, scenario), summary["lower_bound_j"]
    mission = mission_of(scenario, plan) if plan else None
    figures: dict[str, Figure] = {}
    if mission:
        figures["map"], figures["timeline"] = plan_map(mission), timeline(mission)
        figures["energy"], figures["battery"] = energy_by_part(mission, bound_j), battery_curves(mission)
    profiles = {
        f"profile-{number}": shown for number, shown in enumerate(profile_figures(mission) if mission else (), 1)
    }
    figures |= profiles
    if plan and plan.schedule:
        figures["day"] = day_chart(plan.schedule, scenario.fleet)
    if history.num_rows:
        figures |= {clock: island_curves(history, migrations, clock) for clock in ("seconds", "evaluations")}
    if migrations.num_rows:
        figures["migrations"] = migration_counts(migrations)
    return render(
        "run.html",
        figures,
        title=summary["scenario"],
        subtitle=describe(summary),
        cautions=cautions(summary),
        assumptions=summary["assumptions"],
        headline=headline(mission, bound_j) if mission else {},
        uavs=uav_table(mission) if mission else {},
        profiles={name: str(number) for number, name in enumerate(profiles, 1)},
        has_optional_users=scenario.has_optional_users,
        unpriced=unpriced_flight(mission.uavs.flight_j.totals()) if mission else "",
        facts=_texts({key: value for key, value in summary.items() if key not in _SHOWN_ELSEWHERE}),
        settings=_texts(_settings(scenario)),
        max_detail=MAX_DETAIL,
        uavs_a_page=UAVS_A_PAGE,
    )


def redraw_run(folder: RunFolder) -> None:
    """Write `report.html`, and `plan.png` if there is a plan."""
    scenario = replace(folder.scenario(), name=folder.summary()["scenario"])
    plan = best_plan(folder, scenario)
    write_atomic(folder.path / "report.html", run_report(folder, scenario, plan).encode(errors="replace"))
    if plan:
        write_atomic(folder.path / "plan.png", plan_png(scenario, plan))


def best_plan(folder: RunFolder, scenario: Scenario) -> Plan | None:
    return folder.plan(scenario) if (folder.path / "plan.json").exists() else None


def describe(summary: Mapping[str, Any]) -> str:
    users, islands = counted(summary["users"], "user"), counted(summary["islands"], "island")
    effort = f"{counted(summary['evaluations'], 'evaluation')} in {summary['search_seconds']:,.1f} s of search"
    return f"{users} · {summary['algorithm']} on {islands}, seed {summary['seed']} · {effort}"


def cautions(summary: Mapping[str, Any]) -> list[str]:
    """What a reader should know before trusting the plan."""
    unfinished = [f"The run {_UNFINISHED[summary['status']]}."] if summary["status"] in _UNFINISHED else []
    return [*unfinished, *filter(None, [summary["error"]]), *summary["warnings"]]


def headline(mission: Mission, lower_bound_j: float | None) -> dict[str, str]:
    energy, uavs = mission.plan.energy_j, mission.uavs
    facts = {"Total energy": joules(energy.total), "Without fixed cost": joules(energy.variable)}
    if mission.scenario.has_optional_users:
        facts["Users skipped"] = f"{len(mission.scenario.users) - uavs.users.sum():,}"
        facts["Cost of skipping"] = joules(mission.plan.skipped_j)
    if lower_bound_j:
        facts["No plan can save more than"] = most_saved(mission.plan.cost_j, lower_bound_j)
    if schedule := mission.plan.schedule:
        facts |= {"Last landing": elapsed(schedule.completion_s), "Aircraft": f"{len(schedule.days()):,}"}
    facts |= {
        "Sorties": f"{len(uavs.users):,}",
        "Hovers": f"{uavs.hovers.sum():,}",
        "Longest flight": f"{uavs.total_s.max() / 60:,.1f} min",
    }
    if uavs.wind_covered_mps is not None:
        facts["Wind covered"] = f"{rounded_down(uavs.wind_covered_mps.min())} m/s"
    return facts


def uav_table(mission: Mission) -> dict[str, list[str]]:
    """Columns of text, with a row for each sortie."""
    uavs, battery_wh = mission.uavs, mission.scenario.uav.battery_wh
    depots = depot_names(mission.scenario, mission.plan.layout)
    columns: dict[str, tuple[Any, str]] = {
        "Sortie": (range(1, len(uavs.users) + 1), "d"),
        **({"Depot": (depots, "")} if any(depots) else {}),
        **_schedule_columns(mission.plan.schedule),
        "Hovers": (uavs.hovers, ","),
        "Users": (uavs.users, ","),
        "Data (Mbit)": (uavs.data_mbit, ",.0f"),
        "Distance (km)": (uavs.length_m / 1000, ",.2f"),
        "Time (min)": (uavs.total_s / 60, ",.1f"),
        "Energy (Wh)": (uavs.total_wh, ",.1f"),
    }
    if battery_wh:
        columns["Battery used"] = (uavs.total_wh / battery_wh, ".1%")
    if uavs.wind_covered_mps is not None:
        columns["Wind covered (m/s)"] = (map(rounded_down, uavs.wind_covered_mps), "")
    return {title: [format(value, style) for value in values] for title, (values, style) in columns.items()}


def _schedule_columns(schedule: Schedule | None) -> dict[str, tuple[Any, str]]:
    if schedule is None:
        return {}
    return {
        "Aircraft": (schedule.aircraft, ""),
        "Take-off": (map(elapsed, schedule.start_s), ""),
        "Landing": (map(elapsed, schedule.end_s), ""),
    }


def _settings(scenario: Scenario) -> dict[str, Any]:
    tables = tables_of(scenario)
    if algorithm_of(scenario.search).is_compiled:
        del tables["search"]["etpa"]
    return {"users": {"cycles_per_bit": scenario.cycles_per_bit}, **tables, "projection": scenario.projection}


def _texts(tables: Mapping[str, Any]) -> dict[str, str]:
    return {key: _text(value) for key, value in dotted(tables).items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {text}" for key, text in _texts(value).items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
