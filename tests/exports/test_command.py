import json

import pytest

from etpa_dist.cli.app import exit_status
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.results.plan_text import plan_bytes
from tests.exports.plans import planned


@pytest.fixture
def export(tmp_path, capsys):
    """Store a run and export it. Returns the exit status, standard output and standard error."""

    def run(scenario, plan, flags):
        for name, data in (plain_files(scenario) | {"plan.json": plan_bytes(scenario, plan)}).items():
            (tmp_path / name).write_bytes(data)
        return exit_status(["export", str(tmp_path), *flags.split()]), *capsys.readouterr()

    return run


def test_what_is_printed_also_stands_in_the_folder(tmp_path, export):
    status, out, err = export(*planned(altitude_m=130, accel_mps2=3), "--format qgc --autopilot ArduPilot")
    notes = (tmp_path / "export" / "notes-qgc.txt").read_text()
    assert status == 0 and "Sortie 2 (uav-2): 2 users, 2 hovers" in out and "120 m" in err and "WP_ACC" in err
    assert [line for line in (out + err).splitlines() if line not in notes] == [
        f"Wrote to {tmp_path / 'export'}: uav-1.plan, uav-2.plan, notes-qgc.txt, schedule.csv, crew-sheet.html"
    ]
    assert json.loads((tmp_path / "export" / "uav-2.plan").read_text())["mission"]["firmwareType"] == 3


def test_the_notes_list_every_sortie_of_a_large_fleet(tmp_path, export):
    status, out, _ = export(*planned([[(10 * k, 50, True)] for k in range(14)]), "--format dji --aircraft M30")
    assert status == 0 and "... and 2 more" in out and "the M30 in DJI Pilot 2" in out
    assert (tmp_path / "export" / "notes-dji.txt").read_text().count("wind up to 12.0 m/s") == 14
    assert export(*planned(), "--format dji")[0] == 0
    assert sorted(path.name for path in tmp_path.glob("export/*.kmz")) == ["uav-1.kmz", "uav-2.kmz"]


@pytest.mark.parametrize(
    ("flags", "expected", "words"), [("--aircraft m30", 3, "uav.speed_mps=15"), ("--aircraft m31", 2, "m30t")]
)
def test_a_refusal_leaves_an_earlier_export_as_it_was(tmp_path, export, flags, expected, words):
    export(*planned(), "--format qgc --format dji")
    before = {path: path.read_bytes() for path in tmp_path.glob("export/*")}
    status, _, err = export(*planned(speed_mps=18), f"--format qgc --format dji {flags}")
    assert status == expected and words in err
    assert {path: path.read_bytes() for path in tmp_path.glob("export/*")} == before


def test_an_aircraft_without_dji_is_pointed_out(export):
    status, _, err = export(*planned(), "--format qgc --aircraft m30")
    assert status == 0 and "--format dji" in err
