"""Which points are in the open space, and which straight legs stay in it."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.site.arrays import WALLS, SiteArrays

NO_WALL = -1
_GRAZING_M = 5e-3
_OFF_THE_WALL_M = 2e-3


@inlined
def _cell_at(s: SiteArrays, x: float, y: float) -> tuple[int, int]:
    """The row and the column. The grid's last ones lie beyond the open space, and stand for all that is further."""
    grid, (rows, columns) = s.grids[WALLS], s.cells.shape
    row, column = (y - grid.south) * grid.per_m, (x - grid.west) * grid.per_m
    return int(min(max(0.0, row), rows - 1.0)), int(min(max(0.0, column), columns - 1.0))


@inlined
def _crosses(s: SiteArrays, wall: int, ax: float, ay: float, dx: float, dy: float) -> bool:
    """Whether the step (dx, dy) from a does. A wall's end counts for one of the two walls that share it."""
    px, py, qx, qy = s.walls[wall, 0] - ax, s.walls[wall, 1] - ay, s.walls[wall, 2] - ax, s.walls[wall, 3] - ay
    p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
    a_side = px * qy - py * qx
    return ((p_side > 0) != (q_side > 0)) & ((a_side > 0) != (a_side + p_side - q_side > 0))


@inlined
def is_open(s: SiteArrays, x: float, y: float) -> bool:
    row, column = _cell_at(s, x, y)
    grid, cell = s.grids[WALLS], s.cells[row, column]
    centre_x, centre_y = grid.west + (column + 0.5) * grid.cell_m, grid.south + (row + 0.5) * grid.cell_m
    if not max(abs(x - centre_x), abs(y - centre_y)) <= grid.cell_m:
        return False
    inside = cell.is_open == 1
    for wall in range(cell.first, cell.last):
        inside ^= _crosses(s, wall, centre_x, centre_y, x - centre_x, y - centre_y)
    return inside


@inner
def off_the_wall(s: SiteArrays, x: float, y: float) -> tuple[float, float]:
    """For a point just outside the open space, one nearby that is nearly always in it. Others stay where they are."""
    row, column = _cell_at(s, x, y)
    cell = s.cells[row, column]
    least, best_x, best_y = math.inf, x, y
    for wall in range(cell.first, cell.last):
        px, py = s.walls[wall, 0], s.walls[wall, 1]
        dx, dy = s.walls[wall, 2] - px, s.walls[wall, 3] - py
        square = dx * dx + dy * dy
        along = min(max(((x - px) * dx + (y - py) * dy) / square, 0.0), 1.0)
        gap = (px + along * dx - x) ** 2 + (py + along * dy - y) ** 2
        if gap < least:
            off = _OFF_THE_WALL_M / math.sqrt(square)
            least, best_x, best_y = gap, px + along * dx - off * dy, py + along * dy + off * dx
    return best_x, best_y


@inlined
def sees(s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> bool:
    return wall_between(s, ax, ay, bx, by, NO_WALL) == NO_WALL


@inner
def wall_between(s: SiteArrays, ax: float, ay: float, bx: float, by: float, suspect: int) -> int:
    """One that the leg crosses. After the suspect, it strides along the leg, as far at a time as each cell is clear."""
    dx, dy = bx - ax, by - ay
    if suspect != NO_WALL and _crosses(s, suspect, ax, ay, dx, dy):
        return suspect
    per_m, half_cell_m = 1 / (math.sqrt(dx * dx + dy * dy) + 1e-300), 0.499 * s.grids[WALLS].cell_m
    covered = 0.0
    while covered < 1:
        at = min(covered + half_cell_m * per_m, 1.0)
        row, column = _cell_at(s, ax + at * dx, ay + at * dy)
        cell = s.cells[row, column]
        for wall in range(cell.first, cell.last):
            if _crosses(s, wall, ax, ay, dx, dy):
                return wall
        covered = at + cell.clear_m * per_m
    return NO_WALL


@inlined
def is_tangent(corner: np.record, x: float, y: float) -> bool:
    """Whether the line from a point through the corner has both of its walls on one side."""
    dx, dy = x - corner.x, y - corner.y
    back, ahead = dx * corner.back_y - dy * corner.back_x, dx * corner.ahead_y - dy * corner.ahead_x
    return min(back, ahead) > -_GRAZING_M or max(back, ahead) < _GRAZING_M
