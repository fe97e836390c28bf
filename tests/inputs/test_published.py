"""Files as others have published them. They are not part of the project, so these tests may be skipped."""

from pathlib import Path

import pytest

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import load_scenario

SHARED = Path(__file__).parents[3] / "shared"
pytestmark = pytest.mark.skipif(not (SHARED / "samples").is_dir(), reason="the published samples are absent")


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("wytham_nestboxes.csv", 1019, (51.7592, -1.3258)),
        ("wytham_hawthorn_trees.csv", 94, (51.779760, -1.327124)),
        ("wytham_hawthorn_trees.geojson", 94, (51.7798, -1.3271)),
        ("wytham_hawthorn_garmin.gpx", 33, (51.765623, -1.335650)),
        ("spain_pylons.kml", 29, (38.148562, -3.177513)),
        ("madrid_air_stations.csv", 24, (40.4239, -3.7123)),
    ],
)
def test_samples_are_read(name, count, first):
    users = load_scenario(SHARED / "samples" / name, {"users.crs": 27700} if "nest" in name else {}).users
    assert len(users) == count
    assert users.latlon[0] == pytest.approx(first, abs=1.5e-4)
    assert "trees" not in name or users.ids[1] == "1.1"


def test_a_lost_minus_sign_is_refused():
    with pytest.raises(InputError, match=r"row 17: .* \d,\d{3} km from the rest"):
        load_scenario(SHARED / "samples" / "kananaskis_quadrats.xlsx")


@pytest.mark.parametrize(("preset", "added"), [("paper", {}), ("field", {"uav.hold_step_s": "none"})])
def test_presets_have_the_benchmarks_values(preset, added):
    ours, theirs = load_scenario(preset, added), load_scenario(SHARED / "bench" / preset / f"{preset}-200.toml")
    for name in ("cycles_per_bit", "uav", "radio", "objective"):
        assert getattr(ours, name) == getattr(theirs, name)
