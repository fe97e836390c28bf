import json
import struct
import zipfile
from datetime import timedelta
from io import BytesIO

import pyarrow as pa
import pytest
from pyproj import CRS

from etpa_dist.errors import InputError
from etpa_dist.inputs import limits
from etpa_dist.inputs.loading import load_scenario
from tests.inputs import writers
from tests.inputs.writers import FORMATS, SENSORS, csv_text

CLEAN = csv_text()
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",").replace("1,10", "1.10")


def assert_the_sensors(scenario):
    users = scenario.users
    assert list(users.ids) == ["007", "1.10", "Zoë"]
    assert users.latlon.ravel() == pytest.approx([v for _, lat, lon, _ in SENSORS for v in (lat, lon)], abs=1e-9)
    assert users.data_mbit.tolist() == [100, 10006, 24]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("misnamed", [False, True])
def test_every_format_gives_the_same_users(load, suffix, misnamed):
    assert_the_sensors(load(FORMATS[suffix](), "sensors.dat" if misnamed else f"sensors.{suffix}"))


AS_SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "mixed encodings": CLEAN.replace("data_mb", "data_mb,note").encode() + b",,,,\xa0\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands": EUROPEAN.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.75", '"1,250.75"'),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Sensors: latitude, longitude\nExported 1 May\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "columns of spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", "|"),
    "trailing separators": CLEAN.replace("\n", ",\n").replace("mb,", "mb"),
    "other names": csv_text(header=("Sensor ID", "LATITUDE", "LONG_", "Data size (MB)")),
    "camel case": csv_text(header=("stationName", "decimalLatitude", "decimalLongitude", "dataMB")),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "tags": CLEAN.replace("data_mb\n", "data_mb\n#loc+code,#geo +lat,#geo+lon,\n"),
    "photo tags": csv_text(
        [(name, lat, "North", -lon, "West", mb) for name, lat, lon, mb in SENSORS],
        ("id", "GPSLatitude", "GPSLatitudeRef", "gpslongitude", "GPSLONGITUDEREF", "data_mb"),
    ),
    "pasted from a map": csv_text(
        [(n, f'"{lat}, {lon}"', mb) for n, lat, lon, mb in SENSORS], ("id", "Coordinate", "data_mb")
    ),
    "units in cells": CLEAN.replace("12.5", "12.5 MB"),
    "units row": CLEAN.replace("data_mb\n", "data\n,deg,deg,MB\n"),
    "total row": CLEAN + "Total,,,1266.25\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "west in the header": CLEAN.replace("-", "").replace("lon", "Longitude (°W)"),
    "hemisphere columns": csv_text(
        [(name, lat, "N", -lon, "W", mb) for name, lat, lon, mb in SENSORS], ("id", "lat", "NS", "lon", "EW", "data_mb")
    ),
    "wkt": csv_text([(n, f"POINT ({lon} {lat})", mb) for n, lat, lon, mb in SENSORS], ("id", "WKT", "data_mb")),
    "wkt after an index": csv_text(
        [(0, n, f"POINT Z ({lon} {lat} 9)", mb) for n, lat, lon, mb in SENSORS], ("", "id", "geometry", "data_mb")
    ),
    "one column": csv_text([(n, f'"{lat}, {lon}"', mb) for n, lat, lon, mb in SENSORS], ("id", "LatLng", "data_mb")),
    "decoys": csv_text([(*row, 3, 4, 9, 9) for row in SENSORS], (*writers.HEADER, "x", "y", "lat_err", "lon_err")),
    "note over two lines": CLEAN.replace("mb\n", "mb,note\n").replace("12.5", '12.5,"wet,\nmuddy"'),
    "latin-1 xml": b'<?xml version="1.0" encoding="ISO-8859-1"?>' + writers.kml().decode().encode("latin-1"),
    "utf-16 json": writers.geojson().decode().encode("utf-16"),
    "numeric json id": writers.geojson().replace(b'"1.10"', b"1.10"),
}


@pytest.mark.parametrize("kind", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(load, kind):
    assert_the_sensors(load(AS_SAVED[kind]))


def test_other_code_pages(load):
    names = ["Северная башня", "Южный колодец", "Старый мост"]
    content = csv_text([(name, *row[1:]) for name, row in zip(names, SENSORS, strict=True)]).encode("cp1251")
    assert load(content).users.ids == names
    assert load(CLEAN.encode("cp850"), encoding="cp850").users.ids[2] == "Zoë"
    assert any("cp1252" in note for note in load(CLEAN.encode("cp1252")).notes)


def test_a_workbook_shows_padded_ids_and_is_searched_for_its_sheet(load):
    def change(book):
        for cell, value, shown in (("A2", 7, "000"), ("A3", 1.1, "0.00")):
            book.active[cell], book.active[cell].number_format = value, shown
        book.active.insert_rows(1, 2)
        book.active["B1"] = "Survey"
        book.create_sheet("Read me", 0)["A1"] = "Notes"

    assert_the_sensors(load(writers.xlsx(change=change)))


def test_two_sheets_of_positions_need_a_choice(load):
    content = writers.xlsx(change=lambda book: book.copy_worksheet(book.active))
    with pytest.raises(InputError, match=r"users\.sheet"):
        load(content)
    assert_the_sensors(load(content, sheet="sheet copy"))


@pytest.mark.parametrize("shown", ["[h]:mm:ss.00", "h:mm:ss", "ods"])
def test_angles_that_a_spreadsheet_took_for_times(load, shown):
    def change(book):
        for cell in (*book.active["B"], *book.active["C"]):
            cell.number_format = shown

    rows = [("A", 47.3825 / 24, 19.2151 / 24, 1)]
    content = writers.ods([("A", "PT47H22M57S", "PT19H12M54.36S", 1)]) if shown == "ods" else writers.xlsx(rows, change)
    assert load(content).users.latlon[0] == pytest.approx([47.3825, 19.2151], abs=1e-7)


def test_times_keep_their_sign_and_are_not_taken_for_minutes(load):
    content = writers.xlsx([("A", timedelta(hours=-33.5), timedelta(hours=-0.25), 1)])
    assert load(content).users.latlon.tolist() == [[-33.5, -0.25]]
    with pytest.raises(InputError, match=r"row 2: .*minutes and seconds"):
        load(writers.xlsx([("A", timedelta(minutes=47.3), timedelta(minutes=19.2), 1)]))


def test_a_workbook_keeps_its_row_numbers_and_whole_ids(load):
    def change(book):
        book.active.move_range("A1:D3", rows=3, cols=2)
        book.active["C5"].number_format = "000"

    assert load(writers.xlsx([(7, 48, 3, 1), (8, 48, 3, 1)], change)).users.ids == ["007", "8"]
    with pytest.raises(InputError, match="row 6: lon is missing"):
        load(writers.xlsx([(7, 48, 3, 1), (8, 48, None, 1)], change))


@pytest.mark.parametrize("named", ["sensors.shp", "sensors.dbf", "."])
@pytest.mark.parametrize(("encoding", "stated"), [("utf-8", None), ("cp1252", None), ("cp850", b"OEM 850\n")])
def test_a_shapefile_is_found_by_any_part_or_its_folder(tmp_path, named, encoding, stated):
    parts = writers.shapefile_parts(encoding=encoding) | {"._sensors.shp": b"mac", "sensors.CPG": stated or b""}
    for name, data in parts.items():
        (tmp_path / name).write_bytes(data)
    assert_the_sensors(load_scenario(tmp_path / named))


def test_a_shapefile_without_its_other_parts_says_so(load):
    scenario = load(writers.shapefile_parts()["sensors.shp"], "sensors.shp")
    assert scenario.users.ids == ["1", "2", "3"]
    assert all(f"sensors.{part} is missing" in " ".join(scenario.notes) for part in ("dbf", "prj"))


def test_the_layer_of_points_is_read_and_two_need_a_choice(load):
    assert_the_sensors(load(writers.geopackage({"fields": ("POLYGON", []), "b": ("POINT", SENSORS)})))
    for content in (
        writers.geopackage({"a": ("POINT", SENSORS[:1]), "b": ("POINT", SENSORS)}),
        writers.zipped(writers.shapefile_parts(SENSORS[:1], name="a") | writers.shapefile_parts(name="b")),
    ):
        with pytest.raises(InputError, match=r"'a', 'b' .*users\.sheet"):
            load(content)
        assert_the_sensors(load(content, sheet="B"))


def test_a_geopackage_with_edits_beside_it_is_refused(load, tmp_path):
    content = writers.geopackage()
    content = content[:18] + b"\2\2" + content[20:]
    assert_the_sensors(load(content, "sensors.gpkg"))
    (tmp_path / "sensors.gpkg-wal").write_bytes(b"edits")
    with pytest.raises(InputError, match="has it open"):
        load(content, "sensors.gpkg")


def test_every_layer_of_a_kmz_is_read(load):
    links = "".join(f"<NetworkLink><Link><href>{to}</href></Link></NetworkLink>" for to in ("in/a%20b.kml", "c.kmz"))
    members = {
        "in/a b.kml": writers.kml(SENSORS[1:2]),
        "c.kmz": writers.zipped({"doc.kml": writers.kml(SENSORS[2:])}),
        "doc.kml": writers.kml(SENSORS[:1]).replace(b"</Document>", f"{links}</Document>".encode()),
    }
    scenario = load(writers.zipped(members))
    assert_the_sensors(scenario)
    assert not any("Skipped" in note for note in scenario.notes)
    del members["c.kmz"]
    assert any("Skipped 1 " in note for note in load(writers.zipped(members)).notes)


def _geoparquet(rows):
    shapes = [lat and struct.pack("<BIdd", 1, 1, lon, lat) for _, lat, lon, _ in rows]
    table = writers.table(rows).drop_columns(["lat", "lon"]).append_column("geometry", pa.array(shapes))
    geo = {"primary_column": "geometry", "columns": {"geometry": {}}}
    return writers.parquet(table.replace_schema_metadata({"geo": json.dumps(geo)}))


WITH_A_GAP = {
    "null coordinates": writers.geojson,
    "null geometry": lambda rows: writers.geojson(rows).replace(
        b'{"type": "Point", "coordinates": [null, null]}', b"null"
    ),
    "empty coordinates": lambda rows: writers.kml(rows).replace(b"None,None,0", b" "),
    "no point": lambda rows: writers.kml(rows).replace(b"<Point><coordinates>None,None,0</coordinates></Point>", b""),
    "shapefile": lambda rows: writers.zipped(writers.shapefile_parts(rows)),
    "geopackage": lambda rows: writers.geopackage({"a": ("POINT", rows)}),
    "geoparquet": _geoparquet,
}


@pytest.mark.parametrize("kind", WITH_A_GAP)
def test_a_feature_with_no_geometry_is_skipped_with_a_warning(load, kind):
    scenario = load(WITH_A_GAP[kind]([SENSORS[0], ("lost", None, None, 1.0), *SENSORS[1:]]))
    assert_the_sensors(scenario)
    (warning,) = [note for note in scenario.notes if note.startswith("Warning")]
    assert "no geometry" in warning and " 2" in warning


def test_lines_give_their_vertices_unless_there_are_points(load):
    line = "<Placemark><name>L</name><LineString><coordinates>3,48,0\n3.01, 48</coordinates></LineString></Placemark>"
    scenario = load(f"<kml>{line}</kml>")
    assert (scenario.users.ids, scenario.users.latlon.tolist()) == (["L-1", "L-2"], [[48, 3], [48, 3.01]])
    assert any("vertices" in note for note in scenario.notes)
    scenario = load(writers.kml().replace(b"</Document>", line.encode() + b"</Document>"))
    assert_the_sensors(scenario)
    assert any("Skipped 1 " in note for note in scenario.notes)


def test_a_grid_stated_by_the_file_is_used(load):
    legacy = {"type": "Point", "coordinates": [500000, 0.5], "crs": {"properties": {"name": "EPSG:32631"}}}
    geo = {"primary_column": "geometry", "columns": {"geometry": {"crs": CRS(32631).to_json_dict()}}}
    table = pa.table({"geometry": [struct.pack("<BIdd", 1, 1, 500000, 0.5)]}, metadata={"geo": json.dumps(geo)})
    inside = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": legacy}]}
    rows = [("A", 0.5, 500000, 1)]
    for content in (
        json.dumps(legacy),
        json.dumps(inside),
        writers.parquet(table),
        "geom\nSRID=32631;POINT(500000 0.5)",
        writers.zipped(writers.shapefile_parts(rows, 32631)),
        writers.geopackage({"a": ("POINT", rows)}, 32631),
    ):
        assert load(content).users.latlon[0] == pytest.approx([0, 3], abs=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no positions"),
        ("id,lat,lon\n", "no users"),
        ("POINT (1 2)\nPOINT (1 2.1)\n", "put a header above"),
        ("A;48.1234 3.1234\nB;48.2345 3.2345\n", "put a header above"),
        ("a,b\n1,2\n", "found no positions among the columns 'a', 'b'"),
        (CLEAN.replace("51.78,", "51,78,"), "row 3 has 5 cells"),
        ('lat,lon,note\n51.1,1.1,"big\n51.2,1.2,\n51.3,1.3,\n', "row 2: a quote"),
        (b"\xd0\xcf\x11\xe0 old", "damaged"),
        (writers.xlsx()[:900], "damaged"),
        (writers.zipped({"a.txt": "a"}), "no workbook, KMZ or Shapefile"),
        ('{"type": "Feature", "geometry": null}', "no positions"),
        ("<kml><Placemark><name>A</name></Placemark></kml>", "no positions"),
        ('{"type": "Feature", "geometry": {"type": "Pint"}}', "feature 1: it has no position"),
        (
            writers.zipped({"doc.kml": writers.kml(), "b.kml": writers.kml([("X", 951, 1, 1)])}),
            "placemark 1 of 'b.kml'",
        ),
        (writers.zipped({name: data[:-20] for name, data in writers.shapefile_parts().items()}), "cut short"),
        (writers.shapefile_parts()["sensors.shp"], "ends in .shp"),
        (writers.geopackage()[:1000], "damaged"),
        (writers.xlsx(change=lambda book: book.active.cell(1_048_576, 16_384, 1)), "limit"),
        ('<gpx><wpt lat="1" lon="2"/><wpt lat="1"/></gpx>', "point 2: longitude is missing"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities are not expanded"),
        ("<kml>" + "<Folder>" * 200, "nesting"),
        ("[" * 100_000, "nesting"),
        ("lat,lon" + ",c" * 2000 + "\n1,2", "2,000 columns"),
        ("lat,lon\n" + "1,2\n" * (limits.MAX_USERS + 1), "10,000,000 rows"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_by_name(load, content, message):
    with pytest.raises(InputError, match=rf"sensors\.csv: .*{message}"):
        load(content)


def test_an_archive_is_judged_by_its_unpacked_size(load):
    content = bytearray(writers.zipped({"doc.kml": writers.kml()}))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="unpacked"):
        load(bytes(content))


def test_entities_in_a_workbook_are_not_expanded(load):
    archive = zipfile.ZipFile(BytesIO(writers.xlsx()))
    members = {name: archive.read(name) for name in archive.namelist()}
    page = "xl/worksheets/sheet1.xml"
    members[page] = b'<!DOCTYPE w [<!ENTITY a "51.78">]>' + members[page].replace(b"51.78<", b"&a;<")
    with pytest.raises(InputError, match=r"(?i)entit|missing"):
        load(writers.zipped(members))
