"""From the store to local copies."""

import posixpath
import re
import time
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.storage import objects
from etpa_dist.storage.addresses import Place, copy_of, is_address, key_of
from etpa_dist.storage.objects import Stamp

Wanted = Callable[[str], bool]
"""Chooses a folder's files by their names from there. A folder may also hold much that is not ours."""

Version = tuple[int, int, int]
"""Tells a local file from the one that it replaced."""

AT_ONCE = 8
"""Transfers. Most files are small, so their time is the way there and back."""

being_written: set[Path] = set()
"""Copies that are ahead of the store, and so are never fetched."""

_COMPANIONS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".tfw", ".tifw", ".wld", ".hdr", ".aux.xml", ".msk")
_WITHOUT_COMPANIONS = (".toml", ".csv", ".json", ".geojson", ".parquet")
_SETTLED_S = 2.0
_fetched: dict[Path, tuple[Stamp, Version]] = {}


def named(*patterns: str) -> Wanted:
    """As in a shell, a `*` does not match a `/`."""
    return lambda name: any(name.count("/") == each.count("/") and fnmatchcase(name, each) for each in patterns)


def _is_companion(name: str) -> bool:
    return "/" not in name and name.lower().endswith(_COMPANIONS)


def fetched(place: Place, wanted: Wanted = _is_companion) -> Path:
    """A path as it is, and for an address a fresh copy. What the store lacks, the copy lacks too.

    A file brings those that belong to it, such as a Shapefile's other parts. A folder brings what is `wanted`.
    """
    if not is_address(place) or (key := key_of(place)) is None:
        return Path(place)
    if is_being_written(copy := copy_of(key)):
        return copy
    folder, name = posixpath.split(key)
    if not (stamp := objects.stamp_of(key)):
        if copy.is_file():
            copy.unlink()
        pull(key, wanted)
    elif name.lower().endswith(_WITHOUT_COMPANIONS):
        _download(key, stamp)
    else:
        stem = f"{Path(name).stem.lower()}."
        beside = objects.listing(folder, recursive=False)
        _match(folder, beside, lambda other: other == name or (_is_companion(other) and other.lower().startswith(stem)))
    return copy


def matching(pattern: str) -> list[str]:
    """The addresses that fit one with wildcards."""
    folder, rest = re.split(r"/(?=[^/]*[*?[])", key_of(pattern) or "", maxsplit=1)
    fits = (lambda name: fnmatchcase(name, rest.replace("**/", "*"))) if "**" in rest else named(rest)
    return [f"s3://{folder}/{name}" for name in objects.listing(folder) if fits(name)]


def is_being_written(copy: Path) -> bool:
    return not being_written.isdisjoint([copy, *copy.parents])


def pull(key: str, wanted: Wanted) -> None:
    """Make the wanted files of a folder's copy those of the store."""
    _match(key, objects.listing(key), wanted)


def versions_in(folder: Path) -> dict[str, Version]:
    """Of all files below a folder but hidden ones, which are locks or half written."""
    found = ((path, _version(path)) for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): version for path, version in found if version}


def _match(key: str, stamps: Mapping[str, Stamp], wanted: Wanted) -> None:
    copy = copy_of(key)
    if stamps:
        copy.mkdir(parents=True, exist_ok=True)
    for name in filter(wanted, versions_in(copy).keys() - stamps.keys()):
        (copy / name).unlink(missing_ok=True)
    names = [name for name in stamps if wanted(name) and not Path(name).name.startswith(".")]
    with ThreadPoolExecutor(AT_ONCE) as pool:
        list(pool.map(lambda name: _download(f"{key}/{name}", stamps[name]), names))


def _download(key: str, stamp: Stamp) -> None:
    copy = copy_of(key)
    if _fetched.get(copy) == (stamp, _version(copy)):
        return
    # Two writes within a second can have the same stamp.
    is_settled = time.time() > stamp.written_at + _SETTLED_S
    if (data := objects.read(key)) is None:  # its writer has removed it since
        return
    partial = copy.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(copy)
    except OSError as error:
        raise InputError(f"cannot copy s3://{key} to the temporary folder: {error.strerror}. See TMPDIR") from None
    if is_settled and (version := _version(copy)):
        _fetched[copy] = stamp, version


def _version(path: Path) -> Version | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
