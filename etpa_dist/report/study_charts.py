"""Which charts a study gets, and the numbers in them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from etpa_dist.arrays import Floats
from etpa_dist.report.chart import Chart, Series
from etpa_dist.report.style import energy_unit
from etpa_dist.results.study_folder import Row, cost_j, grouped
from etpa_dist.wording import counted

_CURVE_POINTS = 200
_WIDE = 20
"""An axis whose values differ by more than this factor is logarithmic."""
_KEYS = {"users": "users.count", "islands": "search.islands"}
_SPEED_UPS = {
    "speed_up": ("Speed-up", "Evaluations per second, over those of the same case with the fewest islands."),
    "simulated_speed_up": (
        "Simulated speed-up",
        "How much sooner than the fewest islands these reach one energy, had each a CPU and the network cost nothing.",
    ),
}


def comparison_charts(manifest: Row, runs: pa.Table, statistics: pa.Table) -> list[Chart]:
    """All cases side by side, then energy against completion, users and islands, where those vary."""
    cells, by_cell = statistics.to_pylist(), grouped(runs.to_pylist(), _cell)
    if not any(cell["feasible"] for cell in cells):
        return []
    charts = [_overview(cells, by_cell, manifest["compare"]), *_trade_off(cells, by_cell, manifest["varied"])]
    for column in _KEYS:
        lines = _lines(cells, column, manifest["varied"])
        charts += _against(column, lines, by_cell) if lines else []
    return [chart._replace(note=chart.note + _left_out(cells)) for chart in charts]


def convergence_charts(manifest: Row, history: pa.Table, statistics: pa.Table) -> list[Chart]:
    """One chart for each case, and where islands vary another against the critical path."""
    clock, x_label = ("seconds", "seconds of search") if manifest["timed"] else ("evaluations", "evaluations")
    charts = _curves(manifest, history, statistics, clock, x_label)
    if "search.islands" in manifest["varied"] and "critical_path_s" in history.column_names:
        known = history.filter(history["critical_path_s"].is_valid())
        simulated = _curves(manifest, known, statistics, "critical_path_s", "critical path (simulated seconds)")
        charts += [
            chart._replace(name=f"{chart.name}-critical-path", title=f"{chart.title}, a CPU an island", log_x=True)
            for chart in simulated
        ]
    return charts


def _curves(manifest: Row, history: pa.Table, statistics: pa.Table, clock: str, x_label: str) -> list[Chart]:
    steps = history.group_by(["case", "variant", "run"], use_threads=False)
    curves = grouped(steps.aggregate([(clock, "list"), ("best_energy_j", "list")]).to_pylist(), _cell)
    charts = []
    for number, (case, cells) in enumerate(grouped(statistics.to_pylist(), lambda cell: cell["case"]).items(), 1):
        found = [run for cell in cells for run in curves.get(_cell(cell), [])]
        if not found:
            continue
        scale, unit = energy_unit(min(run["best_energy_j_list"][-1] for run in found))
        series = [_median_curve(cell, curves.get(_cell(cell), []), clock, scale) for cell in cells]
        series = [curve._replace(label=_named(manifest["compare"], curve.label)) for curve in series]
        name = f"convergence-{number}-{re.sub(r'[^a-z0-9]+', '-', str(case).lower())[:60]}".strip("-")
        note = "Median over all seeds, with the middle half shaded. A curve starts when half the runs have a plan."
        charts.append(Chart(name, str(case), note, x_label, f"best energy ({unit})", series))
    return charts


def _median_curve(cell: Row, runs: list[Row], clock: str, scale: float) -> Series:
    """A run counts as infinitely bad for as long as it has no plan."""
    times = [run[f"{clock}_list"] for run in runs] or [[0]]
    x = np.linspace(0, max(map(max, times)), _CURVE_POINTS)
    x = np.union1d(x, [steps[0] for steps in times])
    best = np.full((max(cell["runs"], len(runs), 1), len(x)), np.inf)
    for row, (run, steps) in enumerate(zip(runs, times, strict=False)):
        best[row] = np.r_[np.inf, run["best_energy_j_list"]][np.searchsorted(steps, x, "right")]
    low, median, high = (_quantile(np.sort(best / scale, axis=0), share) for share in (0.25, 0.5, 0.75))
    return Series(cell["variant"], x, median, (low, high))


def _quantile(ordered: Floats, share: float) -> Floats:
    """NumPy's default quantile of sorted columns, or NaN where it touches infinity."""
    position = share * (len(ordered) - 1)
    below, above = np.where(np.isinf(ordered), np.nan, ordered)[[int(position), int(np.ceil(position))]]
    return below + (above - below) * (position % 1)


def _overview(cells: list[Row], by_cell: dict[Any, list[Row]], compare: str | None) -> Chart:
    cases = grouped(cells, lambda cell: cell["case"])
    place = {case: index for index, case in enumerate(cases)}
    by_time = all(run.get("minimise") == "time" for runs in by_cell.values() for run in runs)
    referenced = not by_time and all(cell["reference_gap"] is not None for cell in cells if cell["feasible"])

    def scores(cell: Row) -> Floats:
        runs = [run for run in by_cell.get(_cell(cell), []) if run["status"] == "feasible"]
        return _known(run["completion_s"] if by_time else cost_j(run) for run in runs)

    least = {case: min(scores(cell).min(initial=np.inf) for cell in group) for case, group in cases.items()}

    def gaps(cell: Row) -> Floats:
        if referenced:
            return 100 * _values(by_cell, cell, "reference_gap")
        return 100 * (scores(cell) / (least[cell["case"]] or np.nan) - 1)

    variants, series = grouped(cells, lambda cell: cell["variant"]), []
    for index, (variant, group) in enumerate(variants.items()):
        x = np.array([place[cell["case"]] for cell in group]) + 0.6 * ((index + 0.5) / len(variants) - 0.5)
        series.append(_mean_and_range(_named(compare, variant), x, [gaps(cell) for cell in group]))
    what = "completion time" if by_time else "energy"
    y_label = f"{what} above the reference (%)" if referenced else f"{what} above the case's best run (%)"
    # Cases such as "paper, users.count=60" differ only in their ends.
    beginnings = {"".join(case.rpartition("=")[:2]) for case in cases}
    shared = beginnings.pop() if len(beginnings) == 1 else ""
    ticks = {float(index): case.removeprefix(shared) for case, index in place.items()}
    note = "Mean over seeds, with bars from the best run to the worst."
    title = f"{what.capitalize()} in each case"
    return Chart("overview", title, note, shared.rstrip("="), y_label, series, ticks, joined=False)


def _trade_off(cells: list[Row], by_cell: dict[Any, list[Row]], varied: list[str]) -> list[Chart]:
    """Energy against completion time, with a point for each deadline, objective or else number of aircraft."""
    along: list[str] = [key for key in ("fleet.deadline_s", "objective.minimise") if key in varied]
    along = along or ["fleet.aircraft"]
    cells = sorted((cell for cell in cells if cell.get("completion_s")), key=lambda cell: cell["completion_s"])
    if along[0] not in varied or not cells:
        return []
    keys = [key for key in ("scenario", *varied) if key not in along and len({str(cell[key]) for cell in cells}) > 1]
    lines = grouped(cells, lambda cell: ", ".join(_named(key, cell[key]) for key in keys))
    scale, unit = energy_unit(max(_values(by_cell, cell, "energy_j").max() for cell in cells))
    series = [
        _mean_and_range(
            label,
            np.array([cell["completion_s"] / 60 for cell in line]),
            [_values(by_cell, cell, "energy_j") / scale for cell in line],
        )
        for label, line in sorted(lines.items())
    ]
    note = f"A point for each {' and '.join(along)}: the means over seeds, with bars from the least to the most energy."
    title, y_label = "Energy against completion time", f"total energy ({unit})"
    return [Chart("energy-by-completion", title, note, "completion time (min)", y_label, series, ticks={})]


def _lines(cells: list[Row], column: str, varied: list[str]) -> dict[str, list[Row]]:
    """The cells by label, where those with one label differ in `column` alone. Empty if there is no such line."""
    keys = [key for key in ("scenario", *varied) if key != _KEYS[column]]
    if _KEYS[column] not in varied:
        keys.remove("scenario")
    keys = [key for key in keys if len({str(cell[key]) for cell in cells}) > 1]

    def label(cell: Row) -> str:
        return ", ".join(_named(key, cell[key]) for key in keys)

    lines = grouped(sorted((cell for cell in cells if cell[column]), key=lambda cell: cell[column]), label)
    distinct = all(len({cell[column] for cell in line}) == len(line) for line in lines.values())
    if not distinct or all(len(line) == 1 for line in lines.values()):
        return {}
    return {name: lines[name] for name in map(label, cells) if name in lines}


def _against(column: str, lines: dict[str, list[Row]], by_cell: dict[Any, list[Row]]) -> list[Chart]:
    cells = [cell for line in lines.values() for cell in line]
    sizes = np.unique([cell[column] for cell in cells]).astype(float)
    log_x = bool(sizes[-1] > _WIDE * sizes[0])

    def chart(name: str, title: str, y_label: str, note: str, values: Callable[[Row], Floats]) -> Chart:
        series = [
            _mean_and_range(label, np.array([cell[column] for cell in line], float), list(map(values, line)))
            for label, line in lines.items()
        ]
        y = np.concatenate([values(cell) for cell in cells])
        log_y = bool(len(y) and 0 < _WIDE * y.min() < y.max())
        ticks = {size: f"{size:,.0f}" for size in sizes.tolist()}
        name, title = f"{name}-by-{column}", f"{title} against {column}"
        return Chart(name, title, note, column, y_label, series, ticks, log_x=log_x, log_y=log_y)

    def measured(name: str, title: str, unit: str, key: str, scale: float) -> Chart:
        note = "Mean over seeds, with bars from the least to the most."
        return chart(name, title, f"{title.lower()} ({unit})", note, lambda cell: _values(by_cell, cell, key) / scale)

    def speed_up(key: str) -> Chart:
        title, note = _SPEED_UPS[key]
        drawn = chart(key.replace("_", "-"), title, "speed-up", note, lambda cell: _known([cell.get(key)]))
        ideal = Series("ideal", sizes, sizes / sizes[0]) if column == "islands" else None
        return drawn._replace(ideal=ideal, log_y=log_x and ideal is not None)

    scale, unit = energy_unit(max((cell["mean_j"] or 0 for cell in cells), default=0))
    charts = [
        measured("energy", "Total energy", unit, "energy_j", scale),
        measured("variable-energy", "Energy without fixed cost", unit, "variable_energy_j", scale),
        measured("time", "Search time", "s", "seconds", 1),
    ]
    return charts + [speed_up(key) for key in _SPEED_UPS if any(cell.get(key) for cell in cells)]


def _mean_and_range(label: str, x: Floats, samples: list[Floats]) -> Series:
    rows = [(sample.mean(), sample.min(), sample.max()) if len(sample) else (np.nan,) * 3 for sample in samples]
    mean, low, high = np.array(rows).T
    return Series(label, x, mean, (low, high))


def _values(by_cell: dict[Any, list[Row]], cell: Row, key: str) -> Floats:
    return _known(run[key] for run in by_cell.get(_cell(cell), []) if run["status"] == "feasible")


def _known(values: Iterable[float | None]) -> Floats:
    return np.array([value for value in values if value is not None], float)


def _left_out(cells: list[Row]) -> str:
    count = sum(cell["infeasible"] + cell["failed"] for cell in cells)
    return f" Not shown: {counted(count, 'run')} without a plan." if count else ""


def _named(key: str | None, value: Any) -> str:
    """A value as a legend shows it, such as "etpa", "islands 4" or "users 200"."""
    if key is None or key in ("scenario", "search.algorithm"):
        return str(value)
    return f"{key.removesuffix('.count').rpartition('.')[2]} {value}"


def _cell(row: Row) -> tuple[str, str]:
    return row["case"], row["variant"]
