"""A failsafe return flies straight home at one height, and minds neither zones nor hills."""

import math
from collections.abc import Iterator

import numpy as np

from etpa_dist.model.mission import Mission
from etpa_dist.model.site.arrays import blank_arrays
from etpa_dist.scenario.terrain import Terrain

_MOST_LINES = 3000


def return_height_m(mission: Mission, route: int) -> float:
    """Above the depot, to keep `min_height_m` over all known ground between it and the route. 0 without terrain."""
    terrain, uav = mission.scenario.terrain, mission.scenario.uav
    if terrain is None:
        return 0.0
    track = mission.track(route)
    rise_m = _highest_on_the_way_home(terrain, track[:, :2]) - (track[0, 2] - uav.altitude_m)
    return 5.0 * math.ceil(max(uav.altitude_m, rise_m + (uav.min_height_m or uav.altitude_m)) / 5)


def _highest_on_the_way_home(terrain: Terrain, track: np.ndarray) -> float:
    from etpa_dist.model.site.ground import height_ranges

    along_m = np.append(0.0, np.hypot(*np.diff(track, axis=0).T).cumsum())
    at_m = np.linspace(0, along_m[-1], min(int(4 * along_m[-1] / terrain.cell_m) + 2, _MOST_LINES))
    x, y = (np.interp(np.append(at_m, along_m), along_m, column) for column in track.T)
    starts = np.column_stack((x, y, np.zeros(len(x))))
    lowest_m = height_ranges(blank_arrays(terrain), starts, np.tile(starts[0], (len(starts), 1)))[:, 0]
    # Where a line passes over a void, the highest ground of all must do.
    return float(np.nanmax(terrain.heights_m) if np.isnan(lowest_m).any() else -lowest_m.min())


def failsafe_warnings(mission: Mission, return_heights_m: list[float]) -> Iterator[str]:
    site = mission.scenario.site
    if site.no_fly_m or site.boundary_m:
        yield (
            "A failsafe return flies straight home, so it may cross a zone or the boundary. "
            "Be ready to take over, or set the failsafe to hold or to go on with the mission."
        )
    if mission.scenario.terrain:
        yield (
            "A failsafe return flies straight home at one height, and does not follow the ground. A return height of "
            f"{max(return_heights_m):g} m above the depot clears the terrain from anywhere on any route. Over low "
            "ground that may be above the legal ceiling."
        )
