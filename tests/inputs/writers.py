"""The same three sensors in every format, written without the product's help."""

import io
import json
import sqlite3
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt
from pyproj import CRS

HEADER = ("id", "lat", "lon", "data_mb")
SENSORS = [("007", 51.7795, -1.3275, 12.5), ("1.10", 51.78, -1.33, 1250.75), ("Zoë", 51.7825, -1.32, 3.0)]


def csv_text(rows=SENSORS, header=HEADER):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def xlsx(rows=SENSORS, change=lambda book: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [HEADER, *rows]:
        book.active.append(row)
    change(book)
    book.save(out)
    return out.getvalue()


def xls(rows=SENSORS):
    book, out = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("Sheet")
    for number, row in enumerate([HEADER, *rows]):
        for index, value in enumerate(row):
            page.write(number, index, value)
    book.save(out)
    return out.getvalue()


def ods(rows=SENSORS):
    def cell(value):
        if isinstance(value, str) and not value.lstrip("-").startswith("PT"):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, key = ("time", "time-value") if isinstance(value, str) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"/>'

    lines = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADER, *rows])
    # LibreOffice fills the page up to its last row and column.
    lines += '<table:table-row table:number-rows-repeated="1048000">'
    lines += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    page = f'<office:spreadsheet><table:table table:name="Sheet">{lines}</table:table></office:spreadsheet>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content><office:body>{page}</office:body></office:document-content>",
        }
    )


def shapefile_parts(rows=SENSORS, crs=4326, name="sensors", encoding="utf-8"):
    """A row with no position is a null shape."""
    shapes = [struct.pack("<i", 0) if y is None else struct.pack("<idd", 1, x, y) for _, y, x, _ in rows]
    body = b"".join(struct.pack(">ii", number, len(shape) // 2) + shape for number, shape in enumerate(shapes, 1))
    header = struct.pack(">i20xi", 9994, 50 + len(body) // 2) + struct.pack("<ii64x", 1000, 1)
    fields = struct.pack("<11sc4xBB14x", b"id", b"C", 20, 0) + struct.pack("<11sc4xBB14x", b"data_mb", b"N", 12, 3)
    records = b"".join(b" " + row[0].encode(encoding).ljust(20) + b"%12.3f" % row[3] for row in rows)
    table = struct.pack("<B3BIHH20x", 3, 99, 1, 1, len(rows), 97, 33) + fields + b"\r" + records
    return {f"{name}.shp": header + body, f"{name}.dbf": table, f"{name}.prj": CRS(crs).to_wkt("WKT1_ESRI").encode()}


def geopackage(layers=None, crs=4326):
    """`layers` gives the type and the rows of each."""
    database = sqlite3.connect(":memory:")
    database.execute("PRAGMA page_size = 512")
    database.execute("CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition)")
    database.execute("CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id)")
    database.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', ?, '')", [crs])
    for name, (kind, rows) in (layers or {"my sensors": ("POINT", SENSORS)}).items():
        database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 7)", [name, kind])
        database.execute(f'CREATE TABLE "{name}" (fid INTEGER PRIMARY KEY, geom, id, data_mb)')
        for number, (text, y, x, mb) in enumerate(rows):
            # Every other one has a bounding box and a height.
            boxed = struct.pack("<2sBBi32xBIddd", b"GP", 0, 3, 7, 1, 1001, x or 0, y or 0, 9)
            shape = boxed if number % 2 else struct.pack("<2sBBiBIdd", b"GP", 0, 1, 7, 1, 1, x or 0, y or 0)
            database.execute(f'INSERT INTO "{name}" VALUES (NULL, ?, ?, ?)', [y and shape, text, mb])
    database.commit()
    return database.serialize()


def geojson(rows=SENSORS):
    features = [
        {"type": "Feature", "properties": {"id": name, "data_mb": mb}, "geometry": {"type": "Point", "coordinates": xy}}
        for name, xy, mb in ((name, [lon, lat], mb) for name, lat, lon, mb in rows)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def kml(rows=SENSORS):
    marks = "".join(
        f'<Placemark><name>{escape(name)}</name><ExtendedData><Data name="data_mb"><value>{mb}</value></Data>'
        f"</ExtendedData><Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>"
        for name, lat, lon, mb in rows
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>d</name>{marks}</Document></kml>'.encode()


def gpx(rows=SENSORS):
    points = "".join(
        f'<wpt lat="{lat}" lon="{lon}"><name>{name}</name><extensions><my:data_mb>{mb}</my:data_mb></extensions></wpt>'
        for name, lat, lon, mb in rows
    )
    return f'<?xml version="1.0"?><gpx><metadata><name>trip</name></metadata>{points}</gpx>'.encode()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def table(rows=SENSORS):
    return pa.table(dict(zip(HEADER, zip(*rows, strict=True), strict=True)))


def parquet(content=None):
    out = io.BytesIO()
    pq.write_table(table() if content is None else content, out)
    return out.getvalue()


def arrow(new=pa.ipc.new_file):
    out = io.BytesIO()
    with new(out, table().schema) as writer:
        writer.write_table(table())
    return out.getvalue()


FORMATS = {
    "csv": lambda: csv_text().encode(),
    "tsv": lambda: csv_text().replace(",", "\t").encode(),
    "xlsx": xlsx,
    "xls": xls,
    "ods": ods,
    "zip": lambda: zipped({f"layers/{name}": data for name, data in shapefile_parts().items()}),
    "gpkg": geopackage,
    "gpkg.zip": lambda: zipped({"sensors.gpkg": geopackage()}),
    "geojson": geojson,
    "kml": kml,
    "kmz": lambda: zipped({"files/icon.png": b"", "doc.kml": kml()}),
    "gpx": gpx,
    "parquet": parquet,
    "arrow": arrow,
    "arrows": lambda: arrow(pa.ipc.new_stream),
}
