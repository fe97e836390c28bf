"""The ways in which a zone is written, and could be lost or misread."""

import json
import re
import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Geod

from etpa_dist import InputError
from tests.inputs.places import LAT, LON, areas, on_earth, square, warnings_of, zone

SPOT = [LON + 0.02, LAT]
PLOT = square(0.004, 0)
PLOT_M2 = 153.5 * 222.3


def feature(kind, coordinates, **facts):
    return {"type": "Feature", "properties": facts, "geometry": {"type": kind, "coordinates": coordinates}}


def placemark(shapes, data=""):
    return f"<kml><Placemark><name>range</name><ExtendedData>{data}</ExtendedData>{shapes}</Placemark></kml>"


def kml_shape(tags, points):
    text = " ".join(",".join(map(str, point)) for point in points)
    for tag in ("coordinates", *reversed(tags.split())):
        text = f"<{tag}>{text}</{tag}>"
    return text


def radius_m(scenario):
    (area,) = areas(scenario)
    return np.sqrt(area.area / np.pi)


@pytest.mark.parametrize(
    "facts",
    [
        {"Radius": 400},
        {"radius": "400"},
        {"radius": "0,4 km"},
        {"RADIUS_M": 400, "buffer_type": "round"},
        {"buffer_km": 0.4},
        {"radiusNM": 0.216},
        {"radius (nautical miles)": 0.216},
        {"radius": 0.4, "radius_unit": "km"},
        {"radius": 0.4, "units": "kilometers"},
        {"radius": "1,312 ft"},
        {"radius_mi": 0.2485, "radius_m": None},
        {"diameter_m": 800},
    ],
)
def test_a_radius_in_any_unit_and_spelling(written, facts):
    scenario = on_earth(no_fly=written(feature("Point", SPOT, **facts)))
    assert radius_m(scenario) == pytest.approx(400, abs=2) and not warnings_of(scenario)


@pytest.mark.parametrize(("facts", "metres"), [({"radius": 2}, 2), ({"radius": 400, "unit": "ft"}, 400)])
def test_a_radius_whose_unit_is_in_doubt(written, facts, metres):
    scenario = on_earth(no_fly=written(feature("Point", SPOT, **facts)))
    assert radius_m(scenario) == pytest.approx(metres, rel=0.02) and "read as metres" in warnings_of(scenario)


@pytest.mark.parametrize("facts", [{"radius": "3 chains"}, {"radius": 3, "radius_unit": "deg"}, {"Radius": "wide"}])
def test_a_radius_that_is_not_understood_is_refused(written, facts):
    with pytest.raises(InputError, match=r"(?i)zones.json: 'zone 1': .*radius"):
        on_earth(no_fly=written(feature("Point", SPOT, **facts)))


def test_circles_of_kml_and_of_ed269_in_feet(written):
    text = placemark(kml_shape("Point", [SPOT]), '<Data name="radius_km"><value>0.4</value></Data>')
    assert radius_m(on_earth(no_fly=written(text=text))) == pytest.approx(400, abs=2)
    volume = {"uomDimensions": "FT", "horizontalProjection": {"type": "Circle", "center": SPOT, "radius": 1312}}
    scenario = on_earth(no_fly=written({"geometry": [volume]}))
    assert radius_m(scenario) == pytest.approx(400, abs=2) and "read as feet" in warnings_of(scenario)


def test_a_line_with_a_buffer_is_a_corridor(written):
    line = [[LON + 0.004, LAT], [LON + 0.004, LAT + 0.009]]
    (area,) = areas(on_earth(no_fly=written(feature("LineString", line, buffer_m=50))))
    assert area.area == pytest.approx(1000.5 * 100 + np.pi * 50**2, rel=0.03)


WALLS = [[(*a, 0), (*b, 0), (*b, 90), (*a, 90), (*a, 0)] for a, b in zip(PLOT, [*PLOT[1:], PLOT[0]], strict=True)]
ROOF = [(*corner, 90) for corner in PLOT]
SOLID = placemark("".join(kml_shape("Polygon outerBoundaryIs LinearRing", ring) for ring in [*WALLS, ROOF, PLOT]))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(feature("LineString", [*PLOT, np.add(PLOT[0], 1e-6).tolist()])),
        json.dumps(feature("MultiLineString", [PLOT[:3], [PLOT[0], PLOT[3], PLOT[2]]])),
        json.dumps(feature("MultiPolygon", [[wall] for wall in WALLS])),
        json.dumps(feature("Polygon", [square(3, 0), PLOT])),
        json.dumps(feature("Polygon", [np.add(PLOT, (-360, 0)).tolist()])),
        placemark(kml_shape("LineString", [*PLOT, np.add(PLOT[0], 1e-6)]) + kml_shape("Point", [[LON + 0.004, LAT]])),
        f"<kml>{kml_shape('Polygon outerBoundaryIs LinearRing', PLOT)}</kml>",
        SOLID,
    ],
    ids=["nearly closed", "pieces", "walls", "part as hole", "a turn off", "with a label", "no placemark", "solid"],
)
def test_every_drawing_of_a_plot_is_that_plot(written, text):
    scenario = on_earth(no_fly=written(text=text))
    assert [area.area for area in areas(scenario)] == pytest.approx([PLOT_M2], rel=0.01) and not warnings_of(scenario)


def test_a_solid_is_one_boundary(written):
    scenario = on_earth(boundary=written(text=SOLID), depot_latlon=[LAT, LON + 0.004])
    assert shapely.Polygon(scenario.site.boundary_m).area == pytest.approx(PLOT_M2, rel=0.01)


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        (feature("Point", SPOT, name="mast"), "'mast' has a point or an open line"),
        (feature("LineString", PLOT[:3], name="wire"), "'wire' has a point or an open line"),
        ({"properties": {"name": "blank"}, "geometry": None}, "'blank' has no shape"),
        (zone("turned", np.fliplr(PLOT).tolist()), "'turned' lies far away, but .* were swapped"),
        (zone("mirrored", np.multiply(PLOT, (-1, 1)).tolist()), "'mirrored' .* had the other sign"),
        (feature("Polygon", [PLOT], buffer_m=50), "names a buffer"),
    ],
)
def test_what_is_lost_near_the_site_is_warned_of(written, lost, message):
    far = feature("Point", [LON + 3, LAT], name="far")
    warnings = warnings_of(on_earth(no_fly=written(zone("plot", PLOT), lost, far)))
    assert re.search(message, warnings) and "'far'" not in warnings


def test_what_an_archive_hides_is_warned_of(tmp_path):
    links = "".join(f"<NetworkLink><Link><href>{name}</href></Link></NetworkLink>" for name in ("a.kml", "gone.kml"))
    with zipfile.ZipFile(tmp_path / "zones.kmz", "w") as archive:
        for name, text in {"doc.kml": f"<kml>{links}</kml>", "a.kml": SOLID, "more.kmz": ""}.items():
            archive.writestr(name, text)
    assert "2 zones ('networklink 1', 'more.kmz') has no shape" in warnings_of(on_earth(no_fly=tmp_path / "zones.kmz"))


def test_a_file_with_nothing_near_the_site(written):
    with pytest.raises(InputError, match=r"'turned' lies far away, but .* were swapped"):
        on_earth(no_fly=written(zone("turned", np.fliplr(PLOT).tolist())))
    with pytest.raises(InputError, match="they seem to be swapped"):
        on_earth(no_fly=written(zone("turned", np.fliplr(square(130, 0)).tolist())))
    assert "nothing in zones.json lies within 20 km" in warnings_of(on_earth(no_fly=written(zone("a", square(3, 0)))))


@pytest.mark.parametrize("depot_lon", [179.99, -179.99])
@pytest.mark.parametrize("east", [-179.998, 180.002])
def test_a_zone_across_180_degrees(written, depot_lon, east):
    ring = [[179.998, -16.797], [east, -16.797], [east, -16.803], [179.998, -16.803]]
    users = [(179.99, -16.8), (-179.99, -16.8), (179.98, -16.8)]
    (area,) = areas(on_earth(users, no_fly=written(zone("reef", ring)), depot_latlon=[-16.8, depot_lon]))
    assert area.area == pytest.approx(abs(Geod(ellps="WGS84").polygon_area_perimeter(*np.transpose(ring))[0]), rel=1e-3)


def limit(value, unit, datum):
    return {"value": value, "unit": unit, "referenceDatum": datum}


@pytest.mark.parametrize(
    ("facts", "counts"),
    [
        ({"geometry": {"uomDimensions": "M", "lowerLimit": 121, "lowerVerticalReference": "AGL"}}, False),
        ({"lowerLimit": "120 m AGL"}, False),
        ({"lowerLimit": limit(95, 6, 2)}, False),
        ({"lowerLimit": limit(95.0, 6.0, 2.0)}, False),
        ({"lowerLimit": json.dumps(limit(500, 1, 0))}, False),
        ({"lowerCeiling": limit(500, "FT", "GND")}, False),
        ({"LOWER_VAL": 700, "LOWER_UOM": "FT", "LOWER_CODE": "SFC", "UPPER_VAL": -9998}, False),
        ({"lower_limit_altitude": 150, "lower_limit_unit": "m", "lower_limit_alt_ref": "AGL"}, False),
        ({"floor": "FL 95", "ceiling": "UNL"}, False),
        ({"floor": "GND", "ceiling": "100ft AGL"}, False),
        ({"lower_m_agl": 200}, False),
        ({"OBJECTID": 1, "CEILING": 400, "UNIT": "Feet"}, False),
        ({"OBJECTID": 1, "CEILING": 300, "UNIT": "Feet"}, True),
        ({"ceiling": 400, "unit": "feet"}, True),
        ({"ceiling": "50 m AGL"}, True),
        ({"max_height_m": 50}, True),
        ({"lowerLimit": limit(300, 1, 0)}, True),
        ({"lowerLimit": limit(3000, 1, 1)}, True),
        ({"lowerLimit": "100 m AGL"}, True),
        ({"lowerLimit": "FL 10"}, True),
        ({"lowerLimit": "2000 ft"}, True),
        ({"lowerLimit": "500 AGL"}, True),
        ({"lowerLimit": "500 m AGL by NOTAM"}, True),
        ({"upperLimit": "1.500 m AGL"}, True),
        ({"geometry": [{"lowerLimit": height, "uom": "m", "lowerRef": "AGL"} for height in (0, 500)]}, True),
    ],
    ids=str,
)
def test_heights_in_the_properties(written, facts, counts):
    assert bool(on_earth(no_fly=written(feature("Polygon", [PLOT], **facts))).site.no_fly_m) == counts


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({}, "It gives no heights that could be read"),
        ({"lower": "3000 ft MSL", "upper": "FL95"}, "from 914 m above the sea up to 2,896 m by .* Only site.terrain"),
    ],
)
def test_a_refused_depot_is_told_the_heights_that_were_read(written, facts, message):
    with pytest.raises(InputError, match=message):
        on_earth(no_fly=written(feature("Polygon", [square(0, 0)], **facts)))


@pytest.mark.parametrize(
    ("shape", "share"),
    [
        ("DC 0.5", 1),
        ("DP 46:30:00 N 007:32:00 E\nDA 0.5,0,90", 0.25),
        ("DP 46:30:00 N 007:32:00 E\nV D=-\nDA 0.5,0,90", 0.75),
        ("DB 46:30:30 N 007:32:00 E, 46:29:30 N 007:32:00 E", 0.5),
    ],
)
def test_openair(written, shape, share):
    text = "".join(f"* note\nAC R\nAL {floor}\nV X=46:30:00 N 007:32:00 E\n{shape}\n" for floor in ("GND", "FL95"))
    (area,) = areas(on_earth(no_fly=written(text=text)))
    assert area.area == pytest.approx(share * np.pi * 926**2, rel=0.01)
    with pytest.raises(InputError, match="line 5: 'DP north' is not OpenAir"):
        on_earth(no_fly=written(text=text.replace(shape, "DP north")))
