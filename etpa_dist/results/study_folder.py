"""A study's folder, as readers see it. It can be read while the study is in progress."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa

from etpa_dist.errors import InputError
from etpa_dist.results.folder import RunFolder
from etpa_dist.results.formats import require_known
from etpa_dist.results.tables import read_table
from etpa_dist.storage.fetching import fetched, named

MANIFEST = "study.json"
RUNS = "runs"
OF_A_STUDY = named(
    "*.json", "*.arrow", "table.*", "timing.*", "report.html", "figures/*", f"{RUNS}/*/*", "replaced/*/*/*"
)

Row = dict[str, Any]


def is_study_folder(path: str | os.PathLike[str]) -> bool:
    return fetched(Path(path, MANIFEST)).is_file()


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def cost_j(run: Row) -> float:
    """A feasible run's energy, and what the users that it skips cost. Older studies have no such column."""
    return run["energy_j"] + (run.get("skipped_j") or 0.0)


def instance_of(run: Row) -> str:
    """Its case, with what that pools. Older studies have no such column."""
    return run.get("instance") or run["case"]


class StudyFolder:
    """Readers of a study's files. Each raises `InputError` if its file is missing or damaged."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = fetched(path, OF_A_STUDY)

    def manifest(self) -> dict[str, Any]:
        """What was asked for: `name`, `compare`, `baseline`, `varied`, `timed`, `planned` and the `definition`."""
        return self._json(MANIFEST)

    def runs(self) -> pa.Table:
        """A row for each finished run, with a plan or without."""
        return read_table(self.path / "runs.arrow")

    def history(self) -> pa.Table:
        """Each run's best energy so far, as a step curve."""
        return read_table(self.path / "history.arrow")

    def statistics(self) -> pa.Table:
        """A row for each case and variant."""
        return read_table(self.path / "statistics.arrow")

    def tables(self) -> list[dict[str, Any]]:
        """The tables as text, each with a `title`, `note`, `header` and `rows`, and the places that are `bold`."""
        return self._json("tables.json")["tables"]

    def run(self, name: str) -> RunFolder:
        return RunFolder(self.path / RUNS / name)

    def _json(self, name: str) -> dict[str, Any]:
        path = self.path / name
        try:
            content = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path} ({error}): `etpa study --force` writes it again") from None
        require_known(content.get("format") if isinstance(content, dict) else None, path)
        return content
