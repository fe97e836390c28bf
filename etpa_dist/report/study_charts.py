"""The charts that compare a study's cells, and the numbers in them."""

from collections.abc import Callable
from numbers import Real

import numpy as np
import pyarrow as pa

from etpa_dist.arrays import Floats
from etpa_dist.report.chart import Chart, Series
from etpa_dist.report.study_cells import Cells, known, shown, slug
from etpa_dist.results.measures import COST, MEASURES, TRADE_OFFS, front_of, measured
from etpa_dist.results.study_folder import Row, grouped, instance_of
from etpa_dist.wording import counted

_WIDE = 20
"""An axis whose values differ by more than this factor is logarithmic."""
_KEYS = {"users": "users.count", "islands": "search.islands"}
_FILE_WORDS = {
    **dict.fromkeys((COST, "energy_j"), "energy"),
    **{"variable_energy_j": "variable-energy", "seconds": "time", "completion_s": "completion"},
}
_SPEED_UPS = {
    "speed_up": ("Speed-up", "Evaluations per second, over those of the same case with the fewest islands."),
    "simulated_speed_up": (
        "Simulated speed-up",
        "How much sooner than the fewest islands these reach one energy, had each a CPU and the network cost nothing.",
    ),
}


def comparison_charts(manifest: Row, runs: pa.Table, statistics: pa.Table) -> list[Chart]:
    """All cases side by side, any front, and the results against each number that is varied."""
    cells = Cells(manifest, statistics.to_pylist(), runs.to_pylist())
    if not any(cell["feasible"] for cell in cells.all):
        return []
    charts = [_overview(cells), *_front(cells)]
    swept = [key for key in cells.varied if key not in (*_KEYS.values(), "users.seed")]
    for column in (*_KEYS, *swept):
        lines = _lines(cells, column)
        charts += _against(cells, column, lines) if lines else []
    count = sum(cell["infeasible"] + cell["failed"] for cell in cells.all)
    left_out = f" Not shown: {counted(count, 'run')} without a plan." if count else ""
    return [chart._replace(note=chart.note + left_out) for chart in charts]


def _overview(cells: Cells) -> Chart:
    measure, cases = cells.measure, list(dict.fromkeys(cell["case"] for cell in cells.all))
    scored = [run for run in cells.runs if measured(run, measure) is not None]
    least = {
        instance: known(measured(run, measure) for run in runs).min()
        for instance, runs in grouped(scored, instance_of).items()
    }
    what = "energy" if measure == COST else MEASURES[measure].name
    referenced = measure == COST and all(run["reference_gap"] is not None for run in scored)
    is_relative = bool(min(least.values(), default=0) > 0)

    def gap(run: Row) -> float | None:
        if (value := measured(run, measure)) is None:
            return None
        if referenced:
            return 100 * run["reference_gap"]
        return 100 * (value / least[instance_of(run)] - 1) if is_relative else value - least[instance_of(run)]

    variants, series = grouped(cells.all, cells.variant), []
    place = {case: index for index, case in enumerate(cases)}
    for index, (variant, group) in enumerate(variants.items()):
        x = np.array([place[cell["case"]] for cell in group]) + 0.6 * ((index + 0.5) / len(variants) - 0.5)
        series.append(_mean_and_range(variant, x, [known(map(gap, cells.runs_of(cell))) for cell in group]))
    y_label = f"{what} above the {'reference' if referenced else 'best run'}{' (%)' * (referenced or is_relative)}"
    # Cases such as "paper, users.count=60" differ only in their ends.
    beginnings = {"".join(case.rpartition("=")[:2]) for case in cases}
    shared = beginnings.pop() if len(beginnings) == 1 else ""
    ticks = {float(index): case.removeprefix(shared) for case, index in place.items()}
    note = "Mean over seeds, with bars from the best run to the worst."
    title = f"{what[0].upper()}{what[1:]} in each case"
    return Chart("overview", title, note, shared.rstrip("="), y_label, series, ticks, joined=False)


def _front(cells: Cells) -> list[Chart]:
    """One measure against another, with a point for each value of the keys that trade them."""
    pair = front_of(cells.definition.get("front"), cells.varied)
    drawn = [cell for cell in cells.all if pair and all(len(cells.values(cell, measure)) for measure in pair)]
    if not drawn:
        return []
    x_measure, y_measure = pair
    along = [key for key in cells.varied if {*TRADE_OFFS.get(key, ())} == {*pair}]
    along = [key for key in along if key != "fleet.aircraft"] or along
    along = along or [key for key in cells.varied if key not in ("search.algorithm", "users.count", "users.seed")]
    others = cells.differing(key for key in ("scenario", *cells.varied) if key not in along)
    (x_scale, x_label), (y_scale, y_label) = map(cells.axis, pair)
    series = []
    for label, line in grouped(drawn, lambda cell: cells.name(cell, others)).items():
        line.sort(key=lambda cell: cells.values(cell, x_measure).mean())
        x = np.array([cells.values(cell, x_measure).mean() for cell in line]) / x_scale
        points = _mean_and_range(label, x, [cells.values(cell, y_measure) / y_scale for cell in line])
        y, names = points.y, [", ".join(shown(cell[key]) for key in along) for cell in line]
        is_beaten = (x < x[:, None]) & (y <= y[:, None]) | (x <= x[:, None]) & (y < y[:, None])
        series.append(points._replace(names=names, joins=~is_beaten.any(axis=1)))
    note = (
        "Means over seeds, with bars from the least to the most. A line joins the points that no other beats in both."
    )
    note += f" Beside each point: {', '.join(along)}." if along else ""
    name = f"{_file_word(y_measure)}-by-{_file_word(x_measure)}"
    title = f"{MEASURES[y_measure].title} against {MEASURES[x_measure].name}"
    return [Chart(name, title, note, x_label, y_label, series, ticks={})]


def _lines(cells: Cells, column: str) -> dict[str, list[Row]]:
    """The cells by label, where those with one label differ in `column` alone. Empty if there is no such line."""
    swept = _KEYS.get(column, column)
    scenario = ["scenario"] if swept in cells.varied else []  # scenarios of several sizes form a line by themselves
    keys = cells.differing(key for key in (*scenario, *cells.varied) if key != swept)
    numbered = [cell for cell in cells.all if isinstance(cell[column], Real) and not isinstance(cell[column], bool)]
    lines = grouped(numbered, lambda cell: cells.name(cell, keys))
    distinct = all(len({cell[column] for cell in line}) == len(line) for line in lines.values())
    if not distinct or all(len(line) == 1 for line in lines.values()):
        return {}
    return {name: sorted(line, key=lambda cell: cell[column]) for name, line in lines.items()}


def _against(cells: Cells, column: str, lines: dict[str, list[Row]]) -> list[Chart]:
    drawn = [cell for line in lines.values() for cell in line]
    sizes = np.unique([cell[column] for cell in drawn]).astype(float)
    log_x = bool(0 < _WIDE * sizes[0] < sizes[-1])
    # No logarithmic axis has room for 0, so there the values stand at even steps.
    is_stepped = len(sizes) > 2 and sizes[0] == 0 and _WIDE * sizes[1] < sizes[-1]
    place = dict(zip(sizes.tolist(), range(len(sizes)) if is_stepped else sizes.tolist(), strict=True))
    x_label = column.removeprefix("search.params.")

    def chart(name: str, title: str, y_label: str, note: str, values: Callable[[Row], Floats]) -> Chart:
        series = [
            _mean_and_range(label, np.array([place[cell[column]] for cell in line], float), list(map(values, line)))
            for label, line in lines.items()
        ]
        y = np.concatenate([values(cell) for cell in drawn])
        log_y = bool(len(y) and 0 < _WIDE * y.min() < y.max())
        ticks = {float(x): f"{size:,.10g}" for size, x in place.items()}
        name, title = f"{name}-by-{slug(column)}", f"{title} against {x_label}"
        return Chart(name, title, note, x_label, y_label, series, ticks, log_x=log_x, log_y=log_y)

    def of_measure(measure: str) -> Chart:
        (scale, y_label), note = cells.axis(measure), "Mean over seeds, with bars from the least to the most."
        title = MEASURES[measure].title
        return chart(_file_word(measure), title, y_label, note, lambda cell: cells.values(cell, measure) / scale)

    def speed_up(key: str) -> Chart:
        title, note = _SPEED_UPS[key]
        plain = chart(key.replace("_", "-"), title, "speed-up", note, lambda cell: known([cell.get(key)]))
        ideal = Series("ideal", sizes, sizes / sizes[0]) if column == "islands" else None
        return plain._replace(ideal=ideal, log_y=log_x and ideal is not None)

    if column not in _KEYS:
        return [of_measure(cells.measure)]
    measures = {_file_word(one): one for one in (cells.measure, "energy_j", "variable_energy_j", "seconds")}
    speed_ups = [key for key in _SPEED_UPS if any(cell.get(key) for cell in drawn)]
    return [*map(of_measure, measures.values()), *map(speed_up, speed_ups)]


def _mean_and_range(label: str, x: Floats, samples: list[Floats]) -> Series:
    rows = [(sample.mean(), sample.min(), sample.max()) if len(sample) else (np.nan,) * 3 for sample in samples]
    mean, low, high = np.array(rows).T
    return Series(label, x, mean, (low, high))


def _file_word(measure: str) -> str:
    return _FILE_WORDS.get(measure) or slug(measure.removesuffix("_j"))
