"""The ground that several tiles give together. The finest counts, whatever the order of the files."""

from collections.abc import Sequence

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.inputs.site.tiles import Tile, lattice

_LATTICE_M = 100.0
"""Only points this far apart are projected. Between them the map is straight to within a millimetre."""
_LEAST_COVER, _WHOLE_COVER = 0.2, 1 - 1e-6
_AS_FINE = 1.02
_DECIMALS = 3


class Mosaic:
    def __init__(self, tiles: Sequence[Tile]) -> None:
        self._layers: list[list[Tile]] = []
        for tile in sorted(tiles, key=lambda tile: (round(tile.cell_m, 6), str(tile.raster.path))):
            if not self._layers or tile.cell_m > _AS_FINE * self._layers[-1][0].cell_m:
                self._layers.append([])
            self._layers[-1].append(tile)
        self._tiles = [tile for layer in self._layers for tile in layer]
        self.finest = self._tiles[0]
        self.widest_gap_m, self.widest_gap_at = 0.0, np.zeros(2)
        """Between two tiles' heights for one point, of all points that have been asked for."""

    def heights_m(self, x: Floats, y: Floats) -> Floats:
        """At the crossings of these evenly spaced lines, a row for each `y`. NaN where they are unknown."""
        total, covered = np.zeros((2, len(y), len(x)))
        highest, lowest = np.full((2, len(y), len(x)), np.nan)
        for layer in self._layers:
            blend, cover, top = np.zeros_like(total), np.zeros_like(total), np.full_like(total, np.nan)
            for heights, share in filter(None, (_sampled(tile, x, y) for tile in layer)):
                whole = np.where(share >= _WHOLE_COVER, heights, np.nan)
                blend, cover = blend + heights * share, cover + share
                top, lowest = np.fmax(top, whole), np.fmin(lowest, whole)
            # Of equally fine tiles the higher counts. They blend only across the seam between them.
            ground = np.where(np.isnan(top), blend / np.maximum(cover, 1e-300), top)
            share = np.minimum(cover, 1) * (1 - covered)
            total, covered, highest = total + ground * share, covered + share, np.fmax(highest, top)
        gaps = np.nan_to_num(highest - lowest)
        if gaps.max() > self.widest_gap_m:
            row, column = divmod(int(gaps.argmax()), len(x))
            self.widest_gap_m, self.widest_gap_at = float(gaps.max()), np.array([x[column], y[row]])
        return (total / np.where(covered >= _LEAST_COVER, covered, np.nan)).round(_DECIMALS)

    def heights_by_file(self, point: Floats) -> dict[str, float]:
        """The finest first."""
        found = ((tile.name, _sampled(tile, point[:1], point[1:])) for tile in self._tiles)
        return {name: float(at[0].item()) for name, at in found if at and at[1].item() >= _LEAST_COVER}


def _sampled(tile: Tile, x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
    coarse_x, coarse_y = (np.linspace(v[0], v[-1], min(len(v), int((v[-1] - v[0]) / _LATTICE_M) + 2)) for v in (x, y))
    cells = tile.to_cells(lattice(coarse_x, coarse_y)).T.reshape(2, len(coarse_y), len(coarse_x))
    if not np.isfinite(cells).all():
        return None
    return tile.sampled(_stretched(_stretched(cells, 2, len(x)), 1, len(y)))


def _stretched(values: Floats, axis: int, count: int) -> Floats:
    """Linearly, to this many along one axis."""
    at = np.linspace(0, values.shape[axis] - 1, count)
    before, after = values.take(np.floor(at).astype(int), axis), values.take(np.ceil(at).astype(int), axis)
    return before + (after - before) * (at % 1).reshape(-1, *[1] * (values.ndim - 1 - axis))
