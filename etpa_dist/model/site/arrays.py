"""The site as kernels take it."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.scenario.terrain import Terrain

GRID = np.dtype([("west", float), ("south", float), ("cell_m", float), ("per_m", float)])
"""Where a grid begins, and the size of its square cells."""

CELL = np.dtype(
    [
        ("clear_m", np.float32),  # no wall but its own is this near to any point in it
        ("first", np.int32),  # its walls are these, without the last
        ("last", np.int32),
        ("is_open", np.int32),  # at its centre
    ]
)

CORNER = np.dtype([(name, float) for name in ("x", "y", "back_x", "back_y", "ahead_x", "ahead_y")])
"""A point to turn at, and the unit vectors along the two walls that meet there."""

CORNERS_A_GROUP = 16

SIGHTING = np.dtype([("corner", np.int64), ("distance_m", float)])

VISIT = np.dtype(
    [
        ("search", np.int64),  # the rest holds only for the search of this number
        ("is_done", np.int64),
        ("parent", np.int64),
        ("neighbour", np.int64),  # from which it was reached
        ("cost_m", float),
    ]
)
"""What a search of the roadmap knows of a corner."""

GATE = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("along_m", float),
        ("low", float),  # the track passes between these two heights
        ("high", float),
        ("z", float),  # this and `next` are set only where the track bends up or down
        ("next", np.int64),
        ("turns", np.int64),  # 1 at a corner
    ]
)

POINT = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("z", float),
        ("along_m", float),
        ("gate", np.int64),  # the last that is not past it
        ("is_corner", np.int64),  # otherwise the way only bends up or down
        ("end", float),  # of the legs that meet here: see `flight/lag.py`
        ("leg_m", float),  # the cost of the leg that starts here
        ("saving_m", float),  # by doing without that leg
    ]
)
"""An end of a hop, or one of its waypoints."""


class SiteArrays(NamedTuple):
    """*Walls* are the edges of the open space. The fields from `sightings` on are room for one thread to work in."""

    grids: np.recarray
    """Those of `cells`, `heights` and `envelope`."""
    cells: np.recarray
    walls: Floats
    """Cell after cell, those within half a cell of it: x and y of the start and of the end."""
    corners: np.recarray
    groups: Floats
    """The centre and the radius of a circle around each `CORNERS_A_GROUP` corners."""
    way_m: np.ndarray
    """The length of the shortest way between each two corners."""
    way_back: np.ndarray
    """On the way from the first corner to the second, the one before the second."""
    first_link: Ints
    links: Ints
    """In place of that table, where it would be too large: corner k sees `links[first_link[k]:first_link[k + 1]]`."""
    heights: Floats
    envelope: Floats
    """By row and column, a height below the ground and one above it: see `envelope.py`."""
    sightings: np.recarray
    visits: np.recarray
    queue: np.recarray
    track: Floats
    gates: np.recarray
    points: np.recarray

    def for_one_thread(self) -> "SiteArrays":
        corners = len(self.corners)
        gates = 32 * sum(self.heights.shape) + 4 * corners + (10_000 if self.grids[GROUND].cell_m else 0)
        return self._replace(
            sightings=records((2, corners), SIGHTING),
            visits=records(corners + 1, VISIT),
            queue=records(corners + len(self.links), SIGHTING),
            track=np.zeros((corners + 2, 2)),
            gates=records(gates, GATE),
            points=records(gates + 1, POINT),
        )


WALLS, GROUND, ENVELOPE = range(3)
"""The rows of `SiteArrays.grids`."""


def records(shape: int | tuple[int, int], dtype: np.dtype) -> np.recarray:
    return np.zeros(shape, dtype).view(np.recarray)


def blank_arrays(terrain: Terrain | None = None) -> SiteArrays:
    """With no walls, and nothing open."""
    grids, heights = records(3, GRID), np.zeros((2, 2))
    if terrain is not None:
        grids[GROUND] = (*terrain.known_box[0], terrain.cell_m, 1 / terrain.cell_m)
        # A read-only array, as Ray delivers, would compile every kernel again.
        heights = np.require(terrain.heights_m, requirements=["C", "W"])
    return SiteArrays(
        grids=grids,
        cells=records((1, 1), CELL),
        walls=np.zeros((0, 4)),
        corners=records(0, CORNER),
        groups=np.zeros((0, 3)),
        way_m=np.zeros((0, 0), np.float32),
        way_back=np.zeros((0, 0), np.int16),
        first_link=np.zeros(0, np.int64),
        links=np.zeros(0, np.int64),
        heights=heights,
        envelope=np.zeros((2, 2, 2)),
        sightings=records((2, 0), SIGHTING),
        visits=records(0, VISIT),
        queue=records(0, SIGHTING),
        track=np.zeros((2, 2)),
        gates=records(0, GATE),
        points=records(0, POINT),
    )
