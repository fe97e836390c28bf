"""Whole objects, read and written through Arrow. Every failure is a `StoreError` that says what to do."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

from etpa_dist.errors import InputError

_CONNECT_S = 5
_SILENCE_S = 20


class StoreError(InputError):
    """The store does not answer, or refuses."""


class Stamp(NamedTuple):
    size: int
    written_at: float
    """Unix time by the store's clock, in whole seconds."""


def require_bucket(key: str) -> None:
    from pyarrow import fs

    bucket = key.partition("/")[0]
    with _asking("read", key) as store, suppress(OSError):  # keys that are good for one folder may not ask this
        if store.get_file_info(bucket).type == fs.FileType.NotFound:
            raise StoreError(f"cannot use s3://{key}: {_no_bucket(bucket)}")


def stamp_of(key: str) -> Stamp | None:
    with _asking("read", key) as store:
        found = store.get_file_info(key) if "/" in key else None
    return _stamp(found) if found and found.is_file else None


def listing(key: str, recursive: bool = True) -> dict[str, Stamp]:
    """The objects in a folder, by their names from there."""
    from pyarrow import fs

    with _asking("read", key) as store:
        found = store.get_file_info(fs.FileSelector(key, allow_not_found=True, recursive=recursive))
    if not found:
        require_bucket(key)
    stamps = {info.path.removeprefix(f"{key}/"): _stamp(info) for info in found if info.is_file}
    # An object may have any name, and its copy must stay in the folder.
    return {name: stamp for name, stamp in stamps.items() if not {"", ".", ".."} & {*re.split(r"[/\\:]", name)}}


def read(key: str) -> bytes | None:
    """`None` if there is no such object."""
    with _asking("read", key) as store, suppress(FileNotFoundError), store.open_input_file(key) as file:
        return file.read()
    return None


def write(key: str, data: bytes) -> None:
    """A store shows an object only once it is whole."""
    with _asking("write", key) as store, store.open_output_stream(key, compression=None) as stream:
        stream.write(data)


def delete(key: str) -> None:
    with _asking("delete", key) as store, suppress(FileNotFoundError):
        store.delete_file(key)


def _stamp(info: Any) -> Stamp:
    return Stamp(info.size, int(info.mtime.timestamp()))


@contextmanager
def _asking(verb: str, key: str) -> Iterator[Any]:
    from pyarrow import ArrowException

    bucket = key.partition("/")[0]
    settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    try:
        yield _file_system(bucket, settings)
    except (OSError, ArrowException) as error:
        raise StoreError(f"cannot {verb} s3://{key}: {_explained(str(error), bucket)}") from None


@cache
def _file_system(bucket: str, settings: frozenset[tuple[str, str]]) -> Any:
    """AWS's library reads the keys by itself. They are among the `settings` so that new ones take effect."""
    from pyarrow import fs

    variables = dict(settings)
    region = variables.get("AWS_REGION") or variables.get("AWS_DEFAULT_REGION")
    # Only Amazon's own store has Amazon asked for a region.
    region = region or ("us-east-1" if _endpoint() else fs.resolve_s3_region(bucket))
    return fs.S3FileSystem(
        region=region,
        endpoint_override=_endpoint(),
        connect_timeout=_CONNECT_S,
        request_timeout=_SILENCE_S,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=2),
        allow_delayed_open=True,  # a small object then takes one request
    )


def _endpoint() -> str | None:
    return (os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL") or "").rstrip("/") or None


def _server() -> str:
    return re.sub(r"(?<=://)[^/]*@", "", _endpoint() or "Amazon S3")


def _no_bucket(bucket: str) -> str:
    return f"{_server()} has no bucket {bucket!r}. Make it first, or check its name and AWS_ENDPOINT_URL"


def _explained(error: str, bucket: str) -> str:
    if re.search(r"NO_SUCH_BUCKET|Bucket '.*' not found", error):
        return _no_bucket(bucket)
    if re.search(r"ACCESS_DENIED|INVALID_ACCESS_KEY|SIGNATURE|ExpiredToken|InvalidToken|status 40[13]", error):
        return f"{_server()} refuses the keys. Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and what they may do"
    if cause := re.search(r"curlCode: \d+, ([^;]*)", error):
        return f"{_server()} does not answer ({cause[1]}). Check the network and AWS_ENDPOINT_URL"
    return f"{_server()} says: {error.rstrip('.')}"
