"""Where compiled kernels are kept, and when they are out of date."""

import functools
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PACKAGE_PARENT = Path(__file__).parents[2]
# Only imports at the top level count, since a kernel sees only its module's globals.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_KERNEL_FOLDER = re.compile(r"\w+-[0-9a-f]{16}")
_KERNEL_FILES = (".nbi", ".nbc", ".lock")
_KEPT_S = 7 * 24 * 3600


@functools.cache
def cache_folder(source: Path) -> Path:
    """The folder for the kernels of one source file.

    Numba notices edits to that file only, although it compiles in functions and constants from others.
    So the folder is named after the content of every file that this one imports, directly or not.
    """
    digest = hashlib.sha256()
    for path in sorted(_with_its_imports(source)):
        digest.update(path.read_bytes())
    folder = cache_root() / f"{source.stem}-{digest.hexdigest()[:16]}"
    is_new_build = not folder.is_dir()
    folder.mkdir(exist_ok=True)
    with suppress(OSError):  # it may belong to another account
        os.utime(folder)
    if is_new_build:
        prune(folder.parent)
    return folder


def prune(root: Path) -> None:
    """Remove the kernels of builds that nobody has run for a week. Other files in the root are left alone."""
    for folder in root.iterdir():
        with suppress(OSError):  # another process may be pruning too
            if _KERNEL_FOLDER.fullmatch(folder.name) and folder.stat().st_mtime < time.time() - _KEPT_S:
                is_ours = all(file.suffix in _KERNEL_FILES for file in folder.rglob("*") if file.is_file())
                if is_ours:
                    shutil.rmtree(folder)


def cache_root() -> Path:
    """The first writable place for compiled kernels."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    # An account with no home leaves "~" unexpanded.
    in_home = os.path.join(home_cache, "etpa-dist") if os.path.isabs(home_cache) else None
    for choice in (os.environ.get("ETPA_CACHE_DIR"), in_home):
        if choice and _is_writable(Path(choice)):
            return Path(choice).absolute()
    return _private_temporary_folder()


def _with_its_imports(source: Path) -> set[Path]:
    found, waiting = {source}, [source]
    while waiting:
        new = _imported_files(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@functools.cache
def _imported_files(source: Path) -> set[Path]:
    """Those in this package. Numba itself keeps the code of different library versions apart."""
    places = [_PACKAGE_PARENT.joinpath(*name.split(".")) for name in _imported_names(source)]
    files = (file for place in places for file in (place.with_suffix(".py"), place / "__init__.py"))
    return {file for file in files if file.is_file()}


def _imported_names(source: Path) -> Iterator[str]:
    """Any of them may be a module: `from a import b` gives `a` and `a.b`."""
    for package, imported in _IMPORT.findall(source.read_text(encoding="utf-8")):
        names = re.findall(r"[\w.]+", imported)
        if package:
            names = [package, *(f"{package}.{name}" for name in names)]
        yield from (name for name in names if name.startswith("etpa_dist."))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _private_temporary_folder() -> Path:
    # The cache holds code, so a folder that someone else made or can write is never used.
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"etpa-dist-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="etpa-dist-"))
