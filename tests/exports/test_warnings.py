import re

import pytest

from etpa_dist.exports.writing import export_of
from tests.exports.plans import planned


def warnings_of(autopilot, **keys):
    return export_of(*planned(**keys), ["qgc"], autopilot).warnings


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
@pytest.mark.parametrize("altitude_m", [60, 100, 120])
def test_the_flight_preset_needs_no_parameter_changed(autopilot, altitude_m):
    assert warnings_of(autopilot, altitude_m=altitude_m) == []


@pytest.mark.parametrize(
    ("autopilot", "keys", "words"),
    [
        ("px4", {"speed_mps": 12.5}, "Set MPC_XY_VEL_MAX to 12.5,"),
        ("px4", {"speed_mps": 21}, "MPC_XY_VEL_MAX at the limit of 20"),
        ("px4", {"accel_mps2": 4}, "Set MPC_ACC_HOR to 4,"),
        # 20 s, less 6 near the ground, leave 14 for 100 m.
        ("px4", {"climb_mps": 5}, "Set MPC_Z_V_AUTO_UP and MPC_Z_VEL_MAX_UP to 7.2,"),
        ("px4", {"descent_mps": 2}, "Set MPC_Z_V_AUTO_DN and MPC_Z_VEL_MAX_DN to 2.3,"),
        ("ardupilot", {"accel_mps2": 3}, "Set WP_ACC to 3 (before 4.7, WPNAV_ACCEL to 300)"),
        ("ardupilot", {"climb_mps": 4}, "Set WP_SPD_UP to 5.3 (before 4.7, WPNAV_SPEED_UP to 530)"),
        ("ardupilot", {"descent_mps": 2}, "Set WP_SPD_DN to 2.8 (before 4.7, WPNAV_SPEED_DN to 280)"),
        ("ardupilot", {"altitude_m": 20}, "WP_SPD_DN at the limit of 5"),
    ],
)
def test_a_warning_names_the_parameter_and_a_setting_that_does_without_it(autopilot, keys, words):
    (warning,) = warnings_of(autopilot, **keys)
    assert words in warning
    key, value = re.search(r"--set uav\.(\w+)=([\d.]+)$", warning).groups()
    assert warnings_of(autopilot, **keys | {key: float(value)}) == []


def test_only_px4_minds_speed_and_long_legs():
    keys = {"routes": [[(1250, 0, True)]], "speed_mps": 15}
    speed, legs = warnings_of("px4", **keys)
    assert "MPC_XY_VEL_MAX" in speed and "MIS_DIST_WPS to 1300" in legs and "uav.max_leg_m=890" in legs
    assert warnings_of("ardupilot", **keys) == []
    assert warnings_of("px4", routes=[[(890, 0, True)]]) == []


@pytest.mark.parametrize(("autopilot", "most_items"), [("px4", 500), ("ardupilot", 700)])
def test_a_mission_may_be_too_long_for_its_autopilot(autopilot, most_items):
    line = [(east, 0, True) for east in range(most_items - 4)]
    assert warnings_of(autopilot, routes=[line[:-1]], battery_wh="none") == []
    (warning,) = warnings_of(autopilot, routes=[line], battery_wh="none")
    assert f"{most_items} items" in warning and f"up to {most_items + 1}" in warning


def test_the_legal_ceiling_is_named():
    (warning,) = warnings_of("px4", altitude_m=121)
    assert "120 m" in warning


@pytest.mark.parametrize("name", ["qgc", "wpl", "dji", "kml", "csv"])
def test_every_format_says_what_was_not_priced(name):
    def first_warning(**keys):
        return export_of(*planned(speed_mps=12, **keys), [name], aircraft="m30").warnings[0]

    assert re.search("no take-off or landing or braking.*preset=flight", first_warning(preset="field"))
    assert re.search(r"no braking,.* set uav\.accel_mps2\.", first_warning(accel_mps2="none"))


def test_each_formats_notes_hold_its_own_warnings():
    export = export_of(*planned(preset="field"), ["qgc", "wpl"])
    qgc, wpl = (export.files[f"notes-{name}.txt"].decode() for name in ("qgc", "wpl"))
    unpriced, speed = export.warnings
    assert unpriced in qgc and unpriced in wpl
    assert speed in qgc and "PX4" not in wpl
    assert "uav.drag_area_m2" in wpl
