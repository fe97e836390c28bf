"""The package works away from the checkout, with only what it declares."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions, version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from etpa_dist.jit.cache import cache_root
from tests.wheel import REPOSITORY, borrowing_environment, build_wheel

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]


def names(requirements):
    return {canonicalize_name(Requirement(requirement).name) for requirement in requirements}


def imported_modules(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.split(".")[0]


def test_the_dependencies_are_what_the_package_imports():
    providers = packages_distributions()
    modules = set(imported_modules(REPOSITORY / "etpa_dist")) - sys.stdlib_module_names - {"etpa_dist"}
    modules.remove("setuptools")  # only the build imports it
    needs = {module: names(providers[module]) for module in modules}
    declared = names(PROJECT["dependencies"])
    assert [module for module, choices in needs.items() if not choices & declared] == []
    assert declared <= set().union(*needs.values())


def test_every_requirement_has_a_tested_version_that_it_allows():
    lines = (REPOSITORY / "constraints.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    tested = {canonicalize_name(name): version for name, version in pins} | {"etpa-dist": PROJECT["version"]}
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert tested[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_dependency_has_a_lower_bound_for_make_to_try():
    assert [requirement for requirement in PROJECT["dependencies"] if ">=" not in requirement] == []


@pytest.mark.parametrize("name", ["numba", "ray"])
def test_libraries_whose_private_parts_are_used_stop_at_the_tested_release(name):
    (requirement,) = [found for found in map(Requirement, PROJECT["dependencies"]) if found.name == name]
    major, minor, *_ = Version(version(name)).release
    assert f"{major}.{minor + 1}" not in requirement.specifier


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(tmp_path_factory.mktemp("wheel"))


def test_the_wheel_holds_every_file_of_the_package(wheel):
    files = [path for path in (REPOSITORY / "etpa_dist").rglob("[!.]*") if path.is_file() and path.suffix != ".pyc"]
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {path.relative_to(REPOSITORY).as_posix() for path in files}
    assert packed == sources | {"etpa_dist/report/plotly.min.js"}


def lend_kernels(folder):
    """Compiling them again would take minutes. The install must still find this folder, since its home is read-only."""
    folder.mkdir(mode=0o700)
    for kernels in cache_root().iterdir():
        (folder / kernels.name).symlink_to(kernels)


@pytest.fixture(scope="module")
def installed(wheel):
    """Runs a command of the installed wheel, which can write neither to its install nor to the home folder."""
    # Root ignores file modes unless it gives up this capability.
    obey_modes = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    # Not under pytest's folder, whose path is too long for Ray's sockets.
    with tempfile.TemporaryDirectory() as temporary:
        venv, home = Path(temporary, "venv"), Path(temporary, "home")
        borrowing_environment(venv)
        install = ["-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--ignore-installed", wheel]
        subprocess.run([venv / "bin" / "python", *install], check=True)
        home.mkdir()
        subprocess.run(["chmod", "-R", "a-w", venv, home], check=True)
        lend_kernels(Path(temporary, f"etpa-dist-{os.getuid()}"))
        environment = {name: value for name, value in os.environ.items() if name.startswith(("PATH", "OPENBLAS_"))}
        environment |= {"HOME": str(home), "TMPDIR": temporary, "LANG": "C.UTF-8"}

        def run(folder, program, *arguments):
            command = [*obey_modes, venv / "bin" / program, *arguments]
            result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
            assert result.returncode == 0, result.stderr
            return result.stdout

        yield run


@pytest.mark.slow
def test_the_install_is_read_only_and_is_the_one_imported(installed, tmp_path):
    script = "import etpa_dist, os; folder = etpa_dist.__path__[0]; print(os.access(folder, os.W_OK), folder)"
    writable, folder = installed(tmp_path, "python", "-c", script).split(maxsplit=1)
    assert writable == "False"
    assert "site-packages" in folder


@pytest.mark.slow
def test_the_install_solves_a_built_in_scenario(installed, tmp_path):
    summary = json.loads(installed(tmp_path, "etpa", "solve", "paper", "--time-limit", "15", "--out", "run", "--json"))
    assert summary["energy_j"] >= summary["lower_bound_j"] > 0
    assert summary["warnings"] == []
    assert {"plan.png", "report.html"} <= {path.name for path in (tmp_path / "run").iterdir()}
    installed(tmp_path, "etpa", "check", "run/scenario.toml", "run/plan.json")


@pytest.mark.slow
def test_the_install_turns_positions_into_missions(installed, tmp_path):
    shutil.copy(REPOSITORY / "configs" / "demo-sensors.csv", tmp_path)
    quick = ["--evaluations", "20000", "--address", "in-process", "--no-tracking"]
    summary = json.loads(installed(tmp_path, "etpa", "solve", "demo-sensors.csv", *quick, "--out", "run", "--json"))
    installed(tmp_path, "etpa", "export", "run", "--format", "qgc", "--out", "missions")
    assert len(list((tmp_path / "missions").glob("*.plan"))) == summary["uavs"]


@pytest.mark.slow
def test_the_install_runs_a_study_and_redraws_its_report(installed, tmp_path):
    shutil.copy(REPOSITORY / "tests" / "tiny-study.toml", tmp_path / "study.toml")
    installed(tmp_path, "etpa", "study", "study.toml", "--out", "study")
    (tmp_path / "study" / "report.html").unlink()
    installed(tmp_path, "etpa", "report", "study")
    assert "etpa-w" in (tmp_path / "study" / "report.html").read_text()
