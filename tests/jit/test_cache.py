import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import etpa_dist
from etpa_dist.jit import cache

# A kernel that compiles in a function from one module, and a constant from a module that only that one imports.
PROBE = {
    "search/probe.py": """
from etpa_dist.jit import kernel, watch_compilation
from etpa_dist.search.etpa.probe_callee import (
    scaled,
)

@kernel
def answer():
    return scaled()

with watch_compilation() as clock:
    print(answer(), clock.seconds > 0)
""",
    "search/etpa/probe_callee.py": """
from etpa_dist.jit import inner
from etpa_dist.model import probe_constant

@inner
def scaled():
    return 2 * probe_constant.VALUE
""",
    "model/probe_constant.py": "VALUE = 1\n",
}
PACKAGE = Path(etpa_dist.__file__).parent


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The temporary folder of an account that has no cache settings."""
    for name in ("ETPA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    cache._private_temporary_folder.cache_clear()
    yield tmp_path / f"etpa-dist-{os.getuid()}"
    cache._private_temporary_folder.cache_clear()


def test_the_cache_is_at_home_unless_placed_elsewhere(temporary, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache.cache_root() == tmp_path / ".cache" / "etpa-dist"
    monkeypatch.setenv("ETPA_CACHE_DIR", "kernels")
    assert cache.cache_root() == tmp_path / "kernels"


def test_an_unwritable_or_missing_home_gives_a_private_folder(temporary, tmp_path, monkeypatch):
    # Root ignores permissions, but cannot write under a file either.
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert cache.cache_root() == temporary
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert cache.cache_root() == temporary
    assert temporary.stat().st_mode & 0o777 == 0o700


def test_a_folder_that_others_can_write_is_not_used(temporary):
    temporary.mkdir()
    temporary.chmod(0o777)
    assert cache._private_temporary_folder() != temporary


@pytest.mark.slow
def test_kernels_are_cached_until_any_source_that_they_compile_in_changes(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "etpa_dist")
    for name, source in PROBE.items():
        (package / name).write_text(source)
    environment = os.environ | {
        "ETPA_CACHE_DIR": str(tmp_path / "cache"),
        "NUMBA_DISABLE_JIT": "0",
        "PYTHONDONTWRITEBYTECODE": "1",
    }

    def after_editing(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))
        command = [sys.executable, "-m", "etpa_dist.search.probe"]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).strip()

    assert after_editing("cli/app.py", "etpa", "first") == "2 True"
    assert after_editing("cli/app.py", "first", "second") == "2 False"
    assert after_editing("search/etpa/probe_callee.py", "2 *", "3 *") == "3 True"
    assert after_editing("model/probe_constant.py", "1", "5") == "15 True"

    damages = (lambda content: b"", lambda content: content[:40], lambda content: content[:-900] + bytes(900))
    for pattern, damage in itertools.product(("*.nbi", "*.nbc"), damages):
        for file in (tmp_path / "cache").rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert after_editing("cli/app.py", "", "") == "15 True"
    assert after_editing("cli/app.py", "", "") == "15 False"


def test_a_new_build_prunes_only_old_kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("ETPA_CACHE_DIR", str(tmp_path))
    files = {"old-" + "a" * 16: "k.nbc", "recent-" + "b" * 16: "k.nbc", "thesis-" + "c" * 16: "a.tex", "mine": "k.nbc"}
    for folder, file in files.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / file).touch()
        used_at = time.time() - 86400 * (6 if folder.startswith("recent") else 8)
        os.utime(tmp_path / folder, (used_at, used_at))
    new = cache.cache_folder.__wrapped__(PACKAGE / "search" / "rng.py")
    assert {path.name for path in tmp_path.iterdir()} == {new.name, *list(files)[1:]}


def test_a_kernels_sources_are_all_the_modules_that_importing_it_loads():
    script = (
        "import sys, etpa_dist.search.memetic.moves.chain, etpa_dist.search.memetic.costs.link_table\n"
        "print(*(module.__file__ for name, module in sys.modules.items() if name.startswith('etpa_dist.')), sep='\\n')"
    )
    loaded = {Path(line) for line in subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()}
    memetic = PACKAGE / "search" / "memetic"
    hashed = cache._with_its_imports(memetic / "moves/chain.py") | cache._with_its_imports(
        memetic / "costs/link_table.py"
    )
    assert {path.name for path in loaded - hashed} <= {"__init__.py", "errors.py"}
    assert PACKAGE / "model" / "problem.py" in hashed
