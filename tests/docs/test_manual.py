"""The manual builds, has every key, and its tutorials work as they are written."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import etpa_dist

REPOSITORY = Path(__file__).parents[2]
DOCS = REPOSITORY / "docs"
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_every_key_has_a_meaning_in_the_manual():
    keys = runpy.run_path(str(DOCS / "generate/keys.py"))
    explained = keys["explained"]()
    assert [key for key in keys["all_keys"]() if key not in explained] == []


def test_the_site_builds_with_its_reference_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pages = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")}
    assert [name for name in etpa_dist.__all__ if f'id="{name.lower()}"' not in pages["all-python"]] == []
    assert "--start-from PLAN" in pages["all-commands"] and "<code>battery_wh</code>" in pages["all-keys"]
    assert [path.stem for path in DOCS.glob("*.md") if f'href="{path.stem}.html"' not in pages["index"]] == []
    assert [name for name, page in pages.items() if re.search(r'<(?:script|link|img)[^>]*="https?:', page)] == []


def as_pattern(line):
    """Numbers, plurals and a plan's id may differ from one run to the next."""
    words = [r"\S+" if re.search(r"\d|^[A-Z]{6}$", word) else re.escape(word) for word in line.split()]
    return r"\s+".join(re.sub(r"s?(,?)$", r"s?\1", word, count=1) for word in words)


@pytest.mark.slow
@pytest.mark.parametrize("tutorial", sorted(DOCS.glob("tutorial-*.md")), ids=lambda path: path.stem)
def test_a_tutorials_commands_run_and_print_what_it_shows(tutorial, tmp_path, monkeypatch):
    for folder in ("configs", "examples"):
        shutil.copytree(REPOSITORY / folder, tmp_path / folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    blocks, printed = BLOCK.findall(tutorial.read_text(encoding="utf-8")), ""
    assert "sh" in [language for _, language, _ in blocks]
    for name, language, text in blocks:
        if name:
            (tmp_path / name).write_text(text, encoding="utf-8")
        elif language in ("sh", "python"):
            command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
            printed = done.stdout + done.stderr
            assert done.returncode == 0, printed
        elif language == "text":
            assert [line for line in text.splitlines() if not re.search(as_pattern(line), printed)] == [], printed
