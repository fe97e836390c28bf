"""From a row a run to a row a cell."""

import math
import statistics
from collections.abc import Sequence

from etpa_dist.results.study_folder import Row, grouped
from etpa_dist.study.statistics import holm, rank_sum

_MEANS = {
    "mean_j": "energy_j",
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
        (case, variant): rank_sum(_energies(samples[case, baseline]), _energies(sample))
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
    row["runs"] = len(sample)
    for status in ("feasible", "infeasible", "failed"):
        row[status] = sum(run["status"] == status for run in sample)
    feasible = [run for run in sample if run["status"] == "feasible"]
    for name, column in _MEANS.items():
        values = [run[column] for run in feasible if run.get(column) is not None]
        row[name] = statistics.fmean(values) if values else None
    energies = _energies(feasible)
    row["std_j"] = statistics.stdev(energies) if len(energies) > 1 else None
    row["best_j"] = min(energies, default=None)
    row["evaluations_per_s"] = row["evaluations"] / row["seconds"] if row["seconds"] else None
    return row


def _energies(sample: list[Row]) -> list[float]:
    return [run["energy_j"] if run["status"] == "feasible" else math.inf for run in sample]
