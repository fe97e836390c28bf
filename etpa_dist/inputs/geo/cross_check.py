"""Where a row gives its position twice, see that the two agree."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.coordinates import Coordinates, angle_readings
from etpa_dist.inputs.geo.placing import in_space, shown
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.tables.numbers import cleaned
from etpa_dist.inputs.tables.sheet import Sheet
from etpa_dist.system import quoted

_APART_M = 2_000
"""More than a rounding to two decimals, or another datum, explains."""
_ROWS = 2_000


def compare_positions(sheet: Sheet, found: Coordinates, latlon: Floats) -> None:
    """Warns, and does not refuse: the other columns may be the wrong ones, or be the place of something else."""
    for rows, other in _other_readings(sheet, found):
        ours, theirs = latlon[rows], other.values[:, ::-1]
        apart = np.flatnonzero(_metres_between(ours, theirs) > _APART_M)
        if not len(apart):
            continue
        first = apart[0]
        east, north = (column.name for column in other.columns)
        keys = {"point_column": east} if east == north else {"lat_column": north, "lon_column": east}
        source = f"{east!r} gives" if east == north else f"{north!r} and {east!r} give"
        swapped = _metres_between(ours, theirs[:, ::-1])[first] <= _APART_M
        sheet.notes.append(
            warning(
                f"the two positions in {sheet.row(rows[first])} disagree. The user was put at "
                f"{shown(ours[first])}, but {source} {shown(theirs[first])}."
                + (" Latitude and longitude look swapped in one of them." if swapped else "")
                + f" To use the latter, add {' '.join('--set ' + quoted(f'users.{k}={v}') for k, v in keys.items())}."
            )
        )
        return


def _other_readings(sheet: Sheet, found: Coordinates) -> Iterator[tuple[list[int], Coordinates]]:
    """Each with the rows that it is of: those near the top that fill its columns."""
    head = replace(sheet.only(range(min(len(sheet), _ROWS))), geometry=None)
    used = set() if sheet.geometry and found.columns[0].cells is sheet.geometry[0].cells else found.names
    for indices, read in angle_readings(head):
        if used.isdisjoint(sheet.names[index] for index in indices):
            filled = zip(*(map(cleaned, head.cells_of(index)) for index in indices), strict=True)
            rows = [row for row, cells in enumerate(filled) if all(cells)]
            with suppress(InputError):  # ruined columns prove nothing
                if rows:
                    yield rows, read(head.only(rows))


def _metres_between(latlon: Floats, other: Floats) -> Floats:
    return np.linalg.norm(in_space(latlon) - in_space(other), axis=1)
