"""A study's results as tables of text, which every output format shows alike."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from etpa_dist.results.study_folder import Row, grouped
from etpa_dist.study.statistics import LEVEL

SIGNS = {"better": "↑", "worse": "↓", "similar": "≈"}
_MOST_FAULTS_LISTED = 100

# Heading, column and format.
_DETAILS = [
    ("runs", "runs", "d"),
    ("feasible", "feasible", "d"),
    ("mean J", "mean_j", ",.1f"),
    ("deviation J", "std_j", ",.1f"),
    ("best J", "best_j", ",.1f"),
    ("variable J", "variable_mean_j", ",.1f"),
    ("skipped J", "skipped_j", ",.1f"),
    ("completion s", "completion_s", ",.1f"),
    ("UAVs", "uavs", ".4g"),
    ("gap to reference", "reference_gap", "+.2%"),
    ("gap to bound", "bound_gap", "+.2%"),
    ("p", "p_value", ".3g"),
    ("Holm p", "p_holm", ".3g"),
    ("A12", "effect", ".2f"),
]
_TIMING = [
    ("CPUs", "cpus", ".4g"),
    ("search s", "seconds", ".2f"),
    ("evaluations", "evaluations", ",.0f"),
    ("evaluations/s", "evaluations_per_s", ",.0f"),
    ("speed-up", "speed_up", ".2f"),
    ("critical path s", "critical_path_s", ".2f"),
    ("target J", "target_j", ",.0f"),
    ("s to target", "to_target_s", ".2f"),
    ("simulated speed-up", "simulated_speed_up", ".2f"),
]


class TextTable(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]


def energy_tables(runs: Sequence[Row], cells: Sequence[Row], baseline: str | None, planned: int) -> list[TextTable]:
    """The tables that do not depend on the clock, the headline first."""
    headline = _headline(cells, baseline)
    if len(runs) < planned:
        headline = headline._replace(note=f"Unfinished: {len(runs)} of {planned} runs. {headline.note}")
    note = "Means are over the feasible runs. Variable energy leaves out the fixed cost of the UAVs."
    details = _DETAILS
    if any(cell["skipped_j"] for cell in cells):
        note += " Mean, deviation and best include the cost of skipped users."
    else:
        details = [column for column in details if column[1] != "skipped_j"]
    if baseline is not None:
        wins = "ends sooner" if _is_by_time(cells) else "needs less energy"
        note += f" A12 is the chance that a run of {baseline} {wins} than one of the variant."
    faults = [run for run in runs if run["status"] != "feasible"]
    return [headline, _listing("Details", note, cells, details), *([_faults(faults)] if faults else [])]


def timing_table(cells: Sequence[Row]) -> TextTable:
    note = "Means over the feasible runs."
    if any(cell.get("speed_up") for cell in cells):
        note += " Speed-up is in evaluations a second, against the same cell with the fewest islands."
    if any(cell.get("simulated_speed_up") for cell in cells):
        note += (
            " The critical path is the time that a CPU for each island would take, with nothing lost on the network."
            " Simulated speed-up is along it, to the lowest energy that all those runs reach."
        )
    return _listing("Time", note, cells, _TIMING)


def _headline(cells: Sequence[Row], baseline: str | None) -> TextTable:
    """The paper's form: a row a case, a column a variant, and the tally below."""
    variants = grouped(cells, lambda cell: cell["variant"])
    title, mean, deviation = "Total energy in joules", "mean_j", "std_j"
    if _is_by_time(cells):
        title, mean, deviation = "Completion time in seconds", "completion_s", "completion_std_s"
    elif any(cell["skipped_j"] for cell in cells):
        title = "Total energy and the cost of skipped users, in joules"
    rows = []
    for case, members in grouped(cells, lambda cell: cell["case"]).items():
        entries = {cell["variant"]: _entry(cell, cell[mean], cell[deviation]) for cell in members}
        rows.append([case, *(entries.get(variant, "") for variant in variants)])
    note = "Mean (standard deviation)."
    if any(cell.get("baseline_is") for cell in cells):
        note += (
            f" ↑, ↓ and ≈ say that {baseline} is better than, worse than or similar to that variant,"
            f" by Wilcoxon's rank-sum test at {LEVEL}."
        )
        for label, column in (("↑/↓/≈", "baseline_is"), ("↑/↓/≈ after Holm", "baseline_is_holm")):
            rows.append([label, *(_tally(members, column) for members in variants.values())])
    if any(cell["feasible"] < cell["runs"] for cell in cells):
        note += " Runs without a plan are counted in brackets: they are not in the mean, and rank last in a test."
    unnamed = "time" if _is_by_time(cells) else "energy"
    return TextTable(title, note, ["case", *(name or unnamed for name in variants)], rows)


def _is_by_time(cells: Sequence[Row]) -> bool:
    return {cell["minimise"] for cell in cells} == {"time"}


def _entry(cell: Row, mean: float | None, deviation: float | None) -> str:
    parts = ["no plan" if mean is None else f"{mean:.4e}"]
    if deviation is not None:
        parts.append(f"({deviation:.2e})")
    if cell.get("baseline_is"):
        parts.append(SIGNS[cell["baseline_is"]])
    parts += [f"[{cell[status]} of {cell['runs']} {status}]" for status in ("infeasible", "failed") if cell[status]]
    return " ".join(parts)


def _tally(cells: Sequence[Row], column: str) -> str:
    counts = Counter(cell[column] for cell in cells if cell.get(column))
    return "/".join(str(counts[verdict]) for verdict in SIGNS) if counts else ""


def _listing(title: str, note: str, cells: Sequence[Row], columns: list[tuple[str, str, str]]) -> TextTable:
    columns = [("case", "case", ""), ("variant", "variant", ""), *columns]
    filled = [column for column in columns if any(cell.get(column[1]) not in (None, "") for cell in cells)]
    rows = [["" if cell.get(key) is None else format(cell[key], form) for _, key, form in filled] for cell in cells]
    return TextTable(title, note, [heading for heading, _, _ in filled], rows)


def _faults(runs: Sequence[Row]) -> TextTable:
    """One row for all seeds of a cell that ended alike."""
    groups = grouped(runs, lambda run: (run["case"], run["variant"], run["status"], run["error"]))
    rows = [[*key[:3], ", ".join(str(run["seed"]) for run in group), key[3]] for key, group in groups.items()]
    note = "Running the study again retries those that failed."
    if len(rows) > _MOST_FAULTS_LISTED:
        note += f" Only the first {_MOST_FAULTS_LISTED} rows are shown: runs.arrow has all."
    header = ["case", "variant", "status", "seeds", "cause"]
    return TextTable("Runs without a plan", note, header, rows[:_MOST_FAULTS_LISTED])
