import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from etpa_dist import jit

CALLER = """
from etpa_dist.jit import kernel, watch_compilation
from callee import constant

@kernel
def answer():
    return constant()

with watch_compilation() as clock:
    print(answer(), clock.seconds > 0)
"""
CALLEE = "from etpa_dist.jit import inner\n\n@inner\ndef constant():\n    return {}\n"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The temporary folder of an account that has no cache settings."""
    for name in ("ETPA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    jit._private_temporary_folder.cache_clear()
    yield tmp_path / f"etpa-dist-{os.getuid()}"
    jit._private_temporary_folder.cache_clear()


def test_the_cache_is_at_home_unless_placed_elsewhere(temporary, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert jit.cache_root() == tmp_path / ".cache" / "etpa-dist"
    monkeypatch.setenv("ETPA_CACHE_DIR", "kernels")
    assert jit.cache_root() == tmp_path / "kernels"


def test_an_unwritable_or_missing_home_gives_a_private_folder(temporary, tmp_path, monkeypatch):
    # Root ignores permissions, but cannot write under a file either.
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert jit.cache_root() == temporary
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert jit.cache_root() == temporary
    assert temporary.stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_can_write_is_not_used(temporary):
    temporary.mkdir()
    temporary.chmod(0o777)
    assert jit._private_temporary_folder() != temporary


@pytest.mark.slow
def test_kernels_are_cached_until_a_callee_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = os.environ | {
        "ETPA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": str(Path(jit.__file__).parents[1]),
        "NUMBA_DISABLE_JIT": "0",
    }
    for constant, expected in ((1, "1 True"), (1, "1 False"), (22, "22 True")):
        (tmp_path / "callee.py").write_text(CALLEE.format(constant))
        command = [sys.executable, tmp_path / "caller.py"]
        assert subprocess.check_output(command, env=environment, text=True).strip() == expected
