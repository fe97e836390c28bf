"""A study's chart: described once, and drawn by Plotly for the screen and by Matplotlib for print."""

import io
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.report.figure import Figure, Trace, axis, figure, plain, tooltip
from etpa_dist.report.style import GRID, MUTED, PALETTE, colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Shapes and dashes tell the series apart in grey print too. Plotly's names come first, then Matplotlib's.
_SYMBOLS = (("circle", "o"), ("square", "s"), ("triangle-up", "^"), ("diamond", "D"), ("triangle-down", "v"))
_DASHES = (("solid", "-"), ("dash", "--"), ("dashdot", "-."))


class Series(NamedTuple):
    label: str
    x: Floats
    y: Floats
    """NaN where there is no value."""
    spread: tuple[Floats, Floats] | None = None
    names: Sequence[str] = ()
    """Of the points."""
    joins: Flags | None = None
    """The points that its line goes through, if not all."""


class Chart(NamedTuple):
    name: str
    """Its file's name, without a suffix."""
    title: str
    note: str
    x_label: str
    y_label: str
    series: list[Series]
    ticks: dict[float, str] | None = None
    """With ticks the series are points with error bars, and with `None` curves with bands. Empty ticks are chosen."""
    joined: bool = True
    log_x: bool = False
    log_y: bool = False
    ideal: Series | None = None


def on_screen(chart: Chart) -> Figure:
    traces = [trace for index, series in enumerate(chart.series) for trace in _traces(chart, series, index)]
    if chart.ideal:
        guide = {"name": chart.ideal.label, "mode": "lines", "line": {"color": MUTED, "dash": "dot", "width": 1}}
        traces.append({"type": "scatter", "x": chart.ideal.x, "y": chart.ideal.y, **guide})
    x = axis(chart.x_label, type="log" if chart.log_x else "linear")
    if chart.ticks:
        x |= {"tickvals": list(chart.ticks), "ticktext": [plain(label) for label in chart.ticks.values()]}
    y = axis(chart.y_label, **({"type": "log", "dtick": "D2", "minorloglabels": "complete"} if chart.log_y else {}))
    return figure(traces, x, y, height=430, showlegend=len(traces) > 1 and any(s.label for s in chart.series))


def _traces(chart: Chart, series: Series, index: int) -> list[Trace]:
    shared = {"type": "scatter", "x": series.x, "name": plain(series.label), "legendgroup": str(index)}
    dash = _DASHES[index // len(PALETTE) % len(_DASHES)][0]
    line = {
        **shared,
        "y": series.y,
        "mode": "lines" if chart.ticks is None else "lines+markers" if chart.joined else "markers",
        "line": {"color": colour(index), "width": 2, "dash": dash},
        "marker": {"color": colour(index), "symbol": _SYMBOLS[index % len(_SYMBOLS)][0], "size": 8},
        "hovertemplate": tooltip("<b>%{fullData.name}</b>", "%{y:,.6~r}"),
    }
    joining = []
    if series.joins is not None:
        joining = [line | {"x": series.x[series.joins], "y": series.y[series.joins], "mode": "lines"}]
        joining[0] |= {"showlegend": False, "hoverinfo": "skip"}
        line |= {"mode": "markers+text", "text": list(map(plain, series.names)), "textposition": "top right"}
    if series.spread is None:
        return [*joining, line]
    low, high = series.spread
    if chart.ticks is not None:
        bars = {"array": high - series.y, "arrayminus": series.y - low, "thickness": 1.2, "color": colour(index)}
        return [*joining, line | {"error_y": bars}]
    known = np.isfinite(low + high)
    outline = {"x": np.r_[series.x[known], series.x[known][::-1]], "y": np.r_[low[known], high[known][::-1]]}
    band = {"mode": "none", "fill": "toself", "fillcolor": colour(index), "opacity": 0.18}
    return [{**shared, **outline, **band, "showlegend": False, "hoverinfo": "skip"}, line]


def in_print(chart: Chart) -> dict[str, bytes]:
    """The chart's PNG and PDF files, by name."""
    import matplotlib as mpl
    from matplotlib.figure import Figure as Page

    # Labels are the user's text, not TeX. Publishers refuse the Type 3 fonts that are the default.
    with mpl.rc_context({"text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42, "font.size": 9}):
        page = Page(figsize=(6.4, 4.2), layout="constrained")
        _draw(page.add_subplot(), chart)
        page.supxlabel(textwrap.fill(chart.note, 115), fontsize=7, color=MUTED)
        files = {}
        for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
            file = io.BytesIO()
            page.savefig(file, format=suffix, dpi=200, metadata=metadata)
            files[f"{chart.name}.{suffix}"] = file.getvalue()
    return files


def _draw(axes: "Axes", chart: Chart) -> None:
    lines = [_plot(axes, chart, series, index) for index, series in enumerate(chart.series)]
    labels = [series.label for series in chart.series]
    if chart.ideal:
        lines += axes.plot(chart.ideal.x, chart.ideal.y, ":", color=MUTED, linewidth=1)
        labels.append(chart.ideal.label)
    axes.set(title=textwrap.fill(chart.title, 70), xlabel=chart.x_label, ylabel=chart.y_label, axisbelow=True)
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    if chart.log_y and np.divide(*axes.get_ylim()) > 1e-3:
        axes.locator_params("y", subs=(1, 2, 5))
    for numbers in (axes.xaxis, axes.yaxis):
        numbers.set_major_formatter("{x:,.10g}")
        numbers.set_minor_formatter("")
    if chart.ticks:
        slant, anchor = (30, "right") if len("".join(chart.ticks.values())) > 50 else (0, "center")
        axes.set_xticks(list(chart.ticks), list(chart.ticks.values()), rotation=slant, ha=anchor)
        axes.set_xticks([], minor=True)
    axes.grid(color=GRID)
    axes.spines[["top", "right"]].set_visible(False)
    if any(labels):
        axes.legend(lines, labels, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _plot(axes: "Axes", chart: Chart, series: Series, index: int) -> "Line2D":
    dash = _DASHES[index % len(_DASHES)][1] if chart.joined else "none"
    marker = _SYMBOLS[index % len(_SYMBOLS)][1] if chart.ticks is not None else "none"
    if series.spread and chart.ticks is not None:
        axes.vlines(series.x, *series.spread, color=colour(index), linewidth=1)
    elif series.spread:
        axes.fill_between(series.x, *series.spread, color=colour(index), alpha=0.18, linewidth=0)
    for name, x, y in zip(series.names, series.x, series.y, strict=False):
        axes.annotate(name, (x, y), (4, 4), textcoords="offset points", fontsize=7, color=colour(index))
    if series.joins is not None:
        axes.plot(series.x[series.joins], series.y[series.joins], color=colour(index), linestyle=dash)
        dash = "none"
    return axes.plot(series.x, series.y, color=colour(index), linestyle=dash, marker=marker, markersize=4.5)[0]
