"""Copying files and folders to an object store and from it."""

from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.folder import OF_A_RUN, RunFolder
from etpa_dist.results.lock import is_locked
from etpa_dist.storage.fetching import fetched, versions_in
from etpa_dist.storage.mirror import edited


def copy_files(source: Path, folder: Path, force: bool) -> int:
    """Put a file, or what a folder holds, into `folder`. A run takes the place of a run. Returns how many files."""
    found = fetched(source, lambda name: True)
    files = {found.name: found} if found.is_file() else {name: found / name for name in versions_in(found)}
    if not files:
        raise InputError(f"there is no file at {source}")
    if is_locked(folder):
        raise InputError(f"another process is writing {folder}: wait for it, or choose another folder")
    is_run = RunFolder(found).is_run()

    def is_replaced(name: str) -> bool:
        return name in files or (is_run and OF_A_RUN(name))

    with edited(folder, is_replaced) as target:
        replaced = sorted(filter(is_replaced, versions_in(target)))
        if replaced and not force:
            raise InputError(f"{target} already holds {replaced[0]}. Choose another folder, or overwrite with --force")
        for name, path in files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomic(target / name, path.read_bytes())
        for name in replaced - files.keys():
            (target / name).unlink()
    return len(files)
