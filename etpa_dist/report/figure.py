"""Plotly figures as plain dictionaries, for reports and the dashboard alike. Importing Plotly would cost a run time."""

import html
from typing import Any

import numpy as np

from etpa_dist.report.style import GRID, INK, TRANSIT

Trace = dict[str, Any]
Figure = dict[str, Any]

CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d"],
}


def figure(traces: list[Trace], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    house_style = {
        "height": 380,
        "margin": {"l": 70, "r": 20, "t": 40, "b": 50},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "closest",
        "hoverlabel": {"align": "left", "bgcolor": "white", "font": {"color": INK}},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
    }
    return {"data": traces, "layout": {**house_style, "xaxis": x, "yaxis": y, **layout}}


def axis(title: str, **more: Any) -> dict[str, Any]:
    lines = {"gridcolor": GRID, "linecolor": TRANSIT, "showline": True, "zeroline": False}
    return {"title": {"text": plain(title)}, "automargin": True, **lines, **more}


def plain(text: str) -> str:
    """Text that Plotly shows as it is, where it would otherwise follow tags and links."""
    return html.escape(text, quote=False)


def tooltip(*lines: str) -> str:
    return "<br>".join(lines) + "<extra></extra>"


def details(*columns: np.ndarray) -> np.ndarray:
    """A row of numbers for each point's tooltip."""
    return np.column_stack(columns).astype(np.float32)
