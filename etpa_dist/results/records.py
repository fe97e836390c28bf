"""A run as MLflow shows it. Every run has the same names, so that runs compare."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from etpa_dist.results.tables import overall_curve
from etpa_dist.results.tracker import Point, Record
from etpa_dist.scenario.scenario import Scenario, tables_of
from etpa_dist.scenario.values import dotted

_STATUS = {"running": "RUNNING", "finished": "FINISHED", "interrupted": "KILLED"}
_METRICS = (
    *("energy_j", "variable_energy_j", "lower_bound_j", "gap", "uavs", "hovers", "aircraft", "completion_s"),
    *("skipped", "skipped_j", "evaluations", "search_seconds", "wall_seconds"),
)
_ARTIFACTS = ("plan.json", "plan.png", "summary.json", "scenario.toml", "users.csv", "skipped.csv", "terrain.asc")


def run_record(
    scenario: Scenario, summary: Mapping[str, Any], history: pa.Table, artifacts: Sequence[Path] = ()
) -> Record:
    metrics = {name: summary[name] for name in _METRICS if summary.get(name) is not None}
    metrics |= {f"{part}_j": joules for part, joules in (summary["energy_parts_j"] or {}).items() if part != "total"}
    return Record(
        key=summary["run_id"],
        name=f"{scenario.name} {summary['algorithm']} seed {summary['seed']}",
        status=_STATUS.get(summary["status"], "FAILED"),
        params=dict(scenario_params(scenario)),
        metrics={} if summary["status"] == "running" else metrics,
        curves=_curves(history, datetime.fromisoformat(summary["started_at"]).timestamp()),
        artifacts=artifacts,
        tags={"etpa.version": summary["versions"]["etpa-dist"], "etpa.status": summary["status"]},
    )


def artifacts_in(folder: Path) -> list[Path]:
    return [folder / name for name in _ARTIFACTS if (folder / name).exists()]


def scenario_params(scenario: Scenario) -> Iterator[tuple[str, object]]:
    yield "scenario", scenario.name
    yield "users.count", len(scenario.users)
    yield "users.cycles_per_bit", scenario.cycles_per_bit
    for key, value in dotted(tables_of(scenario)).items():
        yield key, "none" if value is None else value


def users_digest(scenario: Scenario) -> str:
    users = scenario.users
    digest = hashlib.sha256(json.dumps([*users.ids]).encode())
    for column in (users.xy_m, users.data_mbit, users.megacycles, users.reach_m, users.skip_cost_j):
        digest.update(b"-" if column is None else np.asarray(column, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _curves(history: pa.Table, began: float) -> dict[str, list[Point]]:
    """The step is the evaluations of all islands together."""
    curves: dict[str, list[Point]] = {}
    for row in overall_curve(history).to_pylist():
        point = row["total_evaluations"], row["overall_energy_j"], began + row["seconds"]
        curves.setdefault("best_energy_j", []).append(point)
    for row in history.select(["island", "total_evaluations", "best_energy_j", "seconds"]).drop_null().to_pylist():
        point = row["total_evaluations"], row["best_energy_j"], began + row["seconds"]
        curves.setdefault(f"islands/{row['island']}_best_energy_j", []).append(point)
    return curves
