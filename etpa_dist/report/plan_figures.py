"""Where a plan's energy and time go."""

from typing import Any

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.aircraft import aircraft_of
from etpa_dist.model.flight.draining import drains_of
from etpa_dist.model.mission import Mission
from etpa_dist.model.problem import problem_of
from etpa_dist.report.figure import Figure, Trace, axis, details, figure, tooltip
from etpa_dist.report.plan_map import hover_tooltips
from etpa_dist.report.style import INK, MUTED, TRANSIT, colour, energy_unit, joules
from etpa_dist.wording import spelled

UAVS_A_PAGE = 15
_FLIGHT, _HOVER, _VERTICAL = "#9cc0e0", colour(0), MUTED
_ROW_SHARE = 0.84
"""Of a row's height, what a full battery fills."""
_BATTERY_MARGIN = {"l": 70, "r": 20, "t": 10, "b": 50}


def energy_by_part(mission: Mission, lower_bound_j: float | None) -> Figure:
    """Each part's bar begins where the last one ended, so that they add up to the total."""
    energy, flight = mission.plan.energy_j, mission.uavs.flight_j.totals()
    scale, unit = energy_unit(mission.plan.cost_j)
    names = [*map(spelled, flight), "hover", "fixed cost", "users (weighted)", "total"]
    parts = [*flight.values(), energy.hover, energy.fixed, energy.users]
    values, starts = [*parts, energy.total], [0.0, *np.cumsum(parts)[:-1], 0.0]
    labels = [f"{joules(part)} ({part / (energy.total or 1):.1%})" for part in parts] + [joules(energy.total)]
    fills = [*[_FLIGHT] * len(flight), _HOVER, colour(1), colour(2), INK]
    if skipped_j := mission.plan.skipped_j:
        names, values, starts = [*names, "skipped users"], [*values, skipped_j], [*starts, energy.total]
        labels.append(joules(skipped_j))
        fills.append(TRANSIT)
    if lower_bound_j is not None:
        names, values, starts = [*names, "lower bound"], [*values, lower_bound_j], [*starts, 0.0]
        labels.append(joules(lower_bound_j))
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": names,
        "x": np.array(values) / scale,
        "base": np.array(starts) / scale,
        "text": labels,
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": [*fills, MUTED]},
        "hoverinfo": "skip",
    }
    x, y = axis(f"energy ({unit})", fixedrange=True), axis("", autorange="reversed", fixedrange=True)
    return figure([bars], x, y, height=350, margin={"l": 70, "r": 150, "t": 10, "b": 50})


def timeline(mission: Mission, first: int = 1, count: int | None = None) -> Figure:
    """A row for each of `count` UAVs from number `first`: when it flies and hovers, and the energy that takes."""
    uavs, hovers = mission.uavs, mission.hovers
    routes = _page(mission, first, count)
    stops = np.flatnonzero(np.isin(hovers.uav - 1, routes) & (mission.plan.duration_s > 0))
    about, aircraft = _uav_tooltips(mission, routes), aircraft_of(mission.scenario.uav, None)
    traces = [
        _bars("flying", routes + 1, uavs.total_s[routes] / 60, _FLIGHT) | about,
        _bars("hovering", hovers.uav[stops], mission.plan.duration_s[stops] / 60, _HOVER)
        | {"base": (hovers.arrival_s[stops] + aircraft.settle_s) / 60, **hover_tooltips(mission, stops)},
    ]
    if aircraft.take_off_s or aircraft.landing_s:
        vertical_s = np.repeat([aircraft.take_off_s, aircraft.landing_s], len(routes))
        begins_s = np.append(np.zeros(len(routes)), uavs.total_s[routes] - aircraft.landing_s)
        bars = _bars("take-off and landing", np.tile(routes + 1, 2), vertical_s / 60, _VERTICAL)
        traces.append(bars | {"base": begins_s / 60, "hoverinfo": "skip"})
    for name, used_wh, fill in (("flying", uavs.total_wh, _FLIGHT), ("hovering", uavs.hover_wh, _HOVER)):
        traces.append(_bars(name, routes + 1, used_wh[routes], fill) | about | {"xaxis": "x2", "showlegend": False})
    battery_wh, rows = mission.scenario.uav.battery_wh, min(len(routes), UAVS_A_PAGE)
    usable_wh = mission.scenario.uav.usable_wh
    full = {"type": "line", "xref": "x2", "yref": "paper", "x0": usable_wh, "x1": usable_wh, "y0": 0, "y1": 1}
    most_wh = max(battery_wh or 0, uavs.total_wh.max()) or 1
    return figure(
        traces,
        _time_axis(mission),
        _uav_axis(routes),
        xaxis2=axis(
            f"Wh used of {battery_wh:g}" if battery_wh else "Wh used",
            domain=[0.77, 1],
            range=[0, most_wh * 1.04],
            fixedrange=True,
        ),
        shapes=[full | {"line": {"color": colour(7), "width": 2, "dash": "dot"}}] if battery_wh else [],
        barmode="overlay",
        height=110 + 28 * max(rows, 2),
    )


def battery_curves(mission: Mission, first: int = 1, count: int | None = None) -> Figure:
    """A row for each of `count` UAVs from number `first`: what its battery has left, or else what it has used.

    Power differs little between flying and hovering, so on shared axes the curves would hide each other.
    """
    uavs, battery_wh = mission.uavs, mission.scenario.uav.battery_wh
    drains, routes = drains_of(problem_of(mission.scenario), mission.plan), _page(mission, first, count)
    full_wh, state = battery_wh or uavs.total_wh.max() or 1, "left" if battery_wh else "used"
    traces = []
    for route in routes.tolist():
        used_wh = drains[route].joules / 3600
        # A plan may pass its battery by a rounding error.
        shown_wh = np.maximum(battery_wh - used_wh, 0) if battery_wh else used_wh
        name = f"Sortie {route + 1}"
        traces += _battery_row(route + 1, name, drains[route].seconds / 60, shown_wh, full_wh, state)
    rows = min(len(routes), UAVS_A_PAGE)
    x, y = _time_axis(mission), _uav_axis(routes) | {"showgrid": False}
    return figure(traces, x, y, showlegend=False, height=80 + 50 * max(rows, 2), margin=_BATTERY_MARGIN)


def _battery_row(uav: int, name: str, minutes: Floats, shown_wh: Floats, full_wh: float, state: str) -> list[Trace]:
    """The row's floor, which carries the last value as text, and the curve, which is filled down to it."""
    floor_y = uav + _ROW_SHARE / 2
    line = {"type": "scatter", "line": {"color": colour(uav - 1), "width": 1.5}, "meta": {"uav": uav}}
    floor = {
        "mode": "lines+text",
        "x": [0, float(minutes[-1])],
        "y": [floor_y, floor_y],
        "text": ["", f" {shown_wh[-1]:,.1f} Wh {state}"],
        "textposition": "top right",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    curve = {
        "mode": "lines",
        "name": name,
        "x": minutes.astype(np.float32),
        "y": floor_y - _ROW_SHARE * shown_wh / full_wh,
        "fill": "tonexty",
        "customdata": details(shown_wh),
        "hovertemplate": tooltip(f"<b>{name}</b>", f"%{{customdata[0]:,.1f}} Wh {state} after %{{x:,.1f}} min"),
    }
    return [line | floor, line | curve]


def _page(mission: Mission, first: int, count: int | None) -> Ints:
    return np.arange(mission.plan.layout.routes)[first - 1 :][:count]


def _time_axis(mission: Mission) -> dict[str, Any]:
    return axis("minutes from take-off", domain=[0, 0.73], range=[0, mission.uavs.total_s.max() / 60 * 1.01 or 1])


def _uav_axis(routes: Ints) -> dict[str, Any]:
    first, rows = int(routes[0]) + 1, min(len(routes), UAVS_A_PAGE)
    span = [first + rows - 0.5, first - 0.5]
    return axis("sortie", range=span, tickvals=(routes + 1).tolist(), fixedrange=True)


def _bars(name: str, uav: np.ndarray, length: np.ndarray, fill: str) -> Trace:
    shape = {"type": "bar", "orientation": "h", "width": 0.66, "marker": {"color": fill, "line": {"width": 0}}}
    return {**shape, "name": name, "legendgroup": name, "y": uav.astype(np.int32), "x": length}


def _uav_tooltips(mission: Mission, routes: np.ndarray) -> Trace:
    uavs = mission.uavs
    return {
        "customdata": details(uavs.users, uavs.length_m / 1000, uavs.total_s / 60, uavs.total_wh, uavs.hover_wh)[
            routes
        ],
        "hovertemplate": tooltip(
            "<b>Sortie %{y}</b>",
            "users: %{customdata[0]:,}",
            "%{customdata[1]:,.2f} km in %{customdata[2]:,.1f} min",
            "%{customdata[3]:,.1f} Wh, of which %{customdata[4]:,.1f} hovering",
        ),
    }
