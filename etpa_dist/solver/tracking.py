"""Finding a stored run's MLflow store again, and logging the run there afterwards."""

import os
from pathlib import Path

from etpa_dist.errors import EtpaError
from etpa_dist.islands.notices import log
from etpa_dist.results.folder import RunFolder
from etpa_dist.results.records import artifacts_in, run_record
from etpa_dist.results.tracker import Tracker, absolute_uri, database_of, default_uri, without_password
from etpa_dist.solver.summary import stored_summary

PATIENCE_S = 60.0


def stored_uri(path: Path) -> str | None:
    """Where the run was logged."""
    return found_again((stored_summary(RunFolder(path).path) or {}).get("tracking_uri"))


def found_again(stored: str | None) -> str | None:
    """A folder holds no password, so one in `MLFLOW_TRACKING_URI` is used if it fits."""
    given = os.environ.get("MLFLOW_TRACKING_URI", "")
    if stored and _has_moved(stored):
        uri = default_uri()
        log.warning(
            f"The run's MLflow store {stored} is gone, so it is logged to {without_password(absolute_uri(uri))}"
        )
        return uri
    return given if without_password(given) == stored else stored


def _has_moved(stored: str) -> bool:
    """Logging there would bring the old folder back. A store may also be missing because it was never made."""
    old, new = (database_of(absolute_uri(uri)) for uri in (stored, default_uri()))
    return old is not None and not old.exists() and (not old.parent.exists() or (new is not None and new.exists()))


def log_folder(path: Path, uri: str | None) -> str:
    """Log whatever the store lacks of this run. Returns the store."""
    folder = RunFolder(path)
    summary = folder.summary()
    if summary["status"] == "running" and not folder.is_being_written():
        summary["status"] = "interrupted"
    record = run_record(folder.scenario(), summary, folder.history(), artifacts_in(folder.path))
    uri = absolute_uri(uri or stored_uri(folder.path) or default_uri())
    tracker = Tracker(uri)
    tracker.log(record)
    if fault := tracker.close(PATIENCE_S):
        raise EtpaError(fault)
    return without_password(uri)
