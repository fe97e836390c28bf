"""Each sortie's height and the ground under it, along its track."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.mission import Mission
from etpa_dist.report.figure import Figure, Trace, axis, details, figure, tooltip
from etpa_dist.report.style import GROUND, colour

_SAMPLES_IN_ALL = 100_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 800


class Profile(NamedTuple):
    along_m: Floats
    z_m: Floats
    stays: Flags
    """These three are by point of the track."""
    ground_along_m: Floats
    ground_m: Floats


def profiles_of(mission: Mission, most: int | None = None) -> list[Profile]:
    """Of the first sorties, or of all. There are none without terrain."""
    terrain, layout = mission.scenario.terrain, mission.plan.layout
    if terrain is None:
        return []
    routes, profiles = range(layout.routes)[:most], []
    samples = int(np.clip(_SAMPLES_IN_ALL // len(routes), _FEWEST_SAMPLES, _MOST_SAMPLES))
    for route in routes:
        x, y, z = mission.track(route).T
        along_m = np.append(0.0, np.hypot(np.diff(x), np.diff(y)).cumsum())
        at_m = np.union1d(np.linspace(0, along_m[-1], samples), along_m)
        ground_m = terrain.heights_at(np.column_stack((np.interp(at_m, along_m, x), np.interp(at_m, along_m, y))))
        stays = np.pad(mission.hovers.stays[slice(*layout.route_start[route : route + 2])], 1)
        profiles.append(Profile(along_m, z, stays, at_m, ground_m))
    return profiles


def profile_figures(mission: Mission) -> list[Figure]:
    return [_figure(mission, route, profile) for route, profile in enumerate(profiles_of(mission))]


def _figure(mission: Mission, route: int, profile: Profile) -> Figure:
    uav, (along_m, z_m, stays, at_m, ground_m) = mission.scenario.uav, profile
    above_m = z_m - np.interp(along_m, at_m, ground_m)
    heights = tooltip("%{y:,.0f} m, which is %{customdata:,.0f} m above the ground")
    floor_m = ground_m + (uav.min_height_m or 0.0)
    roof_m = floor_m if uav.max_height_m is None else ground_m + uav.max_height_m
    band = {"line": {"width": 0.5, "color": "#b4bcc7"}, "hoverinfo": "skip", "legendgroup": "band"}
    ring = {"size": 7, "color": "white", "line": {"width": 2, "color": colour(route)}}
    traces = [
        _line("ground", at_m, ground_m)
        | {"line": {"color": "#9c9277", "width": 1}, "hovertemplate": tooltip("ground: %{y:,.0f} m")},
        _line("", at_m[[0, -1]], np.full(2, ground_m.min() - 20))
        | {"mode": "none", "fill": "tonexty", "fillcolor": GROUND, "showlegend": False, "hoverinfo": "skip"},
        _line("", at_m, floor_m) | band | {"showlegend": False},
        _line("allowed", at_m, roof_m) | band | {"fill": "tonexty", "fillcolor": "rgba(156,192,224,0.25)"},
        _line("flight", along_m, z_m)
        | {
            "line": {"color": colour(route), "width": 2},
            "customdata": details(above_m)[:, 0],
            "hovertemplate": heights,
        },
        _line("hovers", along_m[stays], z_m[stays]) | {"mode": "markers", "marker": ring, "hoverinfo": "skip"},
    ]
    return figure(traces, axis("km along the track"), axis("height (m)"), height=340)


def _line(name: str, along_m: Floats, z_m: Floats) -> Trace:
    x, y = (along_m / 1000).astype(np.float32), z_m.astype(np.float32)
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y}
