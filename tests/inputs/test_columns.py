import pytest

from etpa_dist.errors import InputError


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("33.51S", "70.755W"),
        ("S 33,51", "w70,755"),
        ("33°30'36\"S", "70°45'18\"W"),
        ("33º 30\u2032 36\u2033 S", "70° 45\u2019 18\u201d O"),
        ("S33 30.6", "W070 45.300"),
        ("-33:30:36", "-70 45 18"),
        ("-33.51°", "289.245"),
        ("33.51 South", "70°45'18''W"),
    ],
)
def test_angles_in_any_notation(load, lat, lon):
    assert load(f"Latitud;Longitud\n{lat};{lon}\n").users.latlon[0] == pytest.approx([-33.51, -70.755])


def test_a_sign_holds_for_zero_degrees(load):
    assert load("lat,lon\n51 30,-0 7.5\n").users.latlon.tolist() == [[51.5, -0.125]]


def test_minutes_and_seconds_in_their_own_columns(load):
    content = "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n-33,30,36,-70,45,18\n"
    assert load(content).users.latlon[0] == pytest.approx([-33.51, -70.755])


def test_o_is_east_in_german(load):
    assert load("Breite;Länge\n48,5 N;9,5 O\n").users.latlon.tolist() == [[48.5, 9.5]]


def test_incomplete_or_ruined_columns_give_way_to_whole_ones(load):
    assert load("long_ddm,lat_ddm,long_dd,lat_dd\nNA,NA,-1.5,51.5\n").users.latlon.tolist() == [[51.5, -1.5]]
    scenario = load("LON_ETRS89;LAT_ETRS89;LON;LAT\n3°30'W;40°15'N;-35.000.000;402.500.000\n")
    assert scenario.users.latlon.tolist() == [[40.25, -3.5]]
    assert any("ruined" in note for note in scenario.notes)


def test_columns_can_be_named_outright(load):
    named = {"lat_column": "up", "lon_column": "Across", "id_column": "k", "data_column": "load", "data_unit": "kB"}
    users = load("k,up,across,load,lat,lon\n5,10.5,20.5,500,1,1\n", **named).users
    assert (users.ids, users.latlon.tolist(), users.data_mbit.tolist()) == (["5"], [[10.5, 20.5]], [4])
    with pytest.raises(InputError, match="Did you mean 'across'"):
        load("up,across\n1,2\n", lat_column="up", lon_column="accross")


@pytest.mark.parametrize(
    ("name", "mbit", "unit"),
    [
        ("data_mb", 16, "megabytes"),
        ("DATA_MBIT", 2, "megabits"),
        ("Payload [kB]", 0.016, "kilobytes"),
        ("size_gb", 16_000, "gigabytes"),
        ("MiB", 16.777216, "mebibytes"),
        ("data_rate_mbit_s", 100, "assumed"),
        ("size", 100, "assumed"),
    ],
)
def test_the_header_gives_the_unit_and_the_notes_say_so(load, name, mbit, unit):
    scenario = load(f"x_m,y_m,{name}\n1,2,2\n")
    assert scenario.users.data_mbit[0] == pytest.approx(mbit)
    assert any(unit in note for note in scenario.notes)


def test_a_blank_size_takes_the_default_with_a_note(load):
    scenario = load("x_m,y_m,data_mbit\n1,2,5\n3,4,\n", data_mbit=7)
    assert scenario.users.data_mbit.tolist() == [5, 7]
    assert any("row 3" in note for note in scenario.notes)


def test_a_mark_before_three_digits_is_judged_by_the_rest_of_the_file(load):
    assert load("x_m;y_m;data_mbit\n1,5;2;1.250\n").users.data_mbit[0] == 1250
    assert load("x_m;y_m;data_mbit\n1,5;2;1,250\n").users.data_mbit[0] == 1.25
    assert load("x_m;y_m;data_mbit\n1.5;2;1.250\n").users.data_mbit[0] == 1.25
    assert load("x_m;y_m;data_mbit\n1;2;1,250\n", decimal=".").users.data_mbit[0] == 1250


def test_ids(load):
    assert load("site_id,sensor_id,x,y\nA,7,1,2\nA,8,3,4\n").users.ids == ["7", "8"]
    assert load("Box,x,y\nC1,1,2\nC2,3,4\n").users.ids == ["C1", "C2"]
    assert load("kind,x,y\noak,1,2\noak,3,4\n").users.ids == ["1", "2"]
    assert load("id,x,y\nA,1,2\n,3,4\n").users.ids == ["A", "row 3"]
    assert load("id,x,y\nA,1,2\nA,3,4\n", id_column="none").users.ids == ["1", "2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lat,lon\n51.1,1.1\n\n51.2,\n", "row 4: lon is missing"),
        ("lat,lon,site_lat,site_lon\n,1.1,51,1\n", "row 2: lat is missing"),
        ("lat,lon\n-114.9,50.9\n", "row 2: .*swapped"),
        ("lat,lon\n1.3W,51.7N\n", "row 2: .*swapped"),
        ("lat,lon\n51 61 0,1\n", "row 2: .*run to 60"),
        ("lat,lon\n48N,9 O\n", "row 2: .*west .* or east"),
        ("lat;lon\n404.238.823;-37.122.567\n", "row 2: lon .*ruined.*lat_column"),
        ("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n", "several positions"),
        ("lat,lon,lat\n1,2,3\n", "2 columns are called 'lat'"),
        ("id,x_m,y_m\nA,1,2\nB,1,2\nA,3,4\n", "row 4: the id 'A' .*row 2"),
        ("x_m,y_m\n1,inf\n", "row 2: y_m is inf"),
        ("x_m,y_m,data_mbit\n1,2,-3\n", "row 2: data_mbit is -3"),
        ("x_m,y_m,reach_m\n1,2,far\n", "row 2: reach_m is 'far'"),
        ("x_m,y_m,data_mb\n1,2,3 GB\n", "row 2: data_mb is '3 GB'"),
        ("x_m;y_m;data_mbit\n1;2;1,250\n", "row 2: .*users.decimal"),
        ("x_m,y_m,data\n1,2,3\n", "does not say its unit"),
        ("x_m,y_m,data_mb,data_mbit\n1,2,3,4\n", "choose one"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_columns_that_were_not_used_are_named_once(load):
    notes = load(
        "id,lat,lat_min,lon,data_mb,reach_m,species,ram_mb,deadline_s,wake from\na,46,30,7,1,9,tit,4,60,8\n"
    ).notes
    assert "Columns not used: 'species', 'ram_mb'." in notes
    assert notes[-2].startswith("Warning: the plan takes no account of 'deadline_s', 'wake from', since")
    assert all(" ".join(notes).count(f"'{name}'") == 1 for name in ("species", "ram_mb", "deadline_s", "wake from"))
    assert "not used" not in " ".join(load("id,lat,lon\na,46,7\n").notes)


@pytest.mark.parametrize("text", ["lat,lon\n46,7\n", "lat,lon,data_mbit\n46,7,\n"])
def test_a_size_that_was_set_is_not_called_assumed(load, text):
    assert "assumed" in " ".join(load(text).notes)
    assert "assumed" not in " ".join(load(text, data_mbit=100).notes)
