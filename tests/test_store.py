"""Runs the files of tests that need an object store, each in a network namespace."""

import subprocess

import pytest

from tests.store import isolated_pytest, why_no_store
from tests.wheel import REPOSITORY

FILES = sorted(str(path.relative_to(REPOSITORY)) for path in REPOSITORY.glob("tests/**/isolated_*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
def test_with_a_store(file, tmp_path):
    if reason := why_no_store():
        pytest.skip(reason)
    done = subprocess.run(isolated_pytest(file, "--basetemp", tmp_path), cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
