"""Build and install the package's wheel with no network."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

REPOSITORY = Path(__file__).parents[1]
SOURCES = ("etpa_dist", "pyproject.toml", "README.md", "LICENSE")


def copy_from_checkout(names, target):
    target.mkdir(parents=True, exist_ok=True)
    for name in names:
        if (REPOSITORY / name).is_dir():
            shutil.copytree(REPOSITORY / name, target / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(REPOSITORY / name, target)


def build_wheel(target):
    # From a copy, since setuptools leaves files beside the sources and takes stale ones from there.
    with tempfile.TemporaryDirectory() as copy:
        copy_from_checkout(SOURCES, Path(copy))
        options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--wheel-dir", target]
        subprocess.run([sys.executable, "-m", "pip", "wheel", *options, copy], check=True)
    return next(target.glob("etpa_dist-*.whl"))


def borrowing_environment(folder):
    """Make a virtual environment that sees this one's libraries but not the checkout. Returns its site-packages."""
    venv.create(folder, symlinks=True)
    site_packages = next(folder.glob("lib/python*/site-packages"))
    # Python does not read the .pth files of a folder named like this, and an editable install is one of those.
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return site_packages
