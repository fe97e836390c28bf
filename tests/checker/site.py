"""Where a sortie may be: the area, zones, the boundary and the band over the ground."""

import numpy as np
from shapely import LineString, Polygon

from tests.checker.reading import differs, exceeds

_STEP_M = 0.5


def faults(scenario, sortie):
    site, margin_m = scenario.site, scenario.site.get("margin_m", 20)
    track = LineString([(point.xy.real, point.xy.imag) for point in sortie.points])
    for ring in site.get("no_fly_m", []):
        if exceeds(margin_m, track.distance(Polygon(ring))):
            yield "it comes within the margin of a zone"
    if "boundary_m" in site:
        inside = Polygon(site["boundary_m"])
        if track.distance(inside) > 0 or exceeds(margin_m, track.distance(inside.exterior)):
            yield "it comes within the margin of the boundary"
    if "area_m" in site:
        (west, south), (east, north) = site["area_m"]
        for x, y in ((point.xy.real, point.xy.imag) for point in sortie.hovers if point.entry["users"]):
            if exceeds(x, east) or exceeds(-x, -west) or exceeds(y, north) or exceeds(-y, -south):
                yield "a hover is outside area_m"
    if "terrain" in site:
        yield from _over_the_ground(scenario, sortie)


def heights_along(scenario, from_xy, from_z, to_xy, to_z):
    """Of a straight line over the ground, from one end to the other."""
    shares = np.linspace(0, 1, int(abs(to_xy - from_xy) / _STEP_M) + 2)
    return from_z + shares * (to_z - from_z) - scenario.ground(from_xy + shares * (to_xy - from_xy))


def _over_the_ground(scenario, sortie):
    uav = scenario.uav
    for leg in sortie.legs:
        above_m = heights_along(scenario, leg.start.xy, leg.start.z, leg.end.xy, leg.end.z)
        if exceeds(uav.get("min_height_m", 0), above_m.min()) or exceeds(above_m.max(), uav.get("max_height_m")):
            yield f"a leg is {above_m.min()} to {above_m.max()} m above the ground"
        if leg.end.at_rest and differs(above_m[-1], uav["altitude_m"]):
            yield f"a hover is {above_m[-1]} m above the ground, and not at altitude_m"
