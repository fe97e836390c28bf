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
    scenario = load_scenario(SHARED / "samples" / name, {"users.crs": 27700} if "nest" in name else {})
    users = scenario.users
    assert [note for note in scenario.notes if note.startswith("Warning")] == []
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


@pytest.mark.parametrize(
    ("name", "crs", "count", "first"),
    [
        ("typed/gauges.csv", 32632, 8, (46.2105, 11.9985)),
        ("typed/gauges.csv", None, 8, (46.2105, 11.9985)),
        ("typed/one-cell-18L.csv", None, 8, (-12.5621, -73.8112)),
        ("typed/photo-tags.csv", None, 8, (-34.6512, -71.2243)),
        ("typed/pasted-from-a-map.csv", None, 8, (41.2011, -84.7886)),
        ("typed/tag-row.csv", None, 8, (8.4412, -11.7935)),
        ("typed/backup.kmz", None, 8, (61.4523, 23.9412)),
        ("typed/mixed.kmz", None, 8, (61.4523, 23.9412)),
        ("typed/crs-on-geometry.geojson", None, 8, (48.1642, -2.7531)),
        ("typed/wells.xlsx", None, 8, (47.3825, 19.215)),
        ("kananaskis_shp", None, 70, (50.982416, -114.90996)),
    ],
)
def test_files_from_bug_reports_are_read(name, crs, count, first):
    scenario = load_scenario(SHARED / "samples" / name, {"users.crs": crs})
    assert len(scenario.users) == count
    assert scenario.users.latlon[0] == pytest.approx(first, abs=1e-4)
    assert not any(note.startswith(("Warning", "Skipped")) for note in scenario.notes)


def test_files_that_would_be_far_off_are_refused_or_warned_of():
    typed = SHARED / "samples" / "typed"
    with pytest.raises(InputError, match=r"outside the area.*swapped.*46\.9124, 19\.7031"):
        load_scenario(typed / "eov.csv", {"users.crs": 23700})
    assert "52.3127, 16.8214" in " ".join(load_scenario(typed / "pl1992.csv", {"users.crs": 2180}).notes)
    assert "look swapped" in " ".join(load_scenario(typed / "swapped-with-witness.csv").notes)
