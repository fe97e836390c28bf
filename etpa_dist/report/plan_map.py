"""The map of a plan.

Every trace's `customdata` begins with the UAV's number, or 0 for none, so that a page can show one UAV. Traces marked
as detail are drawn only while few of their points are in view, which keeps 100,000 users quick without needing WebGL.
"""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.calls import Calls, calls_of
from etpa_dist.model.mission import Mission
from etpa_dist.model.passes import tracks_of
from etpa_dist.model.problem import problem_of
from etpa_dist.report.figure import Figure, Trace, axis, details, figure, plain, tooltip
from etpa_dist.report.scenery import map_scenery
from etpa_dist.report.style import FEW_UAVS, INK, MUTED, PALETTE, TRANSIT, colour

MAX_DETAIL = 3000
"""The most users that are drawn at once."""
_MOST_USERS = 200_000
"""A page with more would be too large for a browser."""

_COLOURS = {
    "colorscale": [[index / (len(PALETTE) - 1), name] for index, name in enumerate(PALETTE)],
    "cmin": 0,
    "cmax": len(PALETTE) - 1,
}


def user_stride(users: int) -> int:
    """The map holds one served user in so many."""
    return max(1, -(-users // _MOST_USERS))


def plan_map(mission: Mission, uav: int | None = None, detail: bool = True) -> Figure:
    """The routes of all UAVs or of one, and with `detail` their hovers and users."""
    layout = mission.plan.layout
    shown = np.arange(layout.routes) if uav is None else np.array([uav - 1])
    hovers = np.flatnonzero(np.isin(layout.route_of, shown) & (mission.hovers.users > 0))
    skipped = np.flatnonzero(mission.plan.is_skipped)
    traces = _routes(mission, shown)
    if detail:
        calls = calls_of(problem_of(mission.scenario), mission.plan)
        rows = np.flatnonzero(np.isin(calls.route, shown))
        rows = rows[np.argsort(calls.user[rows])][:: user_stride(len(rows))]
        calls = Calls._make(column[rows] for column in calls)
        traces = [*_passes(mission, shown), _links(mission, calls), *traces, _users(mission, calls)]
        traces += [_hovers(mission, hovers)] if len(hovers) else []
    if detail and uav is None and len(skipped):
        traces.append(_skipped(mission, skipped))
    x, y = axis("x (m)", exponentformat="none"), axis("y (m)", exponentformat="none", scaleanchor="x")
    if mission.scenario.terrain:
        x["showgrid"] = y["showgrid"] = False
    scenery = map_scenery(mission.scenario, np.vstack((layout.hover_xy, mission.uavs.depot_xy)))
    return figure([*traces, _depots(mission)], x, y, height=720, dragmode="pan", **scenery)


def _routes(mission: Mission, shown: np.ndarray) -> list[Trace]:
    layout, depots = mission.plan.layout, mission.uavs.depot_xy
    stops = np.split(layout.hover_xy, layout.route_start[1:-1])
    traces = []
    if len(shown) > FEW_UAVS:
        legs = {route: np.vstack([stops[route][-1], depots[route], stops[route][0]]) for route in shown}
        traces.append(_lines(legs, "depot legs", TRANSIT, 0.7))
    else:
        stops = [np.vstack([depot, route, depot]) for route, depot in zip(stops, depots, strict=True)]
    width = 2 if len(layout.hover_xy) < MAX_DETAIL else 1.3
    colours = np.unique(shown % len(PALETTE)).tolist()
    for index in colours:
        alike = {route: stops[route] for route in shown[shown % len(PALETTE) == index]}
        traces.append(_lines(alike, "routes", colour(index), width) | {"showlegend": index == colours[0]})
    return traces


def _lines(paths: dict[int, Floats], name: str, line_colour: str, width: float) -> Trace:
    """Many paths in one trace, with gaps between them."""
    xy = np.vstack([part for path in paths.values() for part in (path, [np.nan, np.nan])])
    return _scatter(xy, name, "lines") | {
        "customdata": details(np.repeat(np.array(list(paths)) + 1, [len(path) + 1 for path in paths.values()])),
        "line": {"color": line_colour, "width": width},
        "legendgroup": name,
        "hovertemplate": tooltip("<b>Sortie %{customdata[0]}</b>"),
    }


def _links(mission: Mission, calls: Calls) -> Trace:
    ends = np.hstack([mission.scenario.users.xy_m[calls.user], calls.xy, np.full((len(calls.user), 2), np.nan)])
    return _scatter(ends.reshape(-1, 2), "uplinks", "lines") | {
        "customdata": details(np.repeat(calls.route + 1, 3)),
        "line": {"color": "#b4bcc7", "width": 0.8},
        "hoverinfo": "skip",
        "meta": {"detail": True, "stride": 3},
    }


def _users(mission: Mission, calls: Calls) -> Trace:
    plan, everyone, users, uav = mission.plan, mission.scenario.users, calls.user, calls.route + 1
    xy, ids = everyone.xy_m[users], everyone.ids
    where: tuple[np.ndarray, np.ndarray]
    if len(plan.passes.user):
        where, place = (calls.from_m, calls.to_m), "from %{customdata[1]:,.0f} to %{customdata[2]:,.0f} m of its track"
    else:
        where = mission.hovers.stop[calls.hover], np.hypot(*(xy - calls.xy).T)
        place = "stop %{customdata[1]}, %{customdata[2]:,.0f} m away"
    service = everyone.data_mbit[users], plan.tx_power_w[users], plan.cpu_ghz[users]
    return _scatter(xy, "users", "markers") | {
        "text": [plain(ids[user]) for user in users.tolist()],
        "customdata": details(uav, *where, *service),
        "marker": {"size": 5.5, "opacity": 0.65, "color": _colour_numbers(uav), **_COLOURS},
        "hovertemplate": tooltip(
            "<b>User %{text}</b>",
            "Sortie %{customdata[0]}, " + place,
            "%{customdata[3]:,.4~r} Mbit at %{customdata[4]:.3~r} W, %{customdata[5]:.3~r} GHz of CPU",
        ),
        "meta": {"detail": True},
    }


def _passes(mission: Mission, shown: np.ndarray) -> list[Trace]:
    """A pale band along the stretch of each."""
    passes = mission.plan.passes.taking(np.isin(mission.plan.passes.route, shown))
    if not 0 < len(passes.user) <= MAX_DETAIL:
        return []
    points, start = tracks_of(problem_of(mission.scenario), mission.plan.layout).paths(passes)
    band = {
        "customdata": details(np.repeat(passes.route + 1, np.diff(start) + 1)),
        "line": {"color": "#d5dae1", "width": 9},
        "hoverinfo": "skip",
    }
    return [_scatter(np.insert(points[:, :2], start[1:], np.nan, axis=0), "passes", "lines") | band]


def _skipped(mission: Mission, users: np.ndarray) -> Trace:
    everyone = mission.scenario.users
    return _scatter(everyone.xy_m[users], "skipped users", "markers") | {
        "text": [plain(everyone.ids[user]) for user in users.tolist()],
        "customdata": details(np.zeros(len(users)), everyone.data_mbit[users]),
        "marker": {"symbol": "x-thin", "size": 6, "line": {"color": MUTED, "width": 1.3}},
        "hovertemplate": tooltip("<b>User %{text}</b>", "skipped, with %{customdata[1]:,.4~r} Mbit"),
        "meta": {"detail": True},
    }


def _hovers(mission: Mission, hovers: np.ndarray) -> Trace:
    outline = {"width": 2, "color": _colour_numbers(mission.hovers.uav[hovers]), **_COLOURS}
    return _scatter(mission.plan.layout.hover_xy[hovers], "hovers", "markers") | {
        **hover_tooltips(mission, hovers),
        "marker": {"size": 8, "color": "white", "line": outline},
        "meta": {"detail": True},
    }


def hover_tooltips(mission: Mission, hovers: np.ndarray) -> Trace:
    uav, stop, users = mission.hovers.uav, mission.hovers.stop, mission.hovers.users
    return {
        "customdata": details(uav, stop, users, mission.hovers.arrival_s / 60, mission.plan.duration_s)[hovers],
        "hovertemplate": tooltip(
            "<b>Sortie %{customdata[0]}, stop %{customdata[1]}</b>",
            "users: %{customdata[2]}",
            "arrives after %{customdata[3]:,.1f} min, hovers %{customdata[4]:,.1f} s",
        ),
    }


def _depots(mission: Mission) -> Trace:
    depots = mission.scenario.site.all_depots
    return _scatter(np.array([depot.xy_m for depot in depots]), "depot", "markers+text") | {
        "text": [plain(depot.name) for depot in depots],
        "textposition": "top center",
        "marker": {"symbol": "square", "size": 13, "color": INK, "line": {"color": "white", "width": 1.5}},
        "hovertemplate": tooltip("<b>Depot %{text}</b>", "%{x:,.0f}, %{y:,.0f}"),
    }


def _scatter(xy: Floats, name: str, mode: str) -> Trace:
    # Single precision halves the file, and within 100 km of the origin it is true to a centimetre.
    x, y = xy.T.astype(np.float32 if np.nanmax(np.abs(xy)) < 1e5 else np.float64)
    return {"type": "scatter", "mode": mode, "name": name, "x": x, "y": y}


def _colour_numbers(uav: np.ndarray) -> np.ndarray:
    return ((uav - 1) % len(PALETTE)).astype(np.uint8)
