"""From a sheet to users."""

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.coordinates import Coordinates, coordinates_of
from etpa_dist.inputs.geo.cross_check import compare_positions
from etpa_dist.inputs.geo.placing import Placed, place
from etpa_dist.inputs.limits import MAX_USERS, refuse_beyond
from etpa_dist.inputs.scenario.ids import ids_of
from etpa_dist.inputs.scenario.own_columns import own_columns, without_stored_columns
from etpa_dist.inputs.scenario.tasks import data_sizes, own_values
from etpa_dist.inputs.scenario.unused import unused_notes
from etpa_dist.inputs.schema import Document
from etpa_dist.inputs.tables.numbers import decimal_marks
from etpa_dist.inputs.tables.sheet import WGS84, Sheet
from etpa_dist.scenario.scenario import Users


def users_of(sheet: Sheet, document: Document) -> tuple[Users, str | None]:
    """The users, and the projection of their metres. What was assumed joins the sheet's notes."""
    if not len(sheet):
        raise InputError("there are no users: it needs a header, and below that a row for each")
    refuse_beyond(len(sheet), MAX_USERS, "users")
    keys = document.users
    sheet, stored = without_stored_columns(sheet)
    found = coordinates_of(sheet, document)
    placed = place(sheet, found, document)
    sheet.notes.insert(0, _positions_note(sheet, found, placed))
    # Plain form has its own, stricter check.
    if placed.latlon is not None and found.crs and not keys.trust_positions:
        compare_positions(sheet, found, placed.latlon)
    marks = decimal_marks([*found.columns[0].cells[:200], *found.columns[1].cells[:200]])
    ids = ids_of(sheet, keys.id_column, found.names)
    data = data_sizes(sheet, keys, marks, document.is_given("users.data_mbit"))
    work, reach, skip_j = (own_values(sheet, name, keys, marks) for name in ("megacycles", "reach_m", "skip_cost_j"))
    if skip_j is not None and np.isnan(skip_j).all():
        skip_j = None
    sheet.notes.extend(unused_notes(sheet))
    own = stored | own_columns(sheet)
    return Users(ids, placed.xy_m, data, work, reach, placed.latlon, skip_j, own), placed.projection


def _positions_note(sheet: Sheet, found: Coordinates, placed: Placed) -> str:
    east, north = (column.name for column in found.columns)
    if sheet.geometry and found.columns[0].cells is sheet.geometry[0].cells:
        source = "the file's geometry"
    else:
        source = f"column {east!r}" if east == north else f"columns {east!r} and {north!r}"
    if found.crs is None:
        unit = {1000.0: "kilometres", 0.3048: "feet"}.get(found.metres_per_unit or 1, "metres")
    elif found.crs == WGS84:
        unit = "degrees of longitude and latitude"
    else:
        from etpa_dist.inputs.geo.projection import crs_of

        unit = f"{crs_of(found.crs).name} ({crs_of(found.crs).axis_info[0].unit_name})"
    if placed.latlon is None:
        where = "" if found.metres_per_unit else " To fly the plan, name their grid, as in --set users.crs=EPSG:27700."
    else:
        lat, lon = placed.latlon[0]
        where = f" The first is at {abs(lat):.6f} {'NS'[int(lat < 0)]}, {abs(lon):.6f} {'EW'[int(lon < 0)]}."
    return f"Positions: {source}, in {unit}.{where}"
