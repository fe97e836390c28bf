"""A study's results as tables of text, which every output format shows alike."""

from collections import Counter
from collections.abc import Sequence

from etpa_dist.results.study_folder import Row, grouped
from etpa_dist.study.headline import headline_table
from etpa_dist.study.markup import TextTable
from etpa_dist.wording import counted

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


def energy_tables(runs: Sequence[Row], cells: Sequence[Row], baseline: str | None, planned: int) -> list[TextTable]:
    """The tables that do not depend on the clock, the headline first."""
    headline = headline_table(cells, baseline)
    headline = headline._replace(note=headline.note + _mixed_builds(runs))
    if len(runs) < planned:
        headline = headline._replace(note=f"Unfinished: {len(runs)} of {planned} runs. {headline.note}")
    note = "Means are over the feasible runs. Variable energy leaves out the fixed cost of the UAVs."
    details = _DETAILS
    if any(cell["skipped_j"] for cell in cells):
        note += " Mean, deviation and best include the cost of skipped users."
    else:
        details = [column for column in details if column[1] != "skipped_j"]
    if baseline is not None:
        note += f" p and A12 are those of the first table. A12 is the chance that a run of {baseline} wins."
    note += _mixed_builds(runs)
    faults = [run for run in runs if run["status"] != "feasible"]
    return [headline, _listing("Details", note, cells, details), *([_faults(faults)] if faults else [])]


def timing_table(runs: Sequence[Row], cells: Sequence[Row]) -> TextTable:
    note = "Means over the feasible runs."
    if any(cell.get("speed_up") for cell in cells):
        note += " Speed-up is in evaluations a second, against the same cell with the fewest islands."
    if any(cell.get("simulated_speed_up") for cell in cells):
        note += (
            " The critical path is the time that a CPU for each island would take, with a network of 1 Gbit/s."
            " Simulated speed-up is along it, to the lowest energy that all those runs reach."
        )
    return _listing("Time", note + _mixed_builds(runs), cells, _TIMING)


def _mixed_builds(runs: Sequence[Row]) -> str:
    builds = Counter(run.get("build") or "an earlier release" for run in runs)
    if len(builds) < 2:
        return ""
    listed = ", ".join(f"{counted(count, 'run')} from {build}" for build, count in builds.items())
    return f" Builds of etpa-dist are mixed: {listed}. --rerun does them all with one."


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
