"""The content of `summary.json`."""

import json
import platform
import uuid
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import etpa_dist
from etpa_dist.bounds.screening import out_of_range
from etpa_dist.exports.names import plan_id
from etpa_dist.inputs.notes import ZoneCount
from etpa_dist.islands.state import State
from etpa_dist.model.calls import shared_channel_factor
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.mission import mission_of
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.results.formats import FORMAT, require_known
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.solver.pads import is_held_up_at_a_depot, pads_setting
from etpa_dist.solver.provenance import provenance

Summary = dict[str, Any]

_KEPT: dict[str, Any] = {
    **dict.fromkeys(("run_id", "started_at", "scenario", "algorithm"), str),
    **dict.fromkeys(("users", "islands", "seed"), int),
    **dict.fromkeys(("assumptions", "warnings"), list),
    "tracking_uri": str | None,
    "lower_bound_j": int | float | None,
}
"""What a resumed run reads from its summary, with the types."""


def identity(scenario: Scenario, start: Layout | None = None) -> Summary:
    """What a run keeps when it is resumed."""
    optional = {"out_of_range": len(out_of_range(problem_of(scenario)))} if scenario.has_optional_users else {}
    return {
        "format": FORMAT,
        "run_id": uuid.uuid4().hex,
        "started_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "scenario": scenario.name,
        "users": len(scenario.users),
        **optional,
        **_of_site(scenario),
        "algorithm": scenario.search.algorithm,
        "islands": scenario.search.islands,
        "seed": scenario.search.seed,
        "assumptions": list(scenario.notes),
        "tracking_uri": None,
        **provenance(scenario, start),
    }


def _of_site(scenario: Scenario) -> Summary:
    site: Summary = {}
    for count in (note for note in scenario.notes if isinstance(note, ZoneCount)):
        site["zones"] = {"read": count.used + sum(count.ignored.values()), "used": count.used, "ignored": count.ignored}
    if terrain := scenario.terrain:
        site["ground_m"] = [float(np.nanmin(terrain.heights_m)), float(np.nanmax(terrain.heights_m))]
    return site


def stored_summary(folder: Path) -> Summary | None:
    """`None` if it is missing or damaged. That of a newer release is refused."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        return None
    require_known(summary["format"], folder / "summary.json")
    return summary if all(isinstance(summary.get(key, ...), kind) for key, kind in _KEPT.items()) else None


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numba", "numpy", "pyarrow", "ray", "scipy")}
    return {"etpa-dist": etpa_dist.__version__, "python": platform.python_version(), **libraries}


def of_plan(plan: Plan | None, bound_j: float | None) -> Summary:
    return {
        "energy_j": plan and plan.energy_j.total,
        "energy_parts_j": plan and plan.energy_j.as_dict(),
        "variable_energy_j": plan and plan.energy_j.variable,
        "lower_bound_j": bound_j,
        "gap": plan.cost_j / bound_j - 1 if plan and bound_j else None,
        "uavs": plan and plan.layout.routes,
        "hovers": plan and int((users_per_hover(plan.layout) > 0).sum()),
    }


def of_schedule(scenario: Scenario, plan: Plan | None) -> Summary:
    if not scenario.needs_schedule:
        return {}
    schedule = plan.schedule if plan else None
    problem = problem_of(scenario)
    queues = bool(plan and is_held_up_at_a_depot(problem, plan))
    return {
        "aircraft": schedule and len(schedule.days()),
        "completion_s": schedule and schedule.completion_s,
        "queues_at_depot": queues,
        "pads": pads_setting(problem) if queues else None,
    }


def of_skipped(scenario: Scenario, plan: Plan | None) -> Summary:
    if not scenario.has_optional_users:
        return {}
    return {"skipped": plan and int(plan.is_skipped.sum()), "skipped_j": plan and plan.skipped_j}


def of_radio(scenario: Scenario, plan: Plan | None) -> Summary:
    passes = {"passes": plan and len(plan.passes.user)} if scenario.radio.in_flight else {}
    return passes | {"shared_channel_factor": plan and shared_channel_factor(scenario, plan)}


def of_flight(scenario: Scenario, plan: Plan | None) -> Summary:
    uavs = mission_of(scenario, plan).uavs if plan else None
    winds_mps = uavs.wind_covered_mps if uavs else None
    left = uavs.battery_left if uavs else None
    return {
        "plan_id": plan and plan_id(scenario, plan),
        "battery_left_percent": None if left is None else (100 * left).round(4).tolist(),
        "farthest_m": uavs and uavs.farthest_m.round(2).tolist(),
        "length_m": uavs and float(uavs.length_m.sum()),
        "flight_parts_j": uavs and uavs.flight_j.totals(),
        "wind_covered_mps": None if winds_mps is None else float(winds_mps.min()),
    }


def of_search(state: State) -> Summary:
    tally = state.tally
    return {
        "mode": "islands" if state.dealer is None else "regions",
        "evaluations": sum(tally.evaluations),
        "epochs": tally.epochs,
        "search_seconds": tally.search_seconds,
        "wall_seconds": tally.wall_seconds,
        "coordinator_seconds": tally.coordinator_seconds,
        "critical_path_s": tally.critical_path_s,
        "bytes_per_epoch": tally.bytes // max(1, tally.epochs),
        "migrants_sent": tally.migrants_sent,
        "migrants_accepted": tally.migrants_accepted,
        "nodes": sorted(tally.nodes),
        "recoveries": tally.recoveries,
    }
