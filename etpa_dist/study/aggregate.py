"""From a row a run to a row a cell."""

import math
import statistics
from collections.abc import Sequence
from operator import itemgetter

from etpa_dist.results.study_folder import Row, cost_j, grouped
from etpa_dist.study.statistics import holm, rank_sum

_MEANS = {
    "skipped_j": "skipped_j",
    "completion_s": "completion_s",
    "variable_mean_j": "variable_energy_j",
    "uavs": "uavs",
    "bound_gap": "bound_gap",
    "reference_gap": "reference_gap",
    "cpus": "cpus",
    "evaluations": "evaluations",
    "seconds": "seconds",
    "critical_path_s": "critical_path_s",
}


def cell_rows(runs: Sequence[Row], varied: Sequence[str], baseline: str | None) -> list[Row]:
    """Means are over the runs with a plan, whose number stands beside them. The tests rank all runs."""
    samples = grouped(runs, lambda run: (run["case"], run["variant"]))
    cells = {key: _describe(sample, varied) for key, sample in samples.items()}
    tests = {
        (case, variant): rank_sum(*_ranked(samples[case, baseline], sample))
        for (case, variant), sample in samples.items()
        if variant != baseline and (case, baseline) in samples
    }
    adjusted = holm([test.p_value for test in tests.values()]) if tests else []
    for (key, test), p_holm in zip(tests.items(), adjusted, strict=True):
        cells[key].update(p_value=test.p_value, p_holm=p_holm, effect=test.effect)
        cells[key].update(baseline_is=test.verdict(test.p_value), baseline_is_holm=test.verdict(p_holm))
    return list(cells.values())


def _describe(sample: list[Row], varied: Sequence[str]) -> Row:
    row = {key: sample[0][key] for key in ("case", "variant", "scenario", *varied, "users", "islands")}
    row["minimise"] = sample[0].get("minimise")
    row["runs"] = len(sample)
    for status in ("feasible", "infeasible", "failed"):
        row[status] = sum(run["status"] == status for run in sample)
    feasible = [run for run in sample if run["status"] == "feasible"]
    for name, column in _MEANS.items():
        values = [run[column] for run in feasible if run.get(column) is not None]
        row[name] = statistics.fmean(values) if values else None
    costs_j, days_s = list(map(cost_j, feasible)), [run["completion_s"] for run in feasible if run.get("completion_s")]
    row["mean_j"] = statistics.fmean(costs_j) if costs_j else None
    row["std_j"] = statistics.stdev(costs_j) if len(costs_j) > 1 else None
    row["best_j"] = min(costs_j, default=None)
    row["completion_std_s"] = statistics.stdev(days_s) if len(days_s) > 1 else None
    row["evaluations_per_s"] = row["evaluations"] / row["seconds"] if row["seconds"] else None
    return row


def _ranked(*samples: list[Row]) -> list[list[float]]:
    """What each run is ranked by: its completion where all minimise time, and otherwise its cost."""
    by_time = all(sample[0].get("minimise") == "time" for sample in samples)
    score = itemgetter("completion_s") if by_time else cost_j
    return [[score(run) if run["status"] == "feasible" else math.inf for run in sample] for sample in samples]
