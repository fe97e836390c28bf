"""Solve scenarios one at a time, and print each plan's gap to the reference.csv in the scenario's folder."""

import argparse
import csv
import re
import statistics
import sys
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import Measurement, is_sound, parse_arguments, print_table, shared_options, verdict

from etpa_dist import load_scenario
from etpa_dist.model.problem import problem_of

HEADER = ["scenario", "seed", "found", "reference", "gap", "variable gap", "UAVs"]
HEADER += ["search s", "wall s", "peak MB", "plan"]
SUMMARY = ["set", "scenarios", "time limit", "mean gap", "worst run", "each scenario"]
MEASURES = ("energy_j", "completion_s", "served_j")
"""A reference.csv has one of these columns. The last is the skip costs of the users served, so more is better."""


class Reference(NamedTuple):
    scenario: Path
    measure: str
    value: float
    variable_j: float | None
    """Unknown where UAVs have a fixed cost and the reference does not say how many it flies."""


Run = tuple[Reference, int, Measurement]


def references_in(path: Path, names: list[str] | None) -> list[Reference]:
    """Those of a folder's scenarios, or that of one scenario file."""
    folder = path if path.is_dir() else path.parent
    with (folder / "reference.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if path.is_dir() or row["scenario"] == path.stem]
    if not rows:
        sys.exit(f"{folder / 'reference.csv'} has no row for {path}")
    return [_reference(folder, row) for row in rows if not names or row["scenario"] in names]


def _reference(folder: Path, row: dict[str, str]) -> Reference:
    scenario, measure = folder / f"{row['scenario']}.toml", next(name for name in MEASURES if name in row)
    reference = Reference(scenario, measure, float(row[measure]), None)
    if measure != "energy_j":
        return reference
    fixed_cost_j = tomllib.loads(scenario.read_text()).get("uav", {}).get("fixed_cost_j")
    if fixed_cost_j == 0:
        return reference._replace(variable_j=reference.value)
    uavs = re.search(r"(\d+) UAV", row.get("source", ""))
    return reference._replace(
        variable_j=reference.value - fixed_cost_j * int(uavs[1]) if uavs and fixed_cost_j else None
    )


def measured(reference: Reference, summary: dict[str, Any]) -> float:
    if reference.measure != "served_j":
        return summary[reference.measure]
    skip_j = problem_of(load_scenario(reference.scenario)).skip_j
    return skip_j[np.isfinite(skip_j)].sum() - summary["skipped_j"]


def gaps(reference: Reference, row: Measurement) -> tuple[float | None, float | None]:
    """The gap in the reference's measure and in variable energy. Above 0 is worse."""
    if not is_sound(row):
        return None, None
    summary = row["summary"]
    variable = summary["variable_energy_j"] / reference.variable_j - 1 if reference.variable_j else None
    gap = measured(reference, summary) / reference.value - 1
    return -gap if reference.measure == "served_j" else gap, variable


def table_row(reference: Reference, seed: int, row: Measurement) -> list[object]:
    summary = row["summary"]
    found: list[object] = [""] * 6
    if summary:
        values = [f"{value:,.1f}" for value in (measured(reference, summary), reference.value)]
        found = [*values, *map(percent, gaps(reference, row)), summary["uavs"], f"{summary['search_seconds']:.1f}"]
    return [reference.scenario.stem, seed, *found, f"{row['wall_s']:.1f}", f"{row['peak_mb']:.0f}", verdict(row)]


def total_rows(all_gaps: list[tuple[float | None, float | None]]) -> list[list[object]]:
    """Mean and worst. They are left blank when a run has no gap, which would otherwise be averaged away."""
    columns = [list(column) for column in zip(*all_gaps, strict=True)]
    return [
        [f"**{name}**", "", "", "", *("" if None in column else percent(total(column)) for column in columns)]
        for name, total in (("mean", statistics.fmean), ("worst", max))
    ]


def gaps_by_scenario(runs: list[Run], is_variable: bool) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for reference, _, row in runs:
        if (gap := gaps(reference, row)[is_variable]) is None:
            sys.exit(f"{row['command']} has no gap: {verdict(row)}")
        found.setdefault(reference.scenario.stem, []).append(gap)
    return found


def summary_row(found: dict[str, list[float]], options: argparse.Namespace) -> list[object]:
    """The gaps of all scenarios in one row, for the manual."""
    every = [gap for of_scenario in found.values() for gap in of_scenario]
    each = ", ".join(f"{name} {percent(statistics.fmean(its))}" for name, its in found.items())
    totals = map(percent, (statistics.fmean(every), max(every)))
    return [" and ".join(path.name for path in options.paths), len(found), f"{options.time_limit:g} s", *totals, each]


def percent(gap: float | None) -> str:
    return "" if gap is None else f"{gap:+z.2%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, parents=[shared_options()])
    parser.add_argument("paths", nargs="+", type=Path, help="folders, or scenario files")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these scenarios of the folders")
    parser.add_argument("--islands", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--summary", action="store_true", help="one row for all runs")
    parser.add_argument("--variable", action="store_true", help="that row's gaps are in variable energy")
    options, bench = parse_arguments(parser)
    try:
        references = [reference for path in options.paths for reference in references_in(path, options.only)]
    except OSError as error:
        parser.error(str(error))
    if unknown := set(options.only or ()) - {reference.scenario.stem for reference in references}:
        parser.error(f"no reference for {', '.join(sorted(unknown))}")

    flags = ["--islands", options.islands, "--time-limit", f"{options.time_limit:g}"]
    runs = [
        (reference, seed, bench.solve(str(reference.scenario), *flags, "--seed", seed))
        for reference in references
        for seed in options.seeds
    ]
    if options.summary:
        print_table(SUMMARY, [summary_row(gaps_by_scenario(runs, options.variable), options)])
    else:
        totals = total_rows([gaps(reference, row) for reference, _, row in runs])
        print_table(HEADER, [*(table_row(*run) for run in runs), *totals])
    sys.exit(not all(is_sound(row) for _, _, row in runs))


if __name__ == "__main__":
    main()
