"""`report.html` of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etpa_dist.exports.names import plan_id
from etpa_dist.model.calls import shared_channel_factor
from etpa_dist.model.mission import Mission, mission_of
from etpa_dist.model.plan import Plan
from etpa_dist.report.day_chart import day_chart
from etpa_dist.report.figure import Figure
from etpa_dist.report.page import render
from etpa_dist.report.picture import plan_png
from etpa_dist.report.plan_figures import UAVS_A_PAGE, battery_curves, energy_by_part, timeline
from etpa_dist.report.plan_map import MAX_DETAIL, plan_map, user_stride
from etpa_dist.report.profiles import profile_figures
from etpa_dist.report.replay import replay_of
from etpa_dist.report.search_figures import island_curves, migration_counts
from etpa_dist.report.style import joules
from etpa_dist.report.tables import skipped_table, sortie_table
from etpa_dist.results import checkpoints
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.folder import RunFolder
from etpa_dist.scenario.scenario import Scenario, tables_of
from etpa_dist.scenario.values import dotted
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.storage.addresses import with_addresses
from etpa_dist.system import quoted
from etpa_dist.wording import counted, elapsed, most_saved, own_channels, rounded_down, says_something, unpriced_flight

_MOST_HOVERS_DRAWN = 200_000
"""More would make a page of 100 MB."""
_UNFINISHED = {
    "running": "had not ended",
    "stopped": "stopped before its end: it was killed, or its machine went down",
    "interrupted": "was interrupted",
    "failed": "failed",
}
_SHOWN_ELSEWHERE = (
    *("format", "error", "warnings", "assumptions"),
    *("energy_parts_j", "flight_parts_j", "battery_left_percent", "farthest_m"),
)


def run_report(folder: RunFolder, scenario: Scenario | None = None, plan: Plan | None = None) -> str:
    """The whole report as one HTML page. Passing the folder's scenario and plan saves reading them."""
    scenario, summary = scenario or folder.scenario(), folder.summary()
    history, migrations = folder.history(), folder.migrations()
    plan, bound_j = plan or best_plan(folder, scenario), summary["lower_bound_j"]
    whole = mission_of(scenario, plan) if plan else None
    mission = whole if plan and len(plan.duration_s) <= _MOST_HOVERS_DRAWN else None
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
    facts = summary | {"status": status_of(folder, summary)}
    return render(
        "run.html",
        figures,
        replay=replay_of(mission) if mission else None,
        title=summary["scenario"],
        subtitle=describe(summary),
        cautions=cautions(folder, summary),
        resume=resume_command(folder, summary),
        assumptions=summary["assumptions"],
        headline=headline(whole, bound_j, summary.get("objective")) if whole else {},
        uavs=sortie_table(mission) if mission else {},
        skipped=skipped_table(mission) if mission else {},
        skipped_count=len(scenario.users) - mission.uavs.users.sum() if mission else 0,
        users=len(scenario.users),
        profiles={name: str(number) for number, name in enumerate(profiles, 1)},
        has_optional_users=scenario.has_optional_users,
        unpriced=unpriced_flight(mission.uavs.flight_j.totals()) if mission else "",
        own_channels=own_channels(shared_channel_factor(scenario, plan), len(plan.passes.user)) if plan else "",
        facts=_texts({key: value for key, value in facts.items() if key not in _SHOWN_ELSEWHERE}),
        settings=_texts(_settings(scenario)),
        user_stride=user_stride(int(mission.uavs.users.sum())) if mission else 1,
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


def status_of(folder: RunFolder, summary: Mapping[str, Any]) -> str:
    """A run that was killed had no time to say so in its summary."""
    return "stopped" if summary["status"] == "running" and not folder.is_being_written() else summary["status"]


def cautions(folder: RunFolder, summary: Mapping[str, Any]) -> list[str]:
    """What a reader should know before trusting the plan."""
    status, error = status_of(folder, summary), summary["error"]
    texts = [f"The run {_UNFINISHED[status]}."] if status in _UNFINISHED else []
    if status == "no_plan" and not error:  # earlier releases stored no reason
        error = f"no feasible plan was found in {summary['evaluations']:,} evaluations."
    texts += [error[0].upper() + error[1:]] if error else []
    return [*texts, *summary["warnings"]]


def resume_command(folder: RunFolder, summary: Mapping[str, Any]) -> str | None:
    can_go_on = status_of(folder, summary) in ("stopped", "interrupted", "failed") and checkpoints.stored(folder.path)
    return f"etpa resume {quoted(with_addresses(folder.path.absolute()))}" if can_go_on else None


def headline(mission: Mission, lower_bound_j: float | None, objective: float | None = None) -> dict[str, str]:
    plan, energy, uavs = mission.plan, mission.plan.energy_j, mission.uavs
    facts = {} if objective is None else {"Your objective": f"{objective:,.6g}"}
    if mission.scenario.has_optional_users:
        facts["Users served"] = f"{uavs.users.sum():,} of {len(mission.scenario.users):,}"
        facts["Cost of skipping"] = joules(plan.skipped_j)
    facts |= {"Total energy": joules(energy.total), "Without fixed cost": joules(energy.variable)}
    if lower_bound_j and says_something(plan.cost_j, lower_bound_j):
        facts["No plan can save more than"] = most_saved(plan.cost_j, lower_bound_j)
    if schedule := mission.plan.schedule:
        facts |= {"Last landing": elapsed(schedule.completion_s), "Aircraft": f"{len(schedule.days()):,}"}
    facts |= {
        "Sorties": f"{len(uavs.users):,}",
        "Hovers": f"{uavs.hovers.sum():,}",
        **({"Users in flight": f"{len(mission.plan.passes.user):,}"} if mission.scenario.radio.in_flight else {}),
        "Longest flight": f"{uavs.total_s.max() / 60:,.1f} min",
    }
    if uavs.wind_covered_mps is not None:
        facts["Wind covered"] = f"{rounded_down(uavs.wind_covered_mps.min())} m/s"
    return facts | {"Plan id": plan_id(mission.scenario, plan)}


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
