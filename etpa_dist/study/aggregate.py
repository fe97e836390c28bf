"""From a row a run to a row a cell."""

import math
import statistics
from collections.abc import Callable, Sequence
from functools import partial

from etpa_dist.results.measures import COST, measured, usual_measure
from etpa_dist.results.study_folder import Row, grouped, instance_of
from etpa_dist.study.statistics import RankSum, friedman, holm, rank_sum, rounded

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
_LEAST_SHARE_KEPT = 0.1

Score = Callable[[Row], float | None]


def cell_rows(
    runs: Sequence[Row], varied: Sequence[str], baseline: str | None, measure: str | None = None
) -> list[Row]:
    """Means are over the runs with a plan, whose number stands beside them. The tests rank all runs.

    Without a `measure`, each case is compared by what its runs minimise.
    """
    measures = {case: measure or usual_measure(group) for case, group in grouped(runs, lambda run: run["case"]).items()}
    samples = grouped(runs, lambda run: (run["case"], run["variant"]))
    cells = {key: _describe(sample, varied, measures[key[0]]) for key, sample in samples.items()}
    tests = {}
    for (case, variant), sample in samples.items():
        rivals = samples.get((case, baseline), []) if variant != baseline else []
        if test := _tested(rivals, sample, partial(measured, measure=measures[case])):
            tests[case, variant] = test
            cell = cells[case, variant]
            cell.update(p_value=test.p_value, effect=test.effect, baseline_is=test.verdict)
            if measures[case] in (COST, "energy_j"):
                _weigh_fleets(cells[case, baseline], cell, _tested(rivals, sample, _without_fixed_costs) or test)
    adjusted = holm([test.p_value for test in tests.values()]), holm([test.least_p for test in tests.values()])
    for (key, test), p_holm, least_p in zip(tests.items(), *adjusted, strict=True):
        cells[key].update(p_holm=p_holm, baseline_is_holm=test._replace(p_value=p_holm, least_p=least_p).verdict)
    _add_ranks(list(cells.values()), runs, measures)
    return list(cells.values())


def standing(runs: int, feasible: int, mean: float | None) -> tuple[float, float]:
    """Lower is better. A variant that finds a plan less often cannot be the best."""
    return 1 - feasible / runs, math.inf if mean is None else rounded(mean)


def _describe(sample: list[Row], varied: Sequence[str], measure: str) -> Row:
    """What differs between its pooled runs is left empty."""
    keys = ("case", "variant", "scenario", *varied, "users", "islands", "minimise", "objective_function")
    row = {
        key: sample[0].get(key) if all(run.get(key) == sample[0].get(key) for run in sample) else None for key in keys
    }
    row |= {"runs": len(sample), "instances": len({*map(instance_of, sample)}), "measure": measure}
    for status in ("feasible", "infeasible", "failed"):
        row[status] = sum(run["status"] == status for run in sample)
    row |= {name: _mean(_values(sample, column)) for name, column in _MEANS.items()}
    costs_j, values = _values(sample, COST), _values(sample, measure)
    row |= {"mean_j": _mean(costs_j), "std_j": _deviation(costs_j), "best_j": min(costs_j, default=None)}
    row |= {"measure_mean": _mean(values), "measure_std": _deviation(values)}
    row["completion_std_s"] = _deviation(_values(sample, "completion_s"))
    row["evaluations_per_s"] = row["evaluations"] / row["seconds"] if row["seconds"] else None
    return row


def _values(sample: list[Row], column: str) -> list[float]:
    return [value for run in sample if (value := measured(run, column)) is not None]


def _mean(values: list[float]) -> float | None:
    return statistics.fmean(values) if values else None


def _deviation(values: list[float]) -> float | None:
    return float(statistics.stdev(values)) if len(values) > 1 else None


def _tested(baseline: list[Row], other: list[Row], score: Score) -> RankSum | None:
    """On the instances that both have. `None` if there are none."""

    def scores(runs: list[Row]) -> list[float]:
        return [math.inf if (value := score(run)) is None else value for run in runs]

    first, second = grouped(baseline, instance_of), grouped(other, instance_of)
    shared = [(scores(first[instance]), scores(second[instance])) for instance in first if instance in second]
    return rank_sum(*shared) if shared else None


def _without_fixed_costs(run: Row) -> float | None:
    variable_j = measured(run, "variable_energy_j")
    return None if variable_j is None else variable_j + (run.get("skipped_j") or 0.0)


def _weigh_fleets(baseline: Row, cell: Row, without_fixed: RankSum) -> None:
    """Note whether the fixed cost of more UAVs is all that parts the two."""
    cell["baseline_is_variable"], cell["fleet_decides"] = without_fixed.verdict, False
    if None in (baseline["uavs"], cell["uavs"]) or cell["baseline_is"] == "similar":
        return
    total_j, uavs = cell["mean_j"] - baseline["mean_j"], cell["uavs"] - baseline["uavs"]
    kept_j = sum((cell[key] or 0) - (baseline[key] or 0) for key in ("variable_mean_j", "skipped_j"))
    if total_j * uavs > 0 and not math.isclose(kept_j, total_j):
        cell["fleet_decides"] = kept_j / total_j < _LEAST_SHARE_KEPT or without_fixed.verdict != cell["baseline_is"]


def _add_ranks(cells: list[Row], runs: Sequence[Row], measures: dict[str, str]) -> None:
    """Rank the variants by their means, on each problem that has them all.

    Several settings of the search on one problem count as one, or they would pass for independent evidence.
    """
    variants, scores = list(dict.fromkeys(cell["variant"] for cell in cells)), []
    for group in grouped(runs, lambda run: run.get("problem", run["case"])).values():
        samples, measure = grouped(group, lambda run: run["variant"]), measures[group[0]["case"]]
        if len(samples) == len(variants):
            values = {variant: _values(sample, measure) for variant, sample in samples.items()}
            standings = [standing(len(samples[name]), len(values[name]), _mean(values[name])) for name in variants]
            scores.append([sorted(standings).index(one) for one in standings])
    if len(variants) > 1 and len(scores) > 1:
        test = friedman(scores)
        for cell in cells:
            cell["mean_rank"] = test.mean_ranks[variants.index(cell["variant"])]
            cell.update(ranked_instances=len(scores), friedman_chi2=test.chi_squared, friedman_p=test.p_value)
