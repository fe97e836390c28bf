"""The ground under a point, and along a leg. Within one cell of the grid, that is a parabola."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.site.arrays import GROUND, SiteArrays

_SHORTEST_PIECE_M = 1e-5


@inlined
def ground_at(s: SiteArrays, x: float, y: float) -> float:
    """As `Terrain.heights_at`, but beyond the grid it is that of the nearest point on it."""
    grid, (rows, columns) = s.grids[GROUND], s.heights.shape
    u = min(max(0.0, (x - grid.west) * grid.per_m), columns - 1.0)
    v = min(max(0.0, (y - grid.south) * grid.per_m), rows - 1.0)
    column, row = min(int(u), columns - 2), min(int(v), rows - 2)
    east, north = u - column, v - row
    # Unsigned, so that no check for a negative index is compiled.
    i, j, one = np.uint64(row), np.uint64(column), np.uint64(1)
    lower = s.heights[i, j] + east * (s.heights[i, j + one] - s.heights[i, j])
    upper = s.heights[i + one, j] + east * (s.heights[i + one, j + one] - s.heights[i + one, j])
    return lower + north * (upper - lower)


@inlined
def crossings(grid: np.record, x: float, y: float, dx: float, dy: float) -> tuple[float, float, float, float]:
    """In shares of a step from a point: its first crossing of a grid line and the gap to each next, by x and by y."""
    first_x, gap_x = _crossings_of_axis((x - grid.west) * grid.per_m, dx * grid.per_m)
    first_y, gap_y = _crossings_of_axis((y - grid.south) * grid.per_m, dy * grid.per_m)
    return first_x, gap_x, first_y, gap_y


@inlined
def _crossings_of_axis(at: float, step: float) -> tuple[float, float]:
    gap, past = 1 / (abs(step) + 1e-30), at - np.floor(at)
    return (past if step < 0 else 1 - past) * gap, gap


@inlined
def piece_end(
    lines: tuple[float, float, float, float], begin: float, length_m: float
) -> tuple[float, tuple[float, float, float, float]]:
    """Where the leg leaves the cell that it is in from `begin` on, and the `crossings` that are left."""
    next_x, gap_x, next_y, gap_y = lines
    least = _SHORTEST_PIECE_M / length_m
    while next_x < begin + least:
        next_x += gap_x
    while next_y < begin + least:
        next_y += gap_y
    end = min(next_x, next_y)
    return (end if end < 1 - least else 1.0), (next_x, gap_x, next_y, gap_y)


@kernel
def height_ranges(site: SiteArrays, starts: Floats, ends: Floats) -> Floats:
    """For each leg in space, its least and its greatest height above the ground. Both are NaN over a void.

    The legs must be on the grid.
    """
    s, ranges = by_reference(site), np.empty((len(starts), 2))
    for leg in range(len(starts)):
        start, finish = (starts[leg, 0], starts[leg, 1], starts[leg, 2]), (ends[leg, 0], ends[leg, 1], ends[leg, 2])
        ranges[leg, 0], ranges[leg, 1] = height_range(s, start, finish)
    return ranges


@inner
def height_range(
    s: SiteArrays, start: tuple[float, float, float], finish: tuple[float, float, float]
) -> tuple[float, float]:
    x, y, z = start
    dx, dy, dz = finish[0] - x, finish[1] - y, finish[2] - z
    lines, length_m = crossings(s.grids[GROUND], x, y, dx, dy), max(math.hypot(dx, dy), _SHORTEST_PIECE_M)
    least = most = first = z - ground_at(s, x, y)
    begin = unknown = 0.0
    while begin < 1:
        end, lines = piece_end(lines, begin, length_m)
        half = (begin + end) / 2
        middle = z + half * dz - ground_at(s, x + half * dx, y + half * dy)
        last = z + end * dz - ground_at(s, x + end * dx, y + end * dy)
        apex = _apex(first, middle, last)
        least, most = min(least, last, apex), max(most, last, apex)
        unknown += 0 * (first + middle + last)
        begin, first = end, last
    return least + unknown, most + unknown


@inlined
def _apex(first: float, middle: float, last: float) -> float:
    """Of the parabola through three evenly spaced values, if it lies between them. Otherwise the middle one."""
    slope, bend = (last - first) / 2, first - 2 * middle + last
    return middle - slope * slope / (2 * bend) if abs(slope) < abs(bend) else middle
