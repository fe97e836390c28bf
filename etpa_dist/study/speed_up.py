"""What more islands gain: in evaluations a second as measured, and in time to one energy as simulated."""

import statistics
from collections.abc import Sequence

import pyarrow as pa

from etpa_dist.results.study_folder import Row, grouped

_ISLANDS = "search.islands"


def add_speed_ups(cells: Sequence[Row], curves: pa.Table, varied: Sequence[str]) -> None:
    """Compare the cells that differ in their islands alone with the one that has the fewest."""
    if _ISLANDS not in varied:
        return
    keys = [key for key in ("scenario", *varied) if key != _ISLANDS]
    points = grouped(curves.to_pylist(), lambda point: (point["case"], point["variant"]))
    known = (cell for cell in cells if cell["evaluations_per_s"] and cell["islands"])
    measured = sorted(known, key=lambda cell: cell["islands"])
    for line in grouped(measured, lambda cell: repr([cell[key] for key in keys])).values():
        for cell in line:
            cell["speed_up"] = cell["evaluations_per_s"] / line[0]["evaluations_per_s"]
        runs = [_runs_with_a_path(points.get((cell["case"], cell["variant"]), [])) for cell in line]
        if all(runs):
            _add_simulated(line, runs)


def _runs_with_a_path(points: list[Row]) -> list[list[Row]]:
    """Each run's curve. Runs of the first release have no critical path."""
    timed = (point for point in points if point["critical_path_s"] is not None)
    return list(grouped(timed, lambda point: point["run"]).values())


def _add_simulated(line: list[Row], runs: list[list[list[Row]]]) -> None:
    # The lowest energy that every run reaches, so that no time has to be guessed.
    target_j = max(curve[-1]["best_energy_j"] for curves in runs for curve in curves)
    for cell, curves in zip(line, runs, strict=True):
        cell["target_j"] = target_j
        cell["to_target_s"] = statistics.fmean(_seconds_to(target_j, curve) for curve in curves)
        if cell["to_target_s"]:
            cell["simulated_speed_up"] = line[0]["to_target_s"] / cell["to_target_s"]


def _seconds_to(target_j: float, curve: list[Row]) -> float:
    return next(point["critical_path_s"] for point in curve if point["best_energy_j"] <= target_j)
