"""Give a scenario the zones and the terrain that its keys name."""

from dataclasses import replace
from typing import Any

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.schema import SiteKeys
from etpa_dist.inputs.site.zones import GivenZones
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.model.site.extent import flying_box
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.tables import Site, Uav
from etpa_dist.scenario.terrain import Terrain

_FARTHEST_OVER_TERRAIN_M = 3000.0
"""Terrain is kept no further than this beyond the users and depots, whatever zones there are to skirt."""
_NARROWEST_BAND_M = 1.0


def with_airspace(scenario: Scenario, keys: SiteKeys, has_own_metres: bool) -> Scenario:
    """`has_own_metres`: the users were given in the plan's metres, which a file with no system then shares."""
    zones, notes, terrain = GivenZones(keys, scenario, has_own_metres), list[str](), None
    if keys.terrain:
        from etpa_dist.inputs.site.terrain import read_terrain

        _refuse_bad_heights(scenario.uav)
        places = np.vstack((scenario.users.xy_m, [depot.xy_m for depot in scenario.site.all_depots]))
        rings = [ring.xy for ring in zones.rings]
        box = flying_box(places, rings, scenario.site.clearance_m, _FARTHEST_OVER_TERRAIN_M)
        terrain = read_terrain(keys, box, scenario.projection, has_own_metres, notes)
        notes.append(_ground_note(scenario, terrain, places, ", ".join(keys.terrain[:3])))
        if scenario.uav.min_height_m is None:
            notes.append("Warning: uav.min_height_m is not set, so legs may skim the ground. The flight preset has 60.")
        zones.drop_those_off_the_heights(terrain)
    zones.refuse_closed_depots()
    if keys.no_fly or keys.boundary or keys.no_fly_m or keys.boundary_m:
        notes += [*zones.warnings, zones.note()]
    boundary = zones.boundary
    rings_by_key: dict[str, Any] = {
        "no_fly_m": [ring.tolist() for ring in zones.no_fly] or None,
        "boundary_m": None if boundary is None else boundary.tolist(),
    }
    site = Site(**dict(scenario.site) | rings_by_key)
    return replace(scenario, site=site, terrain=terrain, notes=(*scenario.notes, *notes))


def _refuse_bad_heights(uav: Uav) -> None:
    least, most = uav.min_height_m or 0.0, uav.max_height_m or np.inf
    if not least <= uav.altitude_m <= most:
        key, limit = ("min_height_m", least) if uav.altitude_m < least else ("max_height_m", most)
        raise InputError(
            f"with site.terrain every hover is uav.altitude_m = {uav.altitude_m:g} above the ground, which "
            f"uav.{key} = {limit:g} does not allow: change one of the two"
        )
    if most - least < _NARROWEST_BAND_M:
        raise InputError(
            f"straight legs cannot follow the ground exactly: put uav.max_height_m at least {_NARROWEST_BAND_M:g} m "
            "above uav.min_height_m"
        )


def _ground_note(scenario: Scenario, terrain: Terrain, places: Floats, files: str) -> str:
    """It refuses a user or a depot whose height is unknown."""
    ground_m, users = terrain.heights_at(places), len(scenario.users)
    unknown = np.flatnonzero(np.isnan(ground_m))
    if len(unknown) == len(places):
        raise InputError(f"site.terrain: {files} misses the site, or has only voids under it: give the tiles under it")
    if len(unknown):
        if unknown[0] < users:
            ids = [scenario.users.ids[user] for user in unknown[unknown < users][:6]]
            who = f"user{'s' if len(ids) > 1 else ''} {listed(ids, 5)}"
        else:
            who = f"the depot {scenario.site.all_depots[unknown[0] - users].name}".strip()
        raise InputError(
            f"site.terrain: {files} has no height under {who}, as it ends or has a void there. "
            "Add the next tile to the list, or fill the void"
        )
    return (
        f"Terrain: the users stand at {ground_m[:users].min():,.0f} to {ground_m[:users].max():,.0f} m, the first at "
        f"{ground_m[0]:,.0f} m, on a grid of {terrain.cell_m:.3g} m."
    )
