"""The same three sensors in every format, written without the product's help."""

import io
import json
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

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
    "geojson": geojson,
    "kml": kml,
    "kmz": lambda: zipped({"files/icon.png": b"", "doc.kml": kml()}),
    "gpx": gpx,
    "parquet": parquet,
    "arrow": arrow,
    "arrows": lambda: arrow(pa.ipc.new_stream),
}
