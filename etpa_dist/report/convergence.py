"""The convergence charts of a study."""

import numpy as np
import pyarrow as pa

from etpa_dist.arrays import Floats
from etpa_dist.report.chart import Chart, Series
from etpa_dist.report.study_cells import Cells, key_of, slug
from etpa_dist.report.style import energy_unit
from etpa_dist.results.study_folder import Row, grouped

_CURVE_POINTS = 200
_NOTE = "Median over all seeds, with the middle half shaded. A curve starts when half the runs have a plan."

Steps = tuple[list[float], list[float]]
"""One run's times, and its best value at each."""


def convergence_charts(manifest: Row, history: pa.Table, statistics: pa.Table) -> list[Chart]:
    """One chart for each case, and where islands vary another against the critical path."""
    cells = Cells(manifest, statistics.to_pylist())
    clock, x_label = ("seconds", "seconds of search") if manifest["timed"] else ("evaluations", "evaluations")
    charts = _curves(cells, history, clock, x_label)
    if "search.islands" in manifest["varied"] and "critical_path_s" in history.column_names:
        known = history.filter(history["critical_path_s"].is_valid())
        simulated = _curves(cells, known, "critical_path_s", "critical path (simulated seconds)")
        charts += [
            chart._replace(name=f"{chart.name}-critical-path", title=f"{chart.title}, a CPU an island", log_x=True)
            for chart in simulated
        ]
    return charts


def _curves(cells: Cells, history: pa.Table, clock: str, x_label: str) -> list[Chart]:
    lists = [(column, "list") for column in (clock, "best_energy_j", "objective") if column in history.column_names]
    runs = grouped(history.group_by(["case", "variant", "run"], use_threads=False).aggregate(lists).to_pylist(), key_of)
    charts = []
    for number, (case, variants) in enumerate(grouped(cells.all, lambda cell: cell["case"]).items(), 1):
        found = [run for cell in variants for run in runs.get(key_of(cell), [])]
        if not found:
            continue
        scale, unit = energy_unit(min(run["best_energy_j_list"][-1] for run in found))
        column, y_label = "best_energy_j_list", f"best energy ({unit})"
        if variants[0].get("measure") == "objective":
            scale, column, y_label = 1.0, "objective_list", "best objective"
        series = []
        for cell in variants:
            steps = [(run[f"{clock}_list"], run[column]) for run in runs.get(key_of(cell), [])]
            series.append(_median_curve(cells.variant(cell), steps, cell["runs"], scale))
        charts.append(Chart(f"convergence-{number}-{slug(case)}".strip("-"), case, _NOTE, x_label, y_label, series))
    return charts


def _median_curve(label: str, curves: list[Steps], runs: int, scale: float) -> Series:
    """A run counts as infinitely bad for as long as it has no plan."""
    x = np.linspace(0, max((max(times) for times, _ in curves), default=0), _CURVE_POINTS)
    x = np.union1d(x, [times[0] for times, _ in curves])
    best = np.full((max(runs, len(curves), 1), len(x)), np.inf)
    for row, (times, values) in enumerate(curves):
        best[row] = np.array([np.inf, *values], float)[np.searchsorted(times, x, "right")]
    low, median, high = (_quantile(np.sort(best / scale, axis=0), share) for share in (0.25, 0.5, 0.75))
    return Series(label, x, median, (low, high))


def _quantile(ordered: Floats, share: float) -> Floats:
    """NumPy's default quantile of sorted columns, or NaN where it touches infinity."""
    position = share * (len(ordered) - 1)
    below, above = np.where(np.isinf(ordered), np.nan, ordered)[[int(position), int(np.ceil(position))]]
    return below + (above - below) * (position % 1)
