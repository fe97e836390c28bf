"""Parquet with nested columns, and Shapefiles in other code pages."""

import json

import pyarrow as pa
import pytest
import shapely

from tests.inputs.writers import parquet, shapefile_parts, zipped


@pytest.mark.parametrize(
    "geometry",
    [
        pa.array([shapely.Point(7.5, 46.5).wkb]),
        pa.array([shapely.MultiPoint([(7.5, 46.5)]).wkb]),
        pa.array([{"x": 7.5, "y": 46.5}]),
        pa.array([[{"x": 7.5, "y": 46.5}]]),
        pa.array([[7.5, 46.5]], pa.list_(pa.float64(), 2)),
    ],
)
def test_nested_columns_are_no_damage(load, geometry):
    nested = {
        "tags": [["x"]],
        "bbox": [{"xmin": 7.5, "note": "a"}],
        "map": pa.array([[("k", 1)]], pa.map_("str", "i8")),
    }
    about = {"geo": json.dumps({"primary_column": "geometry", "columns": {"geometry": {}}})}
    users = load(parquet(pa.table({"id": ["a"], "geometry": geometry, **nested}, metadata=about)), "a.parquet").users
    assert users.ids == ["a"] and users.latlon.tolist() == [[46.5, 7.5]]


@pytest.mark.parametrize(
    ("name", "encoding", "stated", "language"),
    [
        ("ก1", "cp874", "874", 0),
        ("ก1", "cp874", "windows-874", 0),
        ("ก1", "cp874", None, 0x7C),
        ("Łódź", "iso8859-2", "28592", 0),
        ("Łódź", "cp1250", None, 0xC8),
        ("Łódź", "utf-8", "65001", 0xC8),
        ("Łódź", "utf-8", None, 0x57),
        ("井戸", "cp932", None, 0x13),
    ],
)
def test_a_shapefile_says_its_code_page(load, name, encoding, stated, language):
    parts = shapefile_parts([(name, 46.5, 7.5, 1)], encoding=encoding)
    parts["sensors.dbf"] = parts["sensors.dbf"][:29] + bytes([language]) + parts["sensors.dbf"][30:]
    assert load(zipped(parts | ({"sensors.cpg": stated} if stated else {})), "a.zip").users.ids == [name]
