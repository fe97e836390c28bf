"""What can be shown on Linux of the ways in which Windows differs."""

import ntpath
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import etpa_dist
from etpa_dist.islands.build import build_id
from etpa_dist.islands.private_ray import PrivateHome, environment
from etpa_dist.results import mlflow_store
from etpa_dist.results.atomic import WriteError, write_together
from etpa_dist.results.tracker import viewing_hint
from etpa_dist.system import apart_from_ctrl_c, quoted


def test_windows_finds_rays_private_home(monkeypatch):
    monkeypatch.setenv("USERPROFILE", r"C:\Users\me")
    home = PrivateHome()
    try:
        with environment(home.variables):
            assert os.path.isfile(ntpath.expanduser("~/ray_bootstrap_config.yaml"))
    finally:
        home.remove(set())
    assert ntpath.expanduser("~") == r"C:\Users\me"


def test_commands_and_processes_suit_the_system(monkeypatch):
    assert quoted("my runs/a&b") == "'my runs/a&b'"
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
    assert [quoted(word) for word in (r"runs\a", r"my runs\a", "a&b")] == [r"runs\a", r'"my runs\a"', '"a&b"']
    assert viewing_hint(r"sqlite:///C:\my work\mlflow.db").endswith(r' "sqlite:///C:\my work\mlflow.db"')
    assert apart_from_ctrl_c() == {"creationflags": 512}


def test_line_ends_do_not_make_another_build(tmp_path, monkeypatch):
    own = build_id()
    copy = shutil.copytree(etpa_dist.__path__[0], tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(etpa_dist, "__file__", str(copy / "__init__.py"))
    assert build_id() == own
    (copy / "model" / "new.py").write_text("pass")
    assert build_id() != own


@pytest.mark.parametrize("held", ["schedule.csv", "uav-2.plan"])
def test_a_file_that_is_open_in_excel_leaves_all_as_they_were(tmp_path, monkeypatch, held):
    before = dict.fromkeys(("uav-1.plan", "uav-2.plan", "schedule.csv"), b"old")
    for name, data in before.items():
        (tmp_path / name).write_bytes(data)
    replace = os.replace

    def as_on_windows(source, target):
        if held in (Path(source).name, Path(target).name):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    files = {tmp_path / name: b"new" for name in ("uav-1.plan", "notes.txt", "schedule.csv")}
    with pytest.raises(WriteError, match=f"{held}.*close it"):
        write_together(files, [tmp_path / "uav-2.plan"])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_nothing_waits_on_standard_input_in_the_process_that_logs():
    script = "from etpa_dist.results.mlflow_store import _taken_from_standard_input as take; import os; pipe = take()"
    script += "; print(os.read(0, 9), pipe.read())"
    assert subprocess.check_output([sys.executable, "-c", script], input="a record", text=True) == "b'' b'a record'\n"


@pytest.mark.slow
def test_a_new_store_is_closed_before_its_folder_is_deleted(tmp_path, monkeypatch):
    cleanup, still_open = tempfile.TemporaryDirectory.cleanup, []

    def look_first(folder):
        still_open.append([file.path for file in psutil.Process().open_files() if folder.name in file.path])
        cleanup(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", look_first)
    mlflow_store.Store(f"sqlite:///{tmp_path}/mlflow.db", print)
    assert still_open == [[]]
