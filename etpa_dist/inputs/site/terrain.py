"""From rasters in any coordinate system to one grid in the plan's metres."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_TERRAIN_CELLS
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import Document
from etpa_dist.inputs.site.band import Resampled, parts_needed
from etpa_dist.inputs.site.false_ground import mend
from etpa_dist.inputs.site.mosaic import Mosaic
from etpa_dist.inputs.site.rasters import Raster, opened_raster, refuse_large_grid
from etpa_dist.inputs.site.tiles import Tile
from etpa_dist.inputs.site.voids import gap_in, place_named, refuse_unknown_ground
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.terrain import Terrain
from etpa_dist.storage.fetching import fetched

_HALVED_FROM_M = 20.0
"""Cells this large are halved where they must be resampled, which would otherwise round off their peaks."""
_CELLS_AT_ONCE = 500_000
_MOST_PARTS, _MOST_REFINED_CELLS = 8, 8_000_000
"""How far the grid is refined where the ground is too rough for it."""
_LARGE_GAP_M = 10.0
_ROUNDING_M = 0.002


class Reading(NamedTuple):
    terrain: Terrain
    notes: list[str]
    gap: str | None
    """Which users a void cuts off from the depots, if any."""


def read_terrain(document: Document, scenario: Scenario, box: Floats, has_own_metres: bool) -> Reading:
    """It covers the box, as far as the rasters do."""
    keys, projection = document.site, scenario.projection
    assert keys.terrain
    with ExitStack() as stack:
        rasters = [opened_raster(fetched(path), keys, stack) for path in keys.terrain]
        tiles = [tile for raster in rasters for tile in _tiles_of(raster, projection, has_own_metres, box)]
        is_whole = len(tiles) == 1 and _is_on_the_plans_grid(tiles[0])
        under = tiles if is_whole else [tile for tile in tiles if tile.meets_site()]
        names = ", ".join(keys.terrain[:3]) + (", ..." if len(rasters) > 3 else "")
        if not under:
            raise InputError(f"site.terrain: {names} misses the site. {tiles[0].whereabouts()}")
        mosaic = Mosaic(under)
        empty = None if is_whole else _empty_grid(mosaic.finest, box, 1)
        for tile in under:
            tile.read(is_whole)
    # A stored scenario must load to the very numbers that were stored.
    is_stored = is_whole and document.preset is None and document.is_given("format")
    depots = np.array([depot.xy_m for depot in scenario.site.all_depots])
    changes = mend(under, depots, scenario.users.xy_m, keys.trust_terrain or is_stored)
    terrain = _filled(empty, mosaic, under) if empty else _as_it_is(under[0])
    if isinstance(terrain, Resampled):
        affordable = min(_MOST_PARTS, math.isqrt(_MOST_REFINED_CELLS // terrain.heights_m.size))
        if (parts := min(parts_needed(scenario.uav, terrain), affordable)) > 1:
            terrain = _filled(_empty_grid(mosaic.finest, box, parts), mosaic, under)
    try:
        refuse_unknown_ground(scenario, terrain, names)
    except InputError as error:
        raise InputError("\n".join([str(error), *changes])) from None
    notes = [*(note for tile in under for note in tile.raster.notes), *changes, *_disagreement(mosaic, projection)]
    return Reading(terrain, list(dict.fromkeys(notes)), gap_in(scenario, terrain, mosaic))


def _tiles_of(raster: Raster, projection: str | None, has_own_metres: bool, box: Floats) -> list[Tile]:
    """One in degrees may count them from 0 to 360, and may lie on either side of 180 or on both."""
    tile = Tile(raster, projection, has_own_metres, box, 0)
    return [tile, *(Tile(raster, projection, has_own_metres, box, turns) for turns in (-1, 1) if tile.is_in_degrees)]


def _is_on_the_plans_grid(tile: Tile) -> bool:
    size = tile.raster.size
    return not tile.raster.crs and size.prod() <= MAX_TERRAIN_CELLS and size.min() > 1 and tile.is_square_on


def _as_it_is(tile: Tile) -> Terrain:
    raster = tile.raster
    west, south = raster.to_map(np.array([-0.5, raster.size[1] - 0.5])).round(6).tolist()
    return Terrain(west, south, raster.cell_width, tile.heights_m[::-1].copy())


def _empty_grid(finest: Tile, box: Floats, parts: int) -> Resampled:
    """On the centres of the finest tile, where its grid allows that. Each side of a cell is cut into `parts`."""
    cell_m, anchor = finest.cell_m, finest.anchor
    if cell_m >= _HALVED_FROM_M and not finest.is_square_on:
        cell_m /= 2
    cell_m = round(cell_m / parts, 6)
    first, last = np.floor((box[0] - anchor) / cell_m), np.ceil((box[1] - anchor) / cell_m)
    columns, rows = (int(count) for count in last - first + 1)
    refuse_large_grid(columns * rows)
    west, south = (anchor + (first - 0.5) * cell_m).round(6).tolist()
    return Resampled(west, south, cell_m, np.empty((rows, columns)))


def _filled(grid: Resampled, mosaic: Mosaic, tiles: list[Tile]) -> Resampled:
    (rows, columns), (low, high) = grid.heights_m.shape, grid.known_box
    x, y = np.linspace(low[0], high[0], columns), np.linspace(low[1], high[1], rows)
    step = max(1, _CELLS_AT_ONCE // columns)
    for row in range(0, rows, step):
        grid.heights_m[row : row + step] = mosaic.heights_m(x, y[row : row + step])
    strays_m = np.max([tile.strays_m(grid) for tile in tiles], axis=0)
    above_m, below_m = (np.ceil(10 * strays_m * (strays_m > _ROUNDING_M)) / 10).tolist()
    return replace(grid, above_m=above_m, below_m=below_m)


def _disagreement(mosaic: Mosaic, projection: str | None) -> Iterator[str]:
    if mosaic.widest_gap_m > _LARGE_GAP_M:
        heights = mosaic.heights_by_file(mosaic.widest_gap_at)
        yield warning(
            f"where the rasters overlap they differ by up to {mosaic.widest_gap_m:,.0f} m: at "
            f"{place_named(mosaic.widest_gap_at, projection)}, "
            f"{' and '.join(f'{name} has {height:,.0f} m' for name, height in heights.items())}. The finest counts, "
            "and the higher of two that are as fine."
        )
