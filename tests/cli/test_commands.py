import json
import subprocess
import sys

import pytest

import etpa_dist

QUICK = ["--algorithm", "etpa", "--evaluations", "60", "--address", "in-process", "--no-tracking"]


def test_help_imports_nothing_heavy():
    script = "import sys; from etpa_dist.cli.app import exit_status; exit_status(['--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "solve" in printed and not {"numpy", "numba", "ray", "mlflow", "pydantic", "pyarrow"} & set(printed)


def test_bad_input_is_refused_without_loading_numba():
    script = (
        "import sys; from etpa_dist.cli.app import exit_status; "
        "print(exit_status(['solve', 'flight', '--set', 'uav.climb_mps=0', '--no-tracking']), 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split() == [
        "2",
        "False",
    ]


def test_init_solve_and_check(etpa, tmp_path):
    (tmp_path / "mine.toml").write_text(etpa("init", "flight")[1])
    status, printed, progress = etpa("solve", "mine.toml", "--set", "users.count=12", *QUICK)
    (folder,) = (tmp_path / "runs").iterdir()
    energy_j = etpa_dist.RunFolder(folder).summary()["energy_j"]
    assert status == 0 and "evaluations" in progress
    assert all(
        text in printed for text in (f"{energy_j:,.0f} J", "no plan can save more than", "Variable", folder.name)
    )
    assumptions = etpa_dist.RunFolder(folder).summary()["assumptions"]
    assert assumptions and all((printed + progress).count(note) == 1 for note in assumptions)

    status, printed, _ = etpa("check", folder / "scenario.toml", folder / "plan.json", "--json")
    assert status == 0 and json.loads(printed)["energy_j"]["total"] == pytest.approx(energy_j)
    status, printed, _ = etpa("check", folder / "scenario.toml", folder, "--set", "uav.battery_wh=5")
    assert status == 3 and "battery_wh = 5" in printed


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("solve missing.toml", 2, "missing.toml"),
        ("solve paper --set uav.batery_wh=3", 2, "battery_wh"),
        ("solve paper --algorithm best", 2, "memetic"),
        ("solve paper --islands 0", 2, "islands"),
        ("solve paper --time-limit nan", 2, "time_limit"),
        ("solve paper --time-limit soon", 2, "--time-limit"),
        ("solve paper --node-wait -1", 2, "wait"),
        ("solve paper --start-from missing.json", 2, "missing.json"),
        ("solve paper --tracking-uri sqlite:///a.db --no-tracking", 2, "not both"),
        ("solve paper --out /dev/null/run", 2, "cannot write"),
        ("solve field --set uav.battery_wh=1", 3, "battery_wh"),
        ("solve flight --set site.wind_mps=12", 2, "site.wind_mps = 12 is not below uav.speed_mps = 12"),
        ("solve flight --set site.wind_mps=6 --set uav.speed_mps=5", 2, "not below uav.speed_mps = 5"),
        ("solve field --set site.wind_mps=6", 2, "needs uav.drag_area_m2"),
        ("solve flight --set site.wind_mps=6 --set uav.drag_area_m2=none", 2, "needs uav.drag_area_m2"),
        ("solve flight --set site.wind_mps=-1", 2, "site.wind_mps = -1: it should be greater than or equal to 0"),
        ("solve flight --set site.wind_mps=6m/s", 2, "with no quotes or unit"),
        ("solve flight --set uav.wind_mps=6", 2, "Did you mean site.wind_mps?"),
        ("solve flight --set uav.climb_mps=0", 2, "uav.climb_mps = 0: it should be greater than 0"),
        ("solve flight --set uav.descent_mps=-1.2", 2, "uav.descent_mps = -1.2: it should be greater than 0"),
        ("solve flight --set uav.accel_mps2=0", 2, "uav.accel_mps2 = 0: it should be greater than 0"),
        ("solve flight --set uav.accel_mps2=inf", 2, "finite"),
        ("solve flight --set uav.drag_area_m2=0", 2, "uav.drag_area_m2 = 0: it should be greater than 0"),
        ("solve flight --set uav.settle_s=-3", 2, "uav.settle_s = -3"),
        ("solve flight --set uav.climb_j_per_m=-20", 2, "uav.climb_j_per_m = -20"),
        ("solve flight --set uav.climb_mps=0.01", 3, "check uav.altitude_m, uav.climb_mps"),
        ("solve flight --set uav.acceleration=2", 2, "Did you mean uav.accel_mps2?"),
        ("resume nowhere", 2, "had not begun"),
        ("resume .", 2, "had not begun"),
        ("log .", 2, "not a run's folder"),
        ("check paper missing.json", 2, "missing.json"),
        ("init moon", 2, "paper, field, flight"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(etpa, tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.setattr("etpa_dist.solver.run.Workplace", None)
    result = etpa(*arguments.split())
    assert result[:2] == (status, "") and message in result[2]
    assert not list(tmp_path.iterdir())
