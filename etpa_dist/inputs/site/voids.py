"""Users and depots that stand where the ground's height is unknown, or that a void cuts off."""

import numpy as np
from scipy.ndimage import binary_erosion, label
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.projection import to_latlon
from etpa_dist.inputs.site.mosaic import Mosaic
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.terrain import Terrain


def refuse_unknown_ground(scenario: Scenario, terrain: Terrain, files: str) -> None:
    depots = np.array([depot.xy_m for depot in scenario.site.all_depots])
    is_unknown = np.isnan(terrain.heights_at(np.vstack((scenario.users.xy_m, depots))))
    if is_unknown.all():
        raise InputError(f"site.terrain: {files} misses the site, or has only voids under it: give the tiles under it")
    for first in np.flatnonzero(is_unknown)[:1] - len(scenario.users):
        users = np.flatnonzero(is_unknown[: len(scenario.users)])
        who = _users(scenario, users) if first < 0 else f"the depot {scenario.site.all_depots[first].name}".strip()
        raise InputError(
            f"site.terrain: {files} has no height under {who}, as it ends or has a void there. "
            "Add the next tile to the list, or fill the void"
        )


def gap_in(scenario: Scenario, terrain: Terrain, mosaic: Mosaic) -> str | None:
    if not terrain.has_voids:
        return None
    cut_off, shores = _cut_off(scenario, terrain, np.array([depot.xy_m for depot in scenario.site.all_depots]))
    if not len(cut_off):
        return None
    ends = shores[0], scenario.users.xy_m[cut_off[0]]
    near, far = (next(iter(mosaic.heights_by_file(end)), mosaic.finest.name) for end in ends)
    gap = f"a void in {near}" if near == far else f"a gap with no heights between {near} and {far}"
    return (
        f"{gap}, at {place_named(shores[0], scenario.projection)}, cuts off {_users(scenario, cut_off)} from every "
        "depot. Fill it, or add a raster that covers it to site.terrain: a coarser one will do"
    )


def place_named(xy: Floats, projection: str | None) -> str:
    return "{:.5f}, {:.5f}".format(*to_latlon(projection, xy)[0]) if projection else "{:.0f}, {:.0f}".format(*xy)


def _users(scenario: Scenario, users: Ints) -> str:
    return f"user{'s' if len(users) > 1 else ''} {listed([scenario.users.ids[user] for user in users[:6]], 5)}"


def _cut_off(scenario: Scenario, terrain: Terrain, depots: Floats) -> tuple[Ints, Floats]:
    """The users beyond reach of all known ground that joins a depot, and for each the nearest point of that ground."""
    origin, users = terrain.known_box[0], scenario.users
    parts, _ = label(~np.isnan(terrain.heights_m))

    def part_under(xy: Floats) -> Ints:
        columns, rows = np.round((xy - origin) / terrain.cell_m).astype(int).T
        return parts[rows, columns]

    apart = np.flatnonzero(~np.isin(part_under(users.xy_m), part_under(depots)))
    if not len(apart):
        return apart, np.empty((0, 2))
    is_joined = np.isin(parts, part_under(depots))
    shore = origin + terrain.cell_m * np.argwhere(is_joined & ~binary_erosion(is_joined))[:, ::-1]
    gap_m, nearest = KDTree(shore).query(users.xy_m[apart])
    usual_m = np.inf if scenario.radio.reach_m is None else scenario.radio.reach_m
    reach_m = usual_m if users.reach_m is None else np.nan_to_num(users.reach_m[apart], nan=usual_m)
    is_cut_off = gap_m - terrain.cell_m > reach_m
    return apart[is_cut_off], shore[nearest[is_cut_off]]
