import pytest

from etpa_dist import InputError, load_scenario


def test_missing_minutes_are_not_taken_from_the_seconds(tmp_path):
    path = tmp_path / "users.csv"
    path.write_text("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\na,51,1,10,1,19,5\nb,51,,47,1,19,8\n")
    with pytest.raises(InputError, match="'lat_min' is empty"):
        load_scenario(path)


@pytest.mark.parametrize("projection", ["EPSG:4326", "EPSG:2263"])
def test_a_projection_in_degrees_or_feet_is_refused(tmp_path, projection):
    path = tmp_path / "users.csv"
    path.write_text("id,lat,lon\na,40.71,-74.0\nb,40.72,-74.01\n")
    with pytest.raises(InputError, match="not a grid in metres"):
        load_scenario(path, {"site.projection": projection})
