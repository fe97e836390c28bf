"""A small site on the Earth, and zones around it."""

import shapely

from etpa_dist import scenario_from_arrays
from tests.sites import box

LON, LAT = 7.5, 46.5
USERS = [(LON - 0.01, LAT - 0.005), (LON + 0.012, LAT + 0.008), (LON, LAT + 0.002)]


def on_earth(users=USERS, **site):
    keys = {"users.crs": "EPSG:4326", "site.depot_latlon": [LAT, LON]}
    keys |= {key if "." in key else f"site.{key}": value for key, value in site.items()}
    return scenario_from_arrays(users, ids="abc", preset="flight", overrides=keys)


def square(east, north, half=0.001):
    return box(LON + east - half, LAT + north - half, LON + east + half, LAT + north + half)


def zone(name, *rings, kind=None, **layer):
    geometry = {"type": "Polygon", "coordinates": rings} | ({"layer": layer} if layer else {})
    return {"type": "Feature", "properties": {"name": name, "type": kind}, "geometry": geometry}


def areas(scenario):
    return [shapely.Polygon(ring) for ring in scenario.site.no_fly_m]


def warnings_of(scenario):
    return " ".join(note for note in scenario.notes if note.startswith("Warning: "))
