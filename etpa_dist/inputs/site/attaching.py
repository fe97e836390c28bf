"""Give a scenario the zones and the terrain that its keys name."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import Document
from etpa_dist.inputs.site.band import band_notes, refuse_bad_band
from etpa_dist.inputs.site.zones import GivenZones
from etpa_dist.model.site.extent import box_around, flying_box
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.tables import Site
from etpa_dist.scenario.terrain import Terrain

_FARTHEST_OVER_TERRAIN_M = 3000.0
"""Terrain is kept no further than this beyond the users and depots, whatever zones there are to skirt."""


def with_airspace(scenario: Scenario, document: Document, has_own_metres: bool) -> Scenario:
    """`has_own_metres`: the users were given in the plan's metres, which a file with no system then shares."""
    keys = document.site
    zones, notes, terrain = GivenZones(keys, scenario, has_own_metres), list[str](), None
    if keys.terrain:
        refuse_bad_band(scenario.uav)
        terrain = _terrain(document, scenario, [ring.xy for ring in zones.rings], has_own_metres, notes)
        notes += [*band_notes(scenario.uav, terrain), _ground_note(scenario, terrain)]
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


def _terrain(
    document: Document, scenario: Scenario, rings: list[Floats], has_own_metres: bool, notes: list[str]
) -> Terrain:
    from etpa_dist.inputs.site.terrain import read_terrain

    places = np.vstack((scenario.users.xy_m, [depot.xy_m for depot in scenario.site.all_depots]))
    box = flying_box(places, rings, scenario.site.clearance_m, _FARTHEST_OVER_TERRAIN_M)
    reading = read_terrain(document, scenario, box, has_own_metres)
    if reading.gap:  # there may be a way around it, further out
        with suppress(InputError):
            wider = read_terrain(document, scenario, box_around(places, _FARTHEST_OVER_TERRAIN_M), has_own_metres)
            reading = reading if wider.gap else wider
    if reading.gap and not scenario.has_optional_users:
        raise InputError("\n".join([f"site.terrain: {reading.gap}", *reading.notes]))
    notes += [*reading.notes, warning(f"{reading.gap}.")] if reading.gap else reading.notes
    return reading.terrain


def _ground_note(scenario: Scenario, terrain: Terrain) -> str:
    ground_m, grid_m = terrain.heights_at(scenario.users.xy_m), terrain.heights_m
    return (
        f"Terrain: the ground lies from {np.nanmin(grid_m):,.0f} to {np.nanmax(grid_m):,.0f} m, on a grid of "
        f"{terrain.cell_m:.3g} m. The users stand at {ground_m.min():,.0f} to {ground_m.max():,.0f} m, the first at "
        f"{ground_m[0]:,.0f} m."
    )
