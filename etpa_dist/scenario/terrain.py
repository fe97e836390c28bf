"""The ground's heights on a grid in the plan's metres."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from etpa_dist.arrays import Floats


@dataclass(frozen=True, eq=False)
class Terrain:
    """Bilinear between the centres of square cells. It is unknown beyond them, and wherever one of the four is NaN."""

    west_m: float
    south_m: float
    """Both are the outer edges of the cells."""
    cell_m: float
    heights_m: Floats
    """Rows run from south to north."""

    @property
    def known_box(self) -> Floats:
        """The lower left and the upper right centre."""
        first = np.array([self.west_m, self.south_m]) + self.cell_m / 2
        return np.array([first, first + self.cell_m * (np.array(self.heights_m.shape[::-1]) - 1)])

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((self.known_box.tolist(), self.heights_m.shape)).encode())
        digest.update(self.heights_m.data)
        return digest.hexdigest()

    @cached_property
    def steepest(self) -> float:
        """Along the rows and along the columns together."""
        return sum(self._largest(partial(np.diff, axis=axis)) for axis in (0, 1)) / self.cell_m

    def _largest(self, differences: Callable[[Floats], Floats]) -> float:
        """A few rows at a time, since the grid may be large."""
        blocks = (self.heights_m[row : row + 51] for row in range(0, len(self.heights_m) - 1, 50))
        return float(max(np.fmax.reduce(np.abs(differences(block)), None, initial=0) for block in blocks))

    @cached_property
    def has_voids(self) -> bool:
        return bool(np.isnan(self.heights_m.sum()))

    @cached_property
    def _relief_m(self) -> float:
        return float(np.fmax.reduce(self.heights_m, None) - np.fmin.reduce(self.heights_m, None))

    def most_rise_m(self, ground_m: Floats) -> Floats:
        """No two points that are this far apart differ more in height."""
        across_a_void = self.has_voids & (ground_m >= self.cell_m)
        return np.where(across_a_void, self._relief_m, np.minimum(self.steepest * ground_m, self._relief_m))

    def heights_at(self, xy: Floats) -> Floats:
        last = np.array(self.heights_m.shape[::-1]) - 1
        at = (xy - self.known_box[0]) / self.cell_m
        on_grid = ((at >= 0) & (at <= last)).all(axis=1)
        at = np.where(on_grid[:, None], at, 0.0)
        cell = np.minimum(at.astype(np.int64), last - 1)
        (column, row), (east, north), grid = cell.T, (at - cell).T, self.heights_m
        lower = grid[row, column] + east * (grid[row, column + 1] - grid[row, column])
        upper = grid[row + 1, column] + east * (grid[row + 1, column + 1] - grid[row + 1, column])
        return np.where(on_grid, lower + north * (upper - lower), np.nan)
