"""A study in MLflow: a parent run, and a child for each run. Records have fixed keys, so none is ever doubled."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import wait
from contextlib import suppress
from itertools import cycle
from pathlib import Path

from etpa_dist.errors import EtpaError, InputError
from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.waiting import POLL_S, in_background
from etpa_dist.results.records import run_record, scenario_record
from etpa_dist.results.study_folder import Row, StudyFolder
from etpa_dist.results.tracker import Record, Tracker, absolute_uri, default_uri, without_password
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.solver.summary import stored_summary
from etpa_dist.solver.tracking import PATIENCE_S, found_again
from etpa_dist.study import store
from etpa_dist.study.definition import as_text

log = logging.getLogger(__name__)

_GRACE_S = 3.0
_RUNS_A_PROCESS = 60
"""MLflow's client takes as long to log these as to start. A longer backlog is shared among processes."""
_MOST_PROCESSES = 4
_ARTIFACTS = ("table.md", "table.csv", "table.tex", "timing.md", "runs.arrow", "report.html")
_PARAMS = "search.params."


class StudyLog:
    """Does nothing without a URI, and starts nothing before the first `flush`."""

    def __init__(self, folder: StudyFolder, uri: str | None) -> None:
        self._folder, self._uri, self._manifest = folder, uri, folder.manifest()
        definition = self._manifest["definition"]
        compared = map(as_text, definition["vary"].get(definition["compare"], ()))
        self._variants = [definition.get("labels", {}).get(value, value) for value in compared]
        self._tracker: Tracker | None = None
        self._helpers: list[Tracker] = []
        self._waiting: dict[str, tuple[Row, Scenario | None]] = {}

    def add(self, row: Row, scenario: Scenario | None) -> None:
        """`row` is that of `runs.arrow`. Cells that share a run share its child."""
        if self._uri:
            self._waiting.setdefault(row["run"], (row, scenario))

    def flush(self) -> None:
        if self._uri is None:
            return
        if self._tracker is None:
            self._tracker = Tracker(self._uri)
            self._tracker.log(self._parent("RUNNING"))
        wanted = min(len(self._waiting) // _RUNS_A_PROCESS, usable_cpus(), _MOST_PROCESSES) - 1
        if wanted > len(self._helpers) and self._tracker.caught_up():  # they need the parent
            self._helpers += [Tracker(self._uri) for _ in range(wanted - len(self._helpers))]
        for (row, scenario), tracker in zip(self._waiting.values(), cycle([self._tracker, *self._helpers])):
            if finished := store.load(self._folder, row["run"]):
                tracker.log(self._child(row, scenario or self._stored_scenario(row), finished))
        self._waiting.clear()

    def close(self, counts: Mapping[str, int], stop: threading.Event, patience_s: float = 4.0) -> str | None:
        """Returns what went wrong, if anything is not logged."""
        if self._waiting and not stop.is_set():
            self.flush()
        if self._tracker is None:
            return None
        if not stop.is_set():
            log.info("Logging to MLflow.")
        status = "KILLED" if stop.is_set() else "FAILED" if counts["missing"] or counts["failed"] else "FINISHED"
        files = [path for name in _ARTIFACTS if (path := self._folder.path / name).is_file()]
        metrics = {f"runs_{name}": float(count) for name, count in counts.items()}
        self._tracker.log(self._parent(status)._replace(metrics=metrics, artifacts=files))
        return _closed([self._tracker, *self._helpers], stop, patience_s)

    def _stored_scenario(self, row: Row) -> Scenario | None:
        """A run that was refused at once has none."""
        with suppress(InputError):
            return self._folder.run(row["run"]).scenario()
        return None

    def _parent(self, status: str) -> Record:
        # Tags, since a study may grow and MLflow's parameters cannot change.
        tags = {f"study.{key}": as_text(value) for key, value in self._manifest["definition"].items() if value}
        return Record(self._manifest["id"], self._manifest["name"], status, tags=tags)

    def _child(self, row: Row, scenario: Scenario | None, finished: store.Finished) -> Record:
        study, record = self._manifest, scenario_record(scenario) if scenario else Record("", "")
        files = self._folder.run(row["run"])
        if scenario and (summary := finished.summary or stored_summary(files.path)):
            plans = [files.path / "plan.json"] if finished.summary else []
            record = run_record(scenario, summary, finished.history, plans)
        varied = [key for key in study["varied"] if key in record.params or not key.startswith(_PARAMS)]
        # MLflow shows little more than a name's beginning, so that holds what differs.
        words = [
            f"{key.removesuffix('.count').rpartition('.')[2]}={row[key]}" for key in varied if key != study["compare"]
        ]
        words = [shortened(row["variant"], self._variants), *words, f"s{row['seed']}", row["scenario"]]
        tags = {"study": study["name"], "case": row["case"], "variant": row["variant"], "outcome": finished.status}
        return record._replace(
            key=f"{study['id']}-{row['run']}",
            parent_key=study["id"],
            name=" ".join(words).strip(),
            status="FAILED" if finished.status == "failed" else "FINISHED",
            params={**{key: as_text(row[key]) for key in varied}, "search.seed": row["seed"], **record.params},
            tags={**record.tags, **tags, "error": finished.error or ""},
        )


def shortened(name: str, names: Sequence[str]) -> str:
    """Without most of a long beginning that it shares with another."""
    others = [other for other in names if other != name]
    shared = sum(any(other.startswith(name[: end + 1]) for other in others) for end in range(len(name)))
    return name if shared <= 8 else f"{name[:3]}…{name[shared - 3 :]}"


def log_study(path: Path, uri: str | None) -> str:
    """Log whatever the store lacks of the runs in this study's tables. Returns the store."""
    folder = StudyFolder(path)
    manifest, rows = folder.manifest(), folder.runs().to_pylist()
    uri = absolute_uri(uri or found_again(manifest.get("tracking_uri")) or default_uri())
    study_log = StudyLog(folder, uri)
    for row in rows:
        study_log.add(row, None)
    study_log.flush()
    counts = Counter(row["status"] for row in rows)
    counts.update(feasible=0, infeasible=0, failed=0, missing=manifest["planned"] - len(rows))
    if fault := study_log.close(counts, threading.Event(), PATIENCE_S):
        raise EtpaError(fault)
    return without_password(uri)


def _closed(trackers: list[Tracker], stop: threading.Event, patience_s: float) -> str | None:
    """Wait for the backlog, but only briefly once the user wants to stop. Returns what went wrong."""
    closing = [in_background(tracker.close, patience_s) for tracker in trackers]
    give_up_at = time.monotonic() + _GRACE_S
    while wait(closing, POLL_S).not_done:
        if not stop.is_set():
            give_up_at = time.monotonic() + _GRACE_S
        elif time.monotonic() > give_up_at:
            return "stopped before MLflow was up to date"
    return next(filter(None, (future.result() for future in closing)), None)
