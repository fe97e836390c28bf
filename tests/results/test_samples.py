"""Files that format 1 wrote must stay readable. The samples are never written again."""

import shutil
from pathlib import Path

import pytest

import etpa_dist
from etpa_dist import InputError, RunFolder
from etpa_dist.report.run import run_report
from etpa_dist.results.tables import table_bytes

SAMPLE = Path(__file__).parent / "samples" / "format-1"


@pytest.fixture
def folder(tmp_path):
    return RunFolder(shutil.copytree(SAMPLE, tmp_path / "run"))


def test_every_file_is_read(folder):
    energy_j = pytest.approx(folder.summary()["energy_j"])
    assert folder.plan().energy_j.total == energy_j
    assert folder.history()["overall_energy_j"][-1].as_py() == energy_j
    assert min(folder.solutions()["energy_j"].to_pylist()) == energy_j
    assert len(folder.migrations()) == folder.summary()["migrants_sent"]
    assert etpa_dist.check(folder.scenario(), folder.path).violations == []


def test_the_report_is_redrawn(folder):
    assert "flight_parts_j" not in folder.summary()
    assert '"name":"UAV 1"' in run_report(folder)


def test_the_checkpoint_resumes(folder):
    before = folder.summary()
    after = etpa_dist.resume(folder.path, address="in-process", report=False).summary
    assert (before["evaluations"], after["evaluations"], after["run_id"]) == (200, 400, before["run_id"])
    assert after["energy_j"] <= before["energy_j"] and not after["warnings"]


@pytest.mark.parametrize(("name", "mode"), [("format-1-memetic", "islands"), ("format-1-regions", "regions")])
def test_memetic_checkpoints_resume_as_they_began(tmp_path, name, mode):
    before = RunFolder(shutil.copytree(SAMPLE.with_name(name), tmp_path / "run")).summary()
    after = etpa_dist.resume(tmp_path / "run", address="in-process", report=False).summary
    assert (after["mode"], after["evaluations"]) == (mode, 2 * before["evaluations"])
    assert after["energy_j"] <= before["energy_j"] and not after["warnings"]


def test_a_newer_format_is_refused(folder):
    (folder.path / "history.arrow").write_bytes(table_bytes(folder.history().replace_schema_metadata({"format": "2"})))
    (folder.path / "summary.json").write_text('{"format": 2}')
    for reader in (folder.history, folder.summary):
        with pytest.raises(InputError, match="format 2"):
            reader()
