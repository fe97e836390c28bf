"""A study's folder, as readers see it. It can be read while the study is in progress."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyarrow import feather

from etpa_dist.errors import InputError

if TYPE_CHECKING:
    from etpa_dist.results.folder import RunFolder

FORMAT = 1
MANIFEST = "study.json"
RUNS = "runs"


def is_study_folder(path: str | Path) -> bool:
    return (Path(path) / MANIFEST).is_file()


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))

    def manifest(self) -> dict[str, Any]:
        """What was asked for: `name`, `compare`, `baseline`, `varied`, `timed`, `planned` and the `definition`."""
        return self._json(MANIFEST)

    def runs(self) -> pa.Table:
        """A row for each finished run, with a plan or without."""
        return self._arrow("runs.arrow")

    def history(self) -> pa.Table:
        """Each run's best energy so far, as a step curve."""
        return self._arrow("history.arrow")

    def statistics(self) -> pa.Table:
        """A row for each case and variant."""
        return self._arrow("statistics.arrow")

    def tables(self) -> list[dict[str, Any]]:
        """The tables as text, each with a `title`, `note`, `header` and `rows`."""
        return self._json("tables.json")["tables"]

    def run(self, name: str) -> "RunFolder":
        from etpa_dist.results.folder import RunFolder

        return RunFolder(self.path / RUNS / name)

    def _json(self, name: str) -> dict[str, Any]:
        try:
            content = json.loads((self.path / name).read_bytes())
            self._check_format(name, content["format"])
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise self._unreadable(name, error) from error
        return content

    def _arrow(self, name: str) -> pa.Table:
        try:
            table = feather.read_table(self.path / name, memory_map=False)
            version = int((table.schema.metadata or {})[b"format"])
        except (OSError, ValueError, KeyError) as error:
            raise self._unreadable(name, error) from error
        self._check_format(name, version)
        return table

    def _check_format(self, name: str, version: int) -> None:
        if version > FORMAT:
            raise InputError(f"{self.path / name} has format {version}, from a newer etpa-dist. Upgrade to read it.")

    def _unreadable(self, name: str, error: Exception) -> InputError:
        cure = "Delete it, then run" if (self.path / name).exists() else "Run"
        return InputError(f"Cannot read {self.path / name} ({error}). {cure} `etpa study` again to rebuild it.")
