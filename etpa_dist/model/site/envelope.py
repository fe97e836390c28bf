"""Two coarse surfaces with the ground between them, so that a hop is quick to price however fine the raster is.

They have room to spare for the ground's curve within a cell. So a leg that clears them at its ends, and wherever it
crosses a line of their grid, clears the ground all along.
"""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import inlined, kernel
from etpa_dist.model.site.arrays import ENVELOPE, GROUND, SiteArrays

_COARSEST_M = 50.0


def with_envelope(site: SiteArrays) -> SiteArrays:
    ground = site.grids[GROUND]
    stride = max(1, int(_COARSEST_M / ground.cell_m))
    site.grids[ENVELOPE] = (ground.west, ground.south, stride * ground.cell_m, ground.per_m / stride)
    rows, columns = (np.minimum(np.arange(0, size + stride - 1, stride), size - 1) for size in site.heights.shape)
    nodes = site.heights[np.ix_(rows, columns)]
    return site._replace(envelope=nodes[..., None] + _room_m(site.heights, nodes, stride))


@kernel
def _room_m(heights: Floats, nodes: Floats, stride: int) -> Floats:
    """For each node, how far the ground of its cells lies below the coarse surface, and above. NaN beside a void."""
    room_m = np.zeros((nodes.shape[0], nodes.shape[1], 2))
    for row in range(nodes.shape[0] - 1):
        for column in range(nodes.shape[1] - 1):
            first = nodes[row, column]
            east, north = nodes[row, column + 1] - first, nodes[row + 1, column] - first
            twist = nodes[row + 1, column + 1] - first - east - north
            least = most = unknown = 0.0
            for i in range(min(stride + 1, heights.shape[0] - row * stride)):
                for j in range(min(stride + 1, heights.shape[1] - column * stride)):
                    coarse = first + (j * east + i * north + i * j * twist / stride) / stride
                    off = heights[row * stride + i, column * stride + j] - coarse
                    least, most, unknown = min(least, off), max(most, off), unknown + 0 * off
            least, most = least - abs(twist) / 4 + unknown, most + abs(twist) / 4 + unknown
            for i in range(row, row + 2):
                for j in range(column, column + 2):
                    room_m[i, j, 0] = np.minimum(room_m[i, j, 0], least)
                    room_m[i, j, 1] = np.maximum(room_m[i, j, 1], most)
    return room_m


@inlined
def ground_between(s: SiteArrays, x: float, y: float) -> tuple[float, float]:
    """The lower and the upper surface at a point on the grid."""
    grid, (rows, columns, _) = s.grids[ENVELOPE], s.envelope.shape
    u, v = max(0.0, (x - grid.west) * grid.per_m), max(0.0, (y - grid.south) * grid.per_m)
    column, row = min(math.trunc(u), columns - 2), min(math.trunc(v), rows - 2)
    i, j, east, north = np.uint64(row), np.uint64(column), u - column, v - row
    return _blended(s, i, j, east, north, 0), _blended(s, i, j, east, north, 1)


@inlined
def _blended(s: SiteArrays, i: np.uint64, j: np.uint64, east: float, north: float, side: int) -> float:
    one, nodes = np.uint64(1), s.envelope
    lower = nodes[i, j, side] + east * (nodes[i, j + one, side] - nodes[i, j, side])
    upper = nodes[i + one, j, side] + east * (nodes[i + one, j + one, side] - nodes[i + one, j, side])
    return lower + north * (upper - lower)


@inlined
def clears_grid_lines(s: SiteArrays, a: np.record, b: np.record, least_m: float, most_m: float) -> bool:
    """Whether a leg is within these heights over both surfaces wherever it crosses a line. There, two nodes count."""
    grid, nodes = s.grids[ENVELOPE], s.envelope
    a_at = (a.y - grid.south) * grid.per_m, (a.x - grid.west) * grid.per_m
    b_at = (b.y - grid.south) * grid.per_m, (b.x - grid.west) * grid.per_m
    for axis in range(2):
        per_line, last = 1 / (b_at[axis] - a_at[axis] + 1e-300), nodes.shape[1 - axis] - 2
        for line in range(math.trunc(min(a_at[axis], b_at[axis])) + 1, math.ceil(max(a_at[axis], b_at[axis]))):
            share = (line - a_at[axis]) * per_line
            z, along = a.z + share * (b.z - a.z), a_at[1 - axis] + share * (b_at[1 - axis] - a_at[1 - axis])
            node = min(math.trunc(along), last)
            on, here, ahead, part = np.uint64(line), np.uint64(node), np.uint64(node + 1), along - node
            i, j, next_i, next_j = (here, on, ahead, on) if axis else (on, here, on, ahead)
            lowest = nodes[i, j, 0] + part * (nodes[next_i, next_j, 0] - nodes[i, j, 0])
            highest = nodes[i, j, 1] + part * (nodes[next_i, next_j, 1] - nodes[i, j, 1])
            if not highest + least_m <= z <= lowest + most_m:
                return False
    return True
