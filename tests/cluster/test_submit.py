import os
import subprocess
import sys

from etpa_dist.jit.cache import cache_root
from tests.wheel import REPOSITORY


def submit(tmp_path, *arguments):
    """Run the entry script as `ray job submit` does: in a folder that is not the home folder."""
    (tmp_path / "home").mkdir()
    command = [sys.executable, REPOSITORY / "cluster" / "submit.py", *arguments, "--address", "in-process"]
    environment = {**os.environ, "HOME": str(tmp_path / "home"), "ETPA_CACHE_DIR": str(cache_root())}
    return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)


def test_inputs_come_from_the_working_folder_and_results_go_home(tmp_path):
    (tmp_path / "my users.csv").write_text("id,x_m,y_m\na,100,0\nb,0,250\nc,-300,40\n")
    result = submit(tmp_path, "solve", "my users.csv", "--evaluations", "200", "--out", "run", "--no-tracking")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "home" / "run" / "plan.json").exists()


def test_the_exit_status_is_printed_since_ray_loses_it(tmp_path):
    result = submit(tmp_path, "solve", "missing.toml")
    assert result.returncode == 2
    assert "missing.toml" in result.stderr
    assert "status 2" in result.stderr
