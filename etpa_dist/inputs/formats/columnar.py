"""Parquet and Arrow, with the points of GeoParquet."""

import json
import struct
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from etpa_dist.inputs.formats.features import warn_of_unplaced
from etpa_dist.inputs.limits import MAX_FILE_BYTES, refuse_beyond, refuse_large_table
from etpa_dist.inputs.tables.sheet import Cells, Column, Sheet, Unread


def read_parquet(data: bytes) -> Sheet:
    about = pq.read_metadata(pa.BufferReader(data))
    refuse_large_table(about.num_rows, about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    refuse_beyond(unpacked, MAX_FILE_BYTES, "bytes when unpacked")
    # As dictionaries, so that one long text in every row is held once.
    leaves = [about.schema.column(index).path for index in range(about.num_columns)]
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=leaves)
    return _sheet(file.read(use_threads=False))


def read_arrow(data: bytes) -> Sheet:
    if data.startswith(b"ARROW1"):
        reader = pa.ipc.open_file(data)
        stored = map(reader.get_batch, range(reader.num_record_batches))
    else:
        stored = reader = pa.ipc.open_stream(data)
    batches, rows, size = [], 0, 0
    for batch in stored:
        rows, size = rows + batch.num_rows, size + batch.get_total_buffer_size()
        refuse_large_table(rows, batch.num_columns)
        refuse_beyond(size, MAX_FILE_BYTES, "bytes when unpacked")
        batches.append(batch)
    return _sheet(pa.Table.from_batches(batches, reader.schema))


def _sheet(table: pa.Table) -> Sheet:
    # Arrow trusts its buffers, so a damaged file could crash what follows.
    table.validate(full=True)
    sheet = Sheet(table.column_names, lambda index: _cells(table.column(index)), range(1, table.num_rows + 1))
    geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
    name = geo.get("primary_column")
    if name not in sheet.names:
        return sheet
    points = np.array([_point(sheet, row, shape) for row, shape in enumerate(table[name].to_pylist())]).reshape(-1, 2)
    missing = np.isnan(points).all(axis=1)
    if missing.any():
        unplaced = [sheet.row(row) for row in np.flatnonzero(missing).tolist()]
        sheet, points = sheet.only(np.flatnonzero(~missing).tolist()), points[~missing]
        warn_of_unplaced(unplaced, sheet.notes)
    about = geo["columns"][name]
    sheet.used.update([name, *(path[0] for path in about.get("covering", {}).get("bbox", {}).values())])
    crs = about.get("crs")
    geometry = Column("longitude", points[:, 0]), Column("latitude", points[:, 1])
    return replace(sheet, geometry=geometry, crs=json.dumps(crs) if isinstance(crs, dict) else crs)


def _cells(column: pa.ChunkedArray) -> Cells:
    if pa.types.is_floating(column.type):
        return column.to_numpy().astype(np.float64)
    return [cell for chunk in column.chunks for cell in _texts(chunk)]


def _texts(values: pa.Array) -> list[str]:
    if pa.types.is_dictionary(values.type):
        texts = _texts(values.dictionary)
        return ["" if index is None else texts[index] for index in values.indices.to_pylist()]
    if pa.types.is_nested(values.type) or pa.types.is_temporal(values.type):
        return [Unread(f"({values.type})")] * len(values)
    return [
        "" if value is None else value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        for value in values.to_pylist()
    ]


def _point(sheet: Sheet, row: int, shape: bytes | dict | list | None) -> tuple[float, ...]:
    """From well-known binary, or from GeoArrow's x and y."""
    if shape is None:
        return np.nan, np.nan
    if isinstance(shape, list) and len(shape) == 1:  # a multipoint of one
        return _point(sheet, row, shape[0])
    if isinstance(shape, list) and len(shape) > 1 and isinstance(shape[0], float):
        return shape[0], shape[1]
    if isinstance(shape, dict):
        if shape["x"] is None or shape["y"] is None:
            return np.nan, np.nan
        return float(shape["x"]), float(shape["y"])
    if isinstance(shape, bytes) and len(shape) >= 21:
        kind, *xy = struct.unpack_from("<Idd" if shape[0] else ">Idd", shape, 1)
        if kind in (1, 1001, 2001, 3001, 0x80000001):
            return tuple(xy)
        if kind in (4, 1004, 2004, 3004, 0x80000004) and shape[5:9] in (b"\1\0\0\0", b"\0\0\0\1"):
            return _point(sheet, row, shape[9:])
    raise sheet.fault(row, "its geometry is not a point")
