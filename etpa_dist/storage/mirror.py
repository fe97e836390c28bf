"""From a local copy to the store, in an order that leaves a usable folder there at every moment."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from etpa_dist.errors import EtpaError
from etpa_dist.storage import objects
from etpa_dist.storage.addresses import Place, copy_of, key_of, with_addresses
from etpa_dist.storage.fetching import AT_ONCE, Version, Wanted, being_written, is_being_written, pull, versions_in

_SEALS = ("summary.json", "outcome.json", "*.npz")
"""Files that vouch for the others, and each for those before it. None may be newer in the store than those are."""


class Mirror:
    def __init__(self, key: str, wanted: Wanted) -> None:
        self.key, self.path = key, copy_of(key)
        pull(key, wanted)
        self._sent = versions_in(self.path)

    def push(self, after_each: Callable[[], None] = lambda: None) -> None:
        """Send what has changed, while the writer goes on. Only what was in the copy is ever deleted."""
        first, seals = self._read_seals()
        versions = versions_in(self.path)

        def send(name: str, version: Version, data: bytes | None = None) -> None:
            with suppress(FileNotFoundError):  # it has gone since
                objects.write(f"{self.key}/{name}", (self.path / name).read_bytes() if data is None else data)
                self._sent[name] = version
            after_each()

        others = [name for name in self._changed(versions) if not _rank(name)]
        with ThreadPoolExecutor(AT_ONCE) as pool:
            list(pool.map(lambda name: send(name, versions[name]), others))
        for name in reversed(seals):
            send(name, first[name], seals[name])
        # Last, so that a checkpoint stays until a newer one is there.
        for name in sorted(self._sent.keys() - first.keys() - versions.keys(), key=_rank, reverse=True):
            objects.delete(f"{self.key}/{name}")
            del self._sent[name]
            after_each()

    def _read_seals(self) -> tuple[dict[str, Version], dict[str, bytes]]:
        """They are read before the files that they vouch for, and sent after them."""
        while True:
            versions = versions_in(self.path)
            names = sorted(filter(_rank, self._changed(versions)), key=_rank, reverse=True)
            with suppress(FileNotFoundError):  # a checkpoint has made way for a newer one
                return versions, {name: (self.path / name).read_bytes() for name in names}

    def _changed(self, versions: dict[str, Version]) -> list[str]:
        return [name for name, version in versions.items() if self._sent.get(name) != version]


def _rank(name: str) -> int:
    return next((rank for rank, pattern in enumerate(_SEALS, 1) if Path(name).match(pattern)), 0)


@contextmanager
def mirrored(key: str, wanted: Wanted) -> Iterator[Mirror]:
    """Within the block nothing is fetched into the copy, and errors name the address."""
    mirror = Mirror(key, wanted)
    being_written.add(mirror.path)
    try:
        yield mirror
    except EtpaError as error:
        error.args = (with_addresses(error),)
        raise
    finally:
        being_written.discard(mirror.path)


@contextmanager
def edited(folder: Place, wanted: Wanted) -> Iterator[Path]:
    """A folder to write in for a moment. For an address it is a copy, whose changes are sent at the end."""
    if (key := key_of(folder)) is None:
        yield Path(folder)
    elif is_being_written(copy_of(key)):
        yield copy_of(key)
    else:
        with mirrored(key, wanted) as mirror:
            yield mirror.path
            mirror.push()
