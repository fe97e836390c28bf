"""A run as MLflow shows it. Every run has the same names, so that runs compare."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from etpa_dist.results.tables import overall_curve
from etpa_dist.results.tracker import Dataset, Point, Record
from etpa_dist.scenario.scenario import Scenario, tables_of
from etpa_dist.scenario.values import dotted
from etpa_dist.wording import counted

_STATUS = {"running": "RUNNING", "finished": "FINISHED", "no_plan": "FINISHED", "interrupted": "KILLED"}
_METRICS = (
    *("energy_j", "variable_energy_j", "lower_bound_j", "gap", "uavs", "hovers", "aircraft", "completion_s"),
    *("objective", "skipped", "skipped_j", "evaluations", "search_seconds", "wall_seconds"),
)
_ARTIFACTS = ("plan.json", "plan.png", "summary.json", "scenario.toml", "users.csv", "skipped.csv", "terrain.asc")


def run_record(
    scenario: Scenario, summary: Mapping[str, Any], history: pa.Table, artifacts: Sequence[Path] = ()
) -> Record:
    metrics = {name: summary[name] for name in _METRICS if summary.get(name) is not None}
    metrics |= {f"{part}_j": joules for part, joules in (summary["energy_parts_j"] or {}).items() if part != "total"}
    began = datetime.fromisoformat(summary["started_at"]).timestamp()
    status, code = summary["status"], summary.get("code", {})
    tags = {
        "etpa.version": summary["versions"]["etpa-dist"],
        "etpa.build": code.get("build"),
        "etpa.status": status,
        "outcome": {"finished": "feasible", "no_plan": "infeasible"}.get(status, status),
        "mlflow.source.git.commit": code.get("commit"),
    }
    return scenario_record(replace(scenario, source=summary.get("source", scenario.source)))._replace(
        key=summary["run_id"],
        # MLflow shows little more than a name's beginning, so that holds what most often differs.
        name=f"{summary['algorithm']} users={summary['users']} s{summary['seed']} {scenario.name}",
        status=_STATUS.get(status, "FAILED"),
        metrics={} if status == "running" else metrics,
        curves=_curves(history, began, summary["islands"]),
        span=(began, began + summary["wall_seconds"]),
        artifacts=artifacts,
        tags={key: tag for key, tag in tags.items() if tag},
    )


def scenario_record(scenario: Scenario) -> Record:
    """The settings and the input, which is all there is of a run that never began."""
    users, digest = len(scenario.users), users_digest(scenario)
    params = {"scenario": scenario.name, "users.count": users, "users.digest": digest}
    params |= {"users.cycles_per_bit": scenario.cycles_per_bit, **scenario.source, **dotted(tables_of(scenario))}
    source = str(scenario.source.get("users.file", scenario.name))
    dataset = Dataset(f"{scenario.name}, {counted(users, 'user')}", digest, source, users)
    shown = {key: "none" if value is None else value for key, value in params.items()}
    return Record("", "", params=shown, dataset=dataset)


def artifacts_in(folder: Path) -> list[Path]:
    return [folder / name for name in _ARTIFACTS if (folder / name).exists()]


def users_digest(scenario: Scenario) -> str:
    users = scenario.users
    digest = hashlib.sha256(json.dumps([*users.ids]).encode())
    for column in (users.xy_m, users.data_mbit, users.megacycles, users.reach_m, users.skip_cost_j):
        digest.update(b"-" if column is None else np.asarray(column, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _curves(history: pa.Table, began: float, islands: int) -> dict[str, list[Point]]:
    """The step is the evaluations of all islands together."""
    curves: dict[str, list[Point]] = {}
    for row in overall_curve(history).to_pylist():
        point = row["total_evaluations"], row["overall_energy_j"], began + row["seconds"]
        curves.setdefault("best_energy_j", []).append(point)
        if row.get("objective") is not None:
            curves.setdefault("best_objective", []).append((point[0], row["objective"], point[2]))
    if islands == 1:
        return curves
    for row in history.select(["island", "total_evaluations", "best_energy_j", "seconds"]).drop_null().to_pylist():
        point = row["total_evaluations"], row["best_energy_j"], began + row["seconds"]
        curves.setdefault(f"islands/{row['island']}_best_energy_j", []).append(point)
    return curves
