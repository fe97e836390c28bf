"""Logging to MLflow through a process of its own, so that no import, database or server can hold up a run."""

import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, cast

from etpa_dist.system import apart_from_ctrl_c, quoted

Point = tuple[int, float, float]
"""Step, value, and Unix time in seconds."""

_QUIET = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "60"}


class Dataset(NamedTuple):
    name: str
    digest: str
    source: str
    rows: int


class Record(NamedTuple):
    """All that is known of one MLflow run. Logging it again adds only what is new."""

    key: str
    name: str
    status: str = "FINISHED"
    params: Mapping[str, object] = {}
    metrics: Mapping[str, float] = {}
    curves: Mapping[str, Sequence[Point]] = {}
    artifacts: Sequence[str | Path] = ()
    tags: Mapping[str, str] = {}
    parent_key: str | None = None
    dataset: Dataset | None = None
    span: tuple[float, float] | None = None
    """When it began and ended, in Unix seconds. Without it, MLflow shows when it was logged."""


def default_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db"


def absolute_uri(uri: str) -> str:
    """The same store, whatever the working folder. A bare path stands for an SQLite file."""
    if uri.startswith("sqlite:///") or (uri.endswith(".db") and "://" not in uri):
        return f"sqlite:///{Path(uri.removeprefix('sqlite:///')).expanduser().absolute()}"
    return uri


def database_of(uri: str) -> Path | None:
    return Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None


def without_password(uri: str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", uri)


def viewing_hint(uri: str) -> str:
    if uri.startswith(("http:", "https:")):
        return uri
    return f"mlflow ui --backend-store-uri {quoted(uri)}"


def _callers_context(uri: str) -> dict[str, str]:
    """The experiment and the run that a program has made active in its own MLflow, where that is the same store."""
    mlflow = sys.modules.get("mlflow")
    if mlflow is None:
        return {}
    if absolute_uri(mlflow.get_tracking_uri()).rstrip("/") != uri.rstrip("/"):
        # `set_experiment` puts its id into the environment, and in this store that id means another or none.
        is_active = getattr(mlflow.tracking.fluent, "_active_experiment_id", None) is not None
        return {"MLFLOW_EXPERIMENT_ID": ""} if is_active else {}
    run = mlflow.active_run()
    return {"MLFLOW_EXPERIMENT_ID": run.info.experiment_id, "ETPA_PARENT_RUN_ID": run.info.run_id} if run else {}


class Tracker:
    def __init__(self, uri: str) -> None:
        self._uri = absolute_uri(uri)
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("mlflow_store.py"))],
            env={**_IMPATIENT, **os.environ, **_QUIET, **_callers_context(self._uri), "MLFLOW_TRACKING_URI": self._uri},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **apart_from_ctrl_c(),  # it must outlive a Ctrl-C, to close the run
        )
        self._change = threading.Condition()
        self._pending: dict[str, Record] = {}
        self._faults: dict[str, str] = {}
        self._busy = self._uploading = self._ended = self._closed = False
        threading.Thread(target=self._converse, daemon=True).start()

    def log(self, record: Record) -> None:
        """Returns at once. The record takes the place of one with its key that is still waiting."""
        with self._change:
            self._pending[record.key] = record
            self._change.notify_all()

    def caught_up(self, patience_s: float = 4.0, stop: threading.Event | None = None) -> bool:
        """Wait for as long as there is progress. Returns whether all is logged.

        An upload shows no progress until it ends. It is left to its connection's time-out, unless `stop` is set.
        """
        with self._change:
            while (self._pending or self._busy) and not self._ended:
                is_silent = not self._change.wait(patience_s)
                if is_silent and (not self._uploading or (stop and stop.is_set())):
                    break
            return not (self._pending or self._busy or self._faults)

    def close(self, patience_s: float = 4.0, stop: threading.Event | None = None) -> str | None:
        """Catch up, and end the process. Returns what went wrong, if anything is not logged."""
        with self._change:
            self.caught_up(patience_s, stop)
            unsent = bool(self._pending or self._busy)
            silence = "the process that logs to it ended" if self._ended else "it did not answer in time"
            self._closed = True
            self._change.notify_all()
        self._process.kill()
        self._process.wait()
        fault = next(iter(self._faults.values()), silence if unsent else None)
        return fault and f"MLflow at {without_password(self._uri)} is not up to date: {fault}"

    def _converse(self) -> None:
        requests, answers = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        with suppress(OSError, ValueError), requests, answers:
            while record := self._next():
                paths = [str(Path(path).absolute()) for path in record.artifacts]
                requests.write(json.dumps(record._replace(artifacts=paths)._asdict(), default=str).encode() + b"\n")
                requests.flush()
                self._listen(answers, record.key)
        with self._change:
            self._ended = True
            self._change.notify_all()

    def _next(self) -> Record | None:
        with self._change:
            self._busy = False
            self._change.notify_all()
            self._change.wait_for(lambda: self._pending or self._closed)
            if self._closed:
                return None
            self._busy = True
            return self._pending.pop(next(iter(self._pending)))

    def _listen(self, answers: IO[bytes], key: str) -> None:
        """Until the answer to one request. Signs of life on the way renew the patience of `close`."""
        while "fault" not in (answer := json.loads(answers.readline())):
            with self._change:
                if "working" not in answer:
                    self._uploading = "uploading" in answer
                self._change.notify_all()
        with self._change:
            self._uploading = False
            if answer["fault"] is None:
                self._faults.pop(key, None)
            else:
                self._faults[key] = answer["fault"]
