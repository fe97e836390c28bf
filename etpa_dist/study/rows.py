"""The rows and columns of a study's Arrow tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from etpa_dist.model.detailed_plan import detailed
from etpa_dist.model.problem import problem_of
from etpa_dist.results.folder import RunFolder
from etpa_dist.results.study_folder import Row
from etpa_dist.results.tables import overall_curve
from etpa_dist.study.definition import as_text
from etpa_dist.study.grid import Run
from etpa_dist.study.store import Finished

Columns = dict[str, pa.DataType]

_MOST_CURVE_POINTS = 200
_FROM_SUMMARY = {
    **{name: name for name in ("energy_j", "variable_energy_j", "lower_bound_j", "uavs", "evaluations")},
    **{name: name for name in ("completion_s", "objective", "hovers", "length_m")},
    "bound_gap": "gap",
    "seconds": "search_seconds",
    "wall_seconds": "wall_seconds",
    "critical_path_s": "critical_path_s",
}
_FROM_HISTORY = {
    "evaluations": "total_evaluations",
    "seconds": "seconds",
    "best_energy_j": "overall_energy_j",
    "critical_path_s": "critical_path_s",
    "objective": "objective",
}


def _typed(kind: pa.DataType, names: str) -> Columns:
    return dict.fromkeys(names.split(), kind)


LABELS = _typed(pa.string(), "case variant scenario")
RUN_COLUMNS = {
    **_typed(pa.int64(), "users islands seed"),
    **_typed(pa.string(), "run status error minimise"),
    **_typed(pa.float64(), "energy_j variable_energy_j flight_j hover_j fixed_j users_j completion_s skipped_j"),
    **_typed(pa.float64(), "lower_bound_j bound_gap reference_j reference_gap seconds wall_seconds critical_path_s"),
    **_typed(pa.int64(), "uavs evaluations cpus hovers skipped"),
    **_typed(pa.float64(), "objective cost_j uav_energy_j user_energy_j length_m"),
    **_typed(pa.string(), "objective_function instance build"),
}
ENERGY_COLUMNS = {
    **_typed(pa.int64(), "users islands runs feasible infeasible failed"),
    **_typed(pa.float64(), "mean_j std_j best_j variable_mean_j uavs bound_gap reference_gap p_value p_holm effect"),
    **_typed(pa.string(), "baseline_is baseline_is_holm"),
    **_typed(pa.float64(), "skipped_j completion_s completion_std_s"),
    **_typed(pa.string(), "measure baseline_is_variable"),
    **_typed(pa.bool_(), "fleet_decides"),
    **_typed(pa.float64(), "measure_mean measure_std mean_rank friedman_chi2 friedman_p"),
    **_typed(pa.int64(), "instances ranked_instances"),
}
TIMING_COLUMNS = {
    **_typed(pa.float64(), "cpus seconds evaluations evaluations_per_s speed_up"),
    **_typed(pa.float64(), "critical_path_s target_j to_target_s simulated_speed_up"),
}
CURVE_COLUMNS = {
    **_typed(pa.string(), "run case variant"),
    **_typed(pa.int64(), "seed evaluations"),
    **_typed(pa.float64(), "seconds best_energy_j critical_path_s objective"),
}


def varied_columns(vary: Mapping[str, Sequence[Any]]) -> Columns:
    """Numbers stay numbers, unless a key mixes them with words such as "none"."""
    return {key: _common_type({*map(type, values)}) for key, values in vary.items()}


def run_row(run: Run, finished: Finished, varied: Columns, reference_j: float | None) -> Row:
    cell, summary, objective = run.cell, finished.summary, run.cell.scenario.objective
    row: Row = {"case": cell.case, "variant": cell.variant, "scenario": cell.scenario_name}
    row |= {"instance": cell.instance, "problem": cell.problem}
    row |= {key: as_text(value) if varied[key] == pa.string() else value for key, value in cell.values.items()}
    row |= {"users": len(cell.scenario.users), "islands": cell.islands, "seed": run.seed, "run": run.name}
    row |= {"status": finished.status, "error": finished.error, "cpus": finished.cpus, "build": finished.build}
    row |= {"minimise": objective.minimise or "energy", "objective_function": objective.function}
    row |= {name: summary.get(key) for name, key in _FROM_SUMMARY.items()} | {"reference_j": reference_j}
    if not summary:
        return row
    row |= {f"{part}_j": joules for part, joules in summary["energy_parts_j"].items()}
    row |= {"skipped": summary.get("skipped", 0), "skipped_j": summary.get("skipped_j", 0.0)}
    row |= {"cost_j": row["energy_j"] + row["skipped_j"], "uav_energy_j": row["energy_j"] - row["users_j"]}
    row["user_energy_j"] = row["users_j"] / objective.user_energy_weight if objective.user_energy_weight else None
    return row | {"reference_gap": row["cost_j"] / reference_j - 1 if reference_j else None}


def from_plan(run: Run, folder: RunFolder) -> Row:
    """What a summary lacks where there is no schedule, or the users' energy has no weight."""
    plan = detailed(problem_of(run.scenario), folder.plan(run.scenario))
    return {"completion_s": float(np.nanmax(plan.landed_at_s)), "user_energy_j": float(np.nansum(plan.user_energy_j))}


def curve_rows(run: Run, history: pa.Table) -> list[Row]:
    """The best energy over all islands, at the end of each epoch that has one."""
    ends = overall_curve(history).to_pylist()
    kept = np.linspace(0, len(ends) - 1, min(len(ends), _MOST_CURVE_POINTS)).round().astype(int)
    labels = {"run": run.name, "case": run.cell.case, "variant": run.cell.variant, "seed": run.seed}
    return [labels | {name: ends[at].get(column) for name, column in _FROM_HISTORY.items()} for at in kept]


def _common_type(kinds: set[type]) -> pa.DataType:
    if kinds == {bool}:
        return pa.bool_()
    if kinds == {int}:
        return pa.int64()
    return pa.float64() if kinds <= {int, float} else pa.string()
