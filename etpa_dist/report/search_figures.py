"""How a run's islands progressed."""

import numpy as np
import pyarrow as pa

from etpa_dist.report.figure import Figure, Trace, axis, figure, tooltip
from etpa_dist.report.style import INK, PALETTE, colour, energy_unit

_MAX_POINTS = 400
_CLOCKS = {"seconds": "seconds of search", "evaluations": "evaluations on the island"}

Columns = dict[str, np.ndarray]


def island_curves(history: pa.Table, migrations: pa.Table, clock: str = "seconds") -> Figure:
    """Each island's best energy against `seconds` or `evaluations`, marked where it took in a migrant."""
    rows = _columns(history, "epoch", "island", clock, "best_energy_j")
    rows = _where(rows, np.isfinite(rows["best_energy_j"]))
    if not len(rows["island"]):
        return _effort_curves(history)
    scale, unit = energy_unit(rows["best_energy_j"].min(initial=np.inf))
    rows |= {"x": rows[clock], "y": rows["best_energy_j"] / scale}
    islands = np.unique(rows["island"]).astype(int).tolist()
    traces = [
        _points(_where(rows, rows["island"] == island), f"island {island}", unit)
        | {"line": {"shape": "hv", "color": colour(island), "width": 2}, "showlegend": len(islands) <= len(PALETTE)}
        for island in islands
    ]
    moves = _columns(migrations, "epoch", "target", "accepted")
    if moves["accepted"].any():
        moves, width = _where(moves, moves["accepted"] > 0), max(moves["target"].max(), *islands, 0) + 1
        arrived = np.isin(rows["epoch"] * width + rows["island"], moves["epoch"] * width + moves["target"])
        marker = {"symbol": "triangle-down", "size": 7, "color": INK, "opacity": 0.6}
        traces.append(_points(_where(rows, arrived), "migrant accepted", unit) | {"mode": "markers", "marker": marker})
    return figure(traces, axis(_CLOCKS[clock], rangemode="tozero"), axis(f"best energy ({unit})"), showlegend=True)


def _effort_curves(history: pa.Table) -> Figure:
    """Without a feasible plan there is no energy to draw, only how much each island has tried."""
    rows = _columns(history, "island", "seconds", "evaluations")
    rows |= {"x": rows["seconds"], "y": rows["evaluations"]}
    traces = [
        _points(_where(rows, rows["island"] == island), f"island {island}", "evaluations")
        | {"line": {"color": colour(island), "width": 2}}
        for island in np.unique(rows["island"]).astype(int).tolist()
    ]
    y = axis("evaluations, with no feasible plan", rangemode="tozero")
    return figure(traces, axis(_CLOCKS["seconds"], rangemode="tozero"), y, showlegend=len(traces) <= len(PALETTE))


def migration_counts(migrations: pa.Table) -> Figure:
    """How many plans each island was offered, and how many it kept."""
    moves = _columns(migrations, "target", "accepted")
    targets = moves["target"].astype(int)
    offered, accepted = np.bincount(targets), np.bincount(targets, moves["accepted"])
    bars = [
        {"type": "bar", "name": name, "x": np.arange(len(offered)), "y": counts, "marker": {"color": fill}}
        for name, counts, fill in (("offered", offered, "#9cc0e0"), ("accepted", accepted, colour(0)))
    ]
    x = axis("receiving island", type="category")
    return figure(bars, x, axis("migrants"), barmode="overlay", hovermode="x", height=260, bargap=0.4)


def _points(rows: Columns, name: str, unit: str) -> Trace:
    kept = np.unique(np.linspace(0, len(rows["x"]) - 1, min(len(rows["x"]), _MAX_POINTS)).round().astype(int))
    return {
        "type": "scatter",
        "mode": "lines" if len(kept) > 1 else "markers",
        "name": name,
        "x": rows["x"][kept],
        "y": rows["y"][kept],
        "hovertemplate": tooltip(f"<b>{name}</b>", f"%{{y:.6~r}} {unit} at %{{x:,.4~r}}"),
    }


def _columns(table: pa.Table, *names: str) -> Columns:
    # Through lists, because `to_numpy` would import pandas.
    return {name: np.array(table[name].to_pylist(), float) for name in names}


def _where(columns: Columns, wanted: np.ndarray) -> Columns:
    return {name: values[wanted] for name, values in columns.items()}
