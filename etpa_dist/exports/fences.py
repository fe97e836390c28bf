"""The zones nearest to each sortie, as a fence with as few points as an autopilot holds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from etpa_dist.exports.autopilots import FIRMWARES
from etpa_dist.exports.itineraries import on_earth
from etpa_dist.exports.mavlink import Autopilot, FenceRing
from etpa_dist.model.mission import Mission
from etpa_dist.wording import counted

_SLACKS_M = (128, 64, 32, 16, 8, 4, 2, 1)
_MOST_TRIED = 40


class Fence(NamedTuple):
    rings: list[FenceRing]
    left_out: int
    nearest_left_out_m: float
    """From the route."""
    lacks_boundary: bool


def fences_of(mission: Mission, most_points: int) -> list[Fence]:
    """In the order of the plan's routes."""
    site = mission.scenario.site
    areas = np.array([shapely.Polygon(ring) for ring in (*(site.no_fly_m or ()), site.boundary_m) if ring])
    keeps_in = np.arange(len(areas)) >= len(site.no_fly_m or ())
    fences = []
    for route in range(mission.plan.layout.routes):
        track = shapely.make_valid(shapely.LineString(mission.track(route)[:, :2]))
        gaps_m = shapely.distance(shapely.get_exterior_ring(areas), track)
        rings, is_left_out, room = [], np.ones(len(areas), bool), most_points
        for index in np.argsort(gaps_m, kind="stable")[:_MOST_TRIED]:
            corners = _fewest_corners(areas[index], keeps_in[index], track, site.clearance_m / 2)
            if len(corners) <= room:
                rings.append(FenceRing(on_earth(mission.scenario, corners), bool(keeps_in[index])))
                is_left_out[index], room = False, room - len(corners)
        zones = is_left_out & ~keeps_in
        lacks_boundary = bool((is_left_out & keeps_in).any())
        fences.append(Fence(rings, int(zones.sum()), gaps_m[zones].min(initial=np.inf), lacks_boundary))
    return fences


def _fewest_corners(area: shapely.Polygon, keeps_in: bool, track: shapely.Geometry, spare_m: float) -> np.ndarray:
    """Of an outline that closes all that the area does, and still leaves the route some room."""
    outlines = [area] if keeps_in else [area, area.convex_hull, area.oriented_envelope.buffer(0.1, join_style="mitre")]
    for slack_m in _SLACKS_M:
        for simple in [outline.simplify(slack_m) for outline in outlines[: 1 if keeps_in else 2]]:
            stray_m = shapely.distance(
                shapely.points(area.exterior.coords), simple.exterior if keeps_in else simple
            ).max()
            outlines.append(simple.buffer((stray_m + 0.1) * (-1 if keeps_in else 1), join_style="mitre", mitre_limit=3))
    filled = [
        shapely.Polygon(outline.exterior) for outline in outlines if outline.geom_type == "Polygon" and outline.area
    ]
    for outline in sorted(filled, key=shapely.get_num_coordinates):
        is_safe = (
            area.covers(outline) and outline.covers(track)
            if keeps_in
            else outline.covers(area) and outline.disjoint(track)
        )
        if is_safe and outline.exterior.distance(track) >= spare_m:
            return shapely.get_coordinates(outline)[:-1]
    return shapely.get_coordinates(area)[:-1]


def fence_warnings(fences: list[Fence], autopilot: Autopilot) -> Iterator[str]:
    firmware = FIRMWARES[autopilot]
    limit = f"{firmware.name} holds {firmware.most_fence_points} points of fence"
    lacks = [
        f"sortie {number} lacks {counted(fence.left_out, 'zone')}, the nearest {fence.nearest_left_out_m:,.0f} m away"
        for number, fence in enumerate(fences, 1)
        if fence.left_out
    ]
    if lacks:
        yield f"{limit}, so each has only the nearest zones that fit, simplified outwards: {'; '.join(lacks)}."
    if unbounded := [str(number) for number, fence in enumerate(fences, 1) if fence.lacks_boundary]:
        yield f"{limit}, too few for the boundary, which is left out for sortie {', '.join(unbounded)}."
    if autopilot == "ardupilot":
        yield "FENCE_ENABLE also sets a 300 m circle and a 100 m ceiling. For polygons alone, set FENCE_TYPE to 4."
