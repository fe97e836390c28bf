"""Whatever a file holds, the result is sound users or an InputError."""

import zipfile
from io import BytesIO

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from etpa_dist.errors import InputError
from etpa_dist.inputs.scenario.templates import template
from tests.inputs import writers

WHOLE = {suffix: write() for suffix, write in writers.FORMATS.items()}
ODD = ["", " ", "nan", "inf", "-1e999", "1e308", "0", "-0", "9" * 400, "null", "[]", "{}", "true", "1,5", "1.2.3", "N"]
ODD += ['"', "'", "°", ",", ";", "\t", "\n", "\r", "\0", "<", "&", "\\ud800", "²", "٣", "POINT(1 2)", "lat", "id", "."]

edits = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 8), st.binary(max_size=4) | st.sampled_from(ODD).map(str.encode)),
    min_size=1,
    max_size=4,
)
seeded = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(data, edits, keep_length=False):
    for place, cut, insert in edits:
        start = place * 7919 % (len(data) + 1)
        data = data[:start] + insert + data[start + (len(insert) if keep_length else cut) :]
    return data


def assert_sound_or_refused(load, *arguments, **keys):
    try:
        scenario = load(*arguments, **keys)
    except InputError as error:
        assert "sensors" in str(error)
        return
    users = scenario.users
    assert len(set(users.ids)) == len(users.xy_m) == len(users.data_mbit) > 0
    assert np.isfinite(users.xy_m).all() and (users.data_mbit >= 0).all() and "".join(users.ids).encode()


@pytest.mark.parametrize("suffix", writers.FORMATS)
@seeded
@given(edits=edits, keep_length=st.booleans())
def test_damaged_bytes(load, suffix, edits, keep_length):
    assert_sound_or_refused(load, damaged(WHOLE[suffix], edits, keep_length), f"sensors.{suffix}")


@seeded
@given(edits=edits, member=st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]))
def test_damage_inside_a_workbook(load, edits, member):
    archive = zipfile.ZipFile(BytesIO(WHOLE["xlsx"]))
    members = {name: archive.read(name) for name in archive.namelist()}
    assert_sound_or_refused(load, writers.zipped(members | {member: damaged(members[member], edits)}))


@pytest.mark.parametrize("header", [writers.HEADER, ("name", "y", "x", "reach_m"), ("a", "lat_lon", "wkt", "data")])
@seeded
@given(
    rows=st.lists(st.tuples(*[st.sampled_from(ODD) | st.floats(-90, 90) | st.floats()] * 4), max_size=3),
    crs=st.sampled_from([None, 4326, 4258, 27700, 3857]),
    trusted=st.booleans(),
)
def test_odd_cells(load, header, rows, crs, trusted):
    assert_sound_or_refused(load, writers.csv_text(rows, header), crs=crs, trust_positions=trusted)


@seeded
@given(edits=edits)
def test_damaged_scenarios(load, edits):
    keys = "\n".join(line.partition("#")[0].strip() for line in template("paper").splitlines())
    assert_sound_or_refused(load, damaged(keys.encode(), edits), "sensors.toml")
