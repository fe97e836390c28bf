"""Values of a raster that are not the ground: fills, the sea floor, and numbers in another unit."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import binary_dilation, label

from etpa_dist.arrays import Flags, Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.site.mosaic import Mosaic
from etpa_dist.inputs.site.rasters import IF_TRUE
from etpa_dist.inputs.site.tiles import Tile

_DEEPEST_SEA_M, _LOWEST_M, _HIGHEST_M = -11_000.0, -900.0, 9000.0
_LOWEST_POLDER_M = -10.0
_MOST_FILLS = 3
"""A file marks its voids with one value or two. More values than this are measurements."""
_LEAST_DROP_M, _DROP_OVER_RELIEF, _ABRUPT_SHARE = 20.0, 4.0, 0.1
_FEWEST_SOUNDINGS = 20
_AROUND = np.ones((3, 3), bool)
_LEVEL_SHADES = (180, 181)
"""What level ground is in a hillshade, with the sun at the usual 45 degrees."""
_STEEPEST_USUAL = 1.2
_UNITS = "set site.terrain_unit to dm, cm, mm or ft"


def mend(tiles: Sequence[Tile], depots: Floats, users: Floats, is_trusted: bool) -> list[str]:
    """Change the tiles' heights in place, and say what was changed or is in doubt."""
    notes: list[str] = []
    if not is_trusted:
        for tile in tiles:
            _void_fills(tile)
            notes += [*_void_pits(tile, depots, users), *_doubts(tile)]
        notes += _raise_sea(tiles, depots)
    for tile in tiles:
        tile.heights_m[(tile.heights_m <= _LOWEST_M) | (tile.heights_m >= _HIGHEST_M)] = np.nan
    return notes


def _void_fills(tile: Tile) -> None:
    """Those that no ground could be."""
    heights = tile.heights_m
    heights[(heights < _DEEPEST_SEA_M) | (heights > 1e9)] = np.nan
    too_high, too_low = heights >= _HIGHEST_M, heights <= _LOWEST_M
    if len(np.unique(heights[too_high])) > _MOST_FILLS:
        raise InputError(
            f"site.terrain: {tile.raster.path} has values of up to {np.nanmax(heights):,.0f} m under the site, which "
            f"no land reaches. They may be in another unit, or lack their scale: {_UNITS}"
        )
    heights[too_high] = np.nan
    if len(np.unique(heights[too_low])) <= _MOST_FILLS:
        heights[too_low] = np.nan


def _void_pits(tile: Tile, depots: Floats, users: Floats) -> Iterator[str]:
    """A clipped file often holds 0 or less where it has no height. The land drops into that, and slopes into a sea."""
    heights, floor_m = tile.heights_m, max(0.0, tile.raster.zero_m)
    is_low = heights <= floor_m
    if not is_low.any():
        return
    # One more cell, since resampling smears a fill into its neighbours.
    pits, count = label(binary_dilation(is_low, _AROUND), _AROUND)
    pit, rim_m, relief_m = _rims(pits, heights)
    drop_m = rim_m - floor_m
    is_abrupt = (drop_m > _LEAST_DROP_M) & (drop_m > _DROP_OVER_RELIEF * relief_m)
    is_false = np.bincount(pit, is_abrupt, count + 1) > _ABRUPT_SHARE * np.bincount(pit, minlength=count + 1)
    if not is_false.any():
        return
    is_false &= ~_are_sounded(pits[is_low], heights[is_low], count)
    if not is_false.any():
        return
    found = f"{tile.name} drops at once by up to {drop_m[is_abrupt & is_false[pit]].max():,.0f} m to cells of 0 or less"
    is_lived_in = _holds(pits, count, is_low, tile.to_cells(depots)) & _holds(pits, count, is_low, tile.to_cells(users))
    if (is_false & is_lived_in).any():
        yield warning(f"{found}. A depot and users stand on them, so they were taken for ground. Check that they are.")
    if (is_void := (is_false & ~is_lived_in)[pits]).any():
        heights[is_void] = np.nan
        yield warning(f"{found}, as a clipped file does. They count as a void, which no route crosses. {IF_TRUE}.")


def _are_sounded(pit: np.ndarray, depth_m: Floats, count: int) -> Flags:
    """For each pit, whether its cells vary as those of a sea floor do. A fill is one value."""
    deepest_m = np.zeros(count + 1)
    np.minimum.at(deepest_m, pit, depth_m)
    between = np.bincount(pit, (depth_m > deepest_m[pit]) & (depth_m < 0), count + 1)
    return between > np.maximum(np.bincount(pit, minlength=count + 1) / 2, _FEWEST_SOUNDINGS)


def _rims(pits: np.ndarray, heights: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """For each cell of land beside a pit: that pit, the cell's height, and the relief of the land around it."""
    rim = np.argwhere(binary_dilation(pits > 0, _AROUND) & (pits == 0) & ~np.isnan(heights))
    around = np.clip(rim[:, None] + np.argwhere(_AROUND) - 1, 0, np.array(heights.shape) - 1)
    rows, columns = around[..., 0], around[..., 1]
    land = np.where(pits[rows, columns] == 0, heights[rows, columns], np.nan)
    relief_m = np.fmax.reduce(land, 1) - np.fmin.reduce(land, 1)
    return pits[rows, columns].max(axis=1), heights[rim[:, 0], rim[:, 1]], relief_m


def _holds(pits: np.ndarray, count: int, is_low: Flags, cells: Floats) -> Flags:
    """For each pit, whether one of these points is on its floor."""
    cells = np.round(cells)
    columns, rows = cells[((cells >= 0) & (cells < pits.shape[::-1])).all(axis=1)].astype(int).T
    return np.bincount(pits[rows, columns][is_low[rows, columns]], minlength=count + 1) > 0


def _doubts(tile: Tile) -> Iterator[str]:
    some = tile.heights_m[:: 1 + len(tile.heights_m) // 200]
    known, rises = some[~np.isnan(some)], np.abs(np.diff(some, axis=1))
    if not len(known) or np.isnan(rises).all():
        return
    least, most = known.min(), known.max()
    is_shaded = (known == known.round()).all() and np.isin(known, _LEVEL_SHADES).mean() > 0.25 and np.ptp(known) > 30
    if not known.any():
        yield warning(f"{tile.name} is 0 all over the site. Unless that is the sea, it may have been clipped there.")
    elif least >= 0 and (least < most <= 1 or (most <= 255 and is_shaded)):
        yield warning(f"the values of {tile.name}, {least:.3g} to {most:.3g}, look like a hillshade and not heights.")
    elif np.nanmedian(rises) > _STEEPEST_USUAL * np.hypot(*tile.steps_m[0]):
        yield warning(f"most of {tile.name} is steeper than 50 degrees. If its values are in another unit, {_UNITS}.")


def _raise_sea(tiles: Sequence[Tile], depots: Floats) -> Iterator[str]:
    """Heights far below 0 are water, unless a depot stands down there."""
    lowest_m = min(np.fmin.reduce(tile.heights_m, None, initial=0.0) for tile in tiles)
    if lowest_m >= _LOWEST_POLDER_M:
        return
    mosaic = Mosaic(tiles)
    depot_m = np.fmin.reduce([mosaic.heights_m(xy[:1], xy[1:]).item() for xy in depots])
    if depot_m < _LOWEST_POLDER_M:
        yield warning(
            f"a depot stands {-depot_m:,.0f} m below sea level, so all heights below 0 were taken for dry land. If "
            "they are a sea floor, put the depot on land. If they are dry, site.trust_terrain=true ends this warning."
        )
        return
    for tile in tiles:
        tile.heights_m[tile.heights_m < 0] = 0.0
    yield warning(
        f"the terrain goes down to {lowest_m:,.0f} m, which was taken for a sea floor: routes keep their height above "
        "the water, at 0. If it is dry land, add --set site.trust_terrain=true."
    )
