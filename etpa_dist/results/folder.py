"""A run's folder. Every file in it is replaced atomically, so it can be read while the run goes on."""

import json
import os
from pathlib import Path
from typing import Any

import pyarrow as pa

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import load_scenario
from etpa_dist.inputs.scenario.plain import TERRAIN_FILE
from etpa_dist.model.plan import Plan
from etpa_dist.results.formats import require_known
from etpa_dist.results.lock import is_locked
from etpa_dist.results.plan_file import read_plan
from etpa_dist.results.tables import read_table
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.storage.fetching import fetched, named

SKIPPED = "skipped.csv"
RUN_FILES = (
    *("summary.json", "plan.json", "plan.png", "report.html"),
    *("history.arrow", "migrations.arrow", "solutions.arrow", TERRAIN_FILE, SKIPPED, "scenario.toml", "users.csv"),
)
OF_A_RUN = named(*RUN_FILES, "checkpoints/*", "export/*")


class RunFolder:
    """Readers of a run's files. Each raises `InputError` if its file is missing or damaged.

    A run in an object store is fetched once, and `path` is its local copy.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = fetched(path, named(*RUN_FILES))

    def is_run(self) -> bool:
        return (self.path / "summary.json").is_file()

    def is_being_written(self) -> bool:
        """Whether a live process is at work here. A killed run's summary still says that it is running."""
        return is_locked(self.path)

    def scenario(self) -> Scenario:
        return load_scenario(self._file("scenario.toml"))

    def plan(self, scenario: Scenario | None = None) -> Plan:
        """The best plan so far. Pass the folder's scenario, if you have it, to save reading it again."""
        return read_plan(self._file("plan.json"), scenario or self.scenario())

    def summary(self) -> dict[str, Any]:
        path = self._file("summary.json")
        try:
            summary = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {error}. If it is damaged, `etpa resume` writes it anew") from None
        require_known(summary.get("format") if isinstance(summary, dict) else None, path)
        return summary

    def history(self) -> pa.Table:
        return read_table(self._file("history.arrow"))

    def migrations(self) -> pa.Table:
        return read_table(self._file("migrations.arrow"))

    def solutions(self) -> pa.Table:
        return read_table(self._file("solutions.arrow"))

    def _file(self, name: str) -> Path:
        if (self.path / name).is_file():
            return self.path / name
        if self.is_run():
            raise InputError(f"the run in {self.path} has no {name}: it has not got that far")
        raise InputError(f"{self.path} is not a run's folder: give the one that `etpa solve` wrote")
