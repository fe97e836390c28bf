"""What a script or a notebook does beside solving."""

import io
import json

import pytest
from PIL import Image

import etpa_dist
from tests.wheel import REPOSITORY


@pytest.fixture(scope="module")
def result():
    keys = {"preset": "flight", "fleet.aircraft": 2}
    scenario = etpa_dist.load_scenario(REPOSITORY / "configs" / "demo-sensors.csv", keys)
    return etpa_dist.solve(scenario, algorithm="etpa-greedy", evaluations=5, islands=1, address="in-process")


def test_the_types_that_are_returned_are_exported(result):
    population = etpa_dist.Evaluator(result.scenario)([result.plan.layout])
    assert population.energy_j[0] == pytest.approx(result.energy_j)
    plan = result.plan
    for value in (result, result.scenario, plan, plan.layout, plan.energy_j, plan.schedule, population):
        assert getattr(etpa_dist, type(value).__name__) is type(value)
    assert all(getattr(etpa_dist, name) for name in etpa_dist.__all__)


def test_a_result_without_a_folder_is_exported(result, tmp_path):
    files = result.export(tmp_path / "missions", "wpl", "geojson", autopilot="px4")
    assert sorted(files) == sorted((tmp_path / "missions").iterdir())
    assert sum(file.suffix == ".waypoints" for file in files) == result.plan.layout.routes
    assert json.loads((tmp_path / "missions" / "plan.geojson").read_text())["features"]


@pytest.mark.parametrize(("formats", "autopilot"), [((), None), (("pdf",), None), ((["kml"],), None), (("qgc",), "x")])
def test_a_wrong_export_is_refused(result, tmp_path, formats, autopilot):
    with pytest.raises(etpa_dist.InputError, match=r"geojson|ardupilot"):
        result.export(tmp_path, *formats, autopilot=autopilot)
    assert not list(tmp_path.iterdir())


def test_a_notebook_is_given_a_picture(result):
    assert Image.open(io.BytesIO(result._repr_png_())).width > 500


def test_the_example_study_runs_from_python(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(REPOSITORY / "examples")
    study = tmp_path / "study.toml"
    study.write_text((REPOSITORY / "examples" / "differential_evolution.toml").read_text().replace("seeds = 5", ""))
    keys = {"users.count": 12, "search.evaluations": 50, "search.time_limit_s": "none"}
    folder = etpa_dist.run_study(study, keys, out=tmp_path / "out", address="in-process")
    assert isinstance(folder, etpa_dist.StudyFolder)
    assert folder.runs()["variant"].to_pylist() == ["differential_evolution:step", "etpa", "memetic"]
    assert folder.runs()["evaluations"].to_pylist() == [50] * 3
