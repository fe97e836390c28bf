"""A study in MLflow: a parent run, and a child for each run. Records have fixed keys, so none is ever doubled."""

import logging
import threading
import time
from collections.abc import Mapping
from concurrent.futures import wait

from etpa_dist.islands.waiting import POLL_S, in_background
from etpa_dist.results.records import run_record, scenario_params
from etpa_dist.results.study_folder import StudyFolder
from etpa_dist.results.tracker import Record, Tracker
from etpa_dist.study import store
from etpa_dist.study.definition import as_text
from etpa_dist.study.grid import Run

log = logging.getLogger(__name__)

_GRACE_S = 3.0
_ARTIFACTS = ("table.md", "table.csv", "table.tex", "timing.md", "runs.arrow", "report.html")


class StudyLog:
    """Does nothing without a URI, and starts nothing before the first `flush`."""

    def __init__(self, folder: StudyFolder, uri: str | None) -> None:
        self._folder, self._uri, self._manifest = folder, uri, folder.manifest()
        self._tracker: Tracker | None = None
        self._waiting: list[Run] = []

    def add(self, run: Run) -> None:
        self._waiting.append(run)

    def flush(self) -> None:
        if self._uri is None:
            return
        if self._tracker is None:
            self._tracker = Tracker(self._uri)
            self._tracker.log(self._parent("RUNNING"))
        for run in self._waiting:
            if finished := store.load(self._folder, run.name):
                self._tracker.log(self._child(run, finished))
        self._waiting.clear()

    def close(self, counts: Mapping[str, int], stop: threading.Event) -> None:
        if self._waiting and not stop.is_set():
            self.flush()
        if self._tracker is None:
            return
        if not stop.is_set():
            log.info("Logging to MLflow.")
        status = "KILLED" if stop.is_set() else "FAILED" if counts["missing"] or counts["failed"] else "FINISHED"
        files = [path for name in _ARTIFACTS if (path := self._folder.path / name).is_file()]
        metrics = {f"runs_{name}": float(count) for name, count in counts.items()}
        self._tracker.log(self._parent(status)._replace(metrics=metrics, artifacts=files))
        if fault := _closed(self._tracker, stop):
            log.warning("%s. The same command logs what is missing.", fault)

    def _parent(self, status: str) -> Record:
        # Tags, since a study may grow and MLflow's parameters cannot change.
        tags = {f"study.{key}": as_text(value) for key, value in self._manifest["definition"].items() if value}
        return Record(self._manifest["id"], self._manifest["name"], status, tags=tags)

    def _child(self, run: Run, finished: store.Finished) -> Record:
        cell, study = run.cell, self._manifest
        if finished.summary:
            plan = self._folder.run(run.name).path / "plan.json"
            record = run_record(run.scenario, finished.summary, finished.history, [plan])
        else:
            record = Record("", "", "FAILED", params=dict(scenario_params(run.scenario)))
        tags = {"study": study["name"], "case": cell.case, "variant": cell.variant, "outcome": finished.status}
        return record._replace(
            key=f"{study['id']}-{run.name}",
            parent_key=study["id"],
            name=f"{cell.label}, seed {run.seed}",
            params={**{key: as_text(value) for key, value in cell.values.items()}, **record.params},
            tags={**record.tags, **tags, "error": finished.error or ""},
        )


def _closed(tracker: Tracker, stop: threading.Event) -> str | None:
    """Wait for the backlog, but only briefly once the user wants to stop. Returns what went wrong."""
    closing, give_up_at = in_background(tracker.close), time.monotonic() + _GRACE_S
    while not wait([closing], POLL_S).done:
        if not stop.is_set():
            give_up_at = time.monotonic() + _GRACE_S
        elif time.monotonic() > give_up_at:
            return "stopped before MLflow was up to date"
    return closing.result()
