"""A failsafe return flies straight home at one height, and minds neither zones nor hills."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etpa_dist.model.mission import Mission
from etpa_dist.model.site.arrays import blank_arrays
from etpa_dist.scenario.tables import Uav

_MOST_LINES = 3000


class WayHome(NamedTuple):
    """The ground under all straight lines from a route to its depot, in metres above the depot."""

    lowest_m: float
    highest_m: float
    crosses_void: bool
    """Then the highest ground of the whole terrain stands in for what is unknown."""

    def return_height_m(self, uav: Uav) -> float:
        """Above the depot, to keep `min_height_m` over that ground."""
        return 5.0 * math.ceil(max(uav.altitude_m, round(self.highest_m, 3) + _clearance_m(uav)) / 5)


def _clearance_m(uav: Uav) -> float:
    return uav.min_height_m or uav.altitude_m


def way_home(mission: Mission, route: int) -> WayHome | None:
    """`None` without terrain."""
    terrain = mission.scenario.terrain
    if terrain is None:
        return None
    from etpa_dist.model.site.ground import height_ranges

    track = mission.track(route)[:, :2]
    along_m = np.append(0.0, np.hypot(*np.diff(track, axis=0).T).cumsum())
    at_m = np.linspace(0, along_m[-1], min(int(4 * along_m[-1] / terrain.cell_m) + 2, _MOST_LINES))
    x, y = (np.interp(np.append(at_m, along_m), along_m, column) for column in track.T)
    depot_m = float(terrain.heights_at(track[:1])[0])
    starts = np.column_stack((x, y, np.full(len(x), depot_m)))
    ground_m = -height_ranges(blank_arrays(terrain), starts, np.tile(starts[0], (len(starts), 1)))
    crosses_void = bool(np.isnan(ground_m).any())
    highest_m = np.nanmax(terrain.heights_m) - depot_m if crosses_void else ground_m.max()
    return WayHome(float(np.nanmin(ground_m, initial=0.0)), float(highest_m), crosses_void)


def failsafe_warnings(mission: Mission, ways: list[WayHome | None]) -> Iterator[str]:
    site, uav = mission.scenario.site, mission.scenario.uav
    if site.no_fly_m or site.boundary_m:
        yield (
            "A failsafe return flies straight home, so it may cross a zone or the boundary. "
            "Be ready to take over, or set the failsafe to hold or to go on with the mission."
        )
    by_sortie = {number: way for number, way in enumerate(ways, 1) if way}
    if not by_sortie:
        return
    sortie, worst = max(by_sortie.items(), key=lambda pair: pair[1].highest_m)
    height_m, lowest_m = worst.return_height_m(uav), min(way.lowest_m for way in by_sortie.values())
    yield (
        "A failsafe return flies straight home at one height, and does not follow the ground. A return height of "
        f"{height_m:g} m above the depot clears the terrain from anywhere on any route. That is up to "
        f"{height_m - lowest_m:,.0f} m above the lowest ground on the way, which may be above the legal ceiling."
    )
    if uav.max_height_m is not None and height_m > uav.max_height_m:
        yield (
            f"The return height of {height_m:g} m is above uav.max_height_m = {uav.max_height_m:g}, because "
            f"{_cause(sortie, worst, uav)}, or set the failsafe to hold or to go on with the mission."
        )


def _cause(sortie: int, way: WayHome, uav: Uav) -> str:
    """And a remedy."""
    above = f"{way.highest_m:,.0f} m above the depot, and a return keeps {_clearance_m(uav):g} m over it"
    if way.crosses_void:
        return (
            f"a straight way home from sortie {sortie} crosses a void in the terrain. The highest ground of the whole "
            f"terrain stands in for it. That is {above}. Give a raster that covers the void"
        )
    if way.highest_m + _clearance_m(uav) <= uav.altitude_m:
        return f"it is uav.altitude_m = {uav.altitude_m:g}, rounded up to 5 m. Set it to the altitude itself"
    return f"the ground on the straight way home from sortie {sortie} rises to {above}. Take off from higher ground"
