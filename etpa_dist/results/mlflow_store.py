"""The process behind `tracker.Tracker`: a record a line in, an answer a line out. MLflow is imported only here."""

import gc
import getpass
import hashlib
import importlib
import json
import math
import os
import queue
import re
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit
from urllib.request import url2pathname

_KEY, _LOGGED_TO = "etpa.key", "etpa.logged_to_step"
_TRAINING_KIND = {"mlflow.experimentKind": "custom_model_development"}
_LONGEST_VALUE = 6000
_MOST_BESIDE_TAGS = 800
"""Metrics that still fit into one request of MLflow's."""
_POOL = "MLFLOW_SQLALCHEMYSTORE_POOLCLASS"
_BUSY = (408, 429, 500, 502, 503, 504)
_PAUSES_S = (0.25, 0.5, 1.0, 2.0)

Say = Callable[[dict[str, Any]], None]


class Refusal(Exception):
    """Its message says what to do."""


class Client:
    """MLflow's client, which tries again when a server is busy, and passes on each answer as a sign of life.

    MLflow's own retries would also wait for a server that is down.
    """

    def __init__(self, uri: str, say: Say) -> None:
        from mlflow import MlflowClient

        self._client, self._say = MlflowClient(uri), say
        self._pauses_s: tuple[float, ...] = _PAUSES_S

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda *arguments, **options: self._call(lambda: getattr(self._client, name)(*arguments, **options))

    def _call(self, request: Callable[[], Any]) -> Any:
        pauses_s = list(self._pauses_s)
        while True:
            try:
                answer = request()
            except Exception as error:
                if not _is_busy(error):
                    raise
                if not pauses_s:
                    self._pauses_s = ()  # it is down behind a proxy, until it answers again
                    raise
                time.sleep(pauses_s.pop(0))
            else:
                self._pauses_s = _PAUSES_S
                self._say({})
                return answer


class Store:
    def __init__(self, uri: str, say: Say) -> None:
        self._database = Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None
        if self._database and not self._database.exists():
            _create(self._database)
        self._client, self._say = Client(uri, say), say
        self._run_ids: dict[str, str] = {}

    def log(self, record: dict[str, Any]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        run = self._run(record, self._experiment())
        run_id, known = run.info.run_id, run.data
        logged_to, now = int(known.tags.get(_LOGGED_TO, -1)), int(time.time() * 1000)
        points = [
            Metric(_legal(name), value, int(seconds * 1000), step)
            for name, curve in record["curves"].items()
            for step, value, seconds in curve
            if step > logged_to and math.isfinite(value)
        ]
        metrics = [
            Metric(_legal(name), value, now, 0)
            for name, value in record["metrics"].items()
            if value is not None and math.isfinite(value) and known.metrics.get(_legal(name)) != value
        ]
        new_params = {_legal(key): value for key, value in record["params"].items() if _legal(key) not in known.params}
        params = [Param(key, _short(str(value))) for key, value in new_params.items()]
        unsent = points + metrics
        if len(unsent) > _MOST_BESIDE_TAGS:  # the tag that says how far a curve is logged must not come before it
            self._client.log_batch(run_id, unsent)
            unsent = []
        tags = {**record["tags"], _LOGGED_TO: max((point.step for point in points), default=logged_to)}
        self._client.log_batch(run_id, unsent, params, [RunTag(_legal(key), _short(str(tags[key]))) for key in tags])
        if record["dataset"] and not (run.inputs and run.inputs.dataset_inputs):
            self._client.log_inputs(run_id, [_dataset_input(*record["dataset"])])
        if record["status"] != run.info.status:
            if record["status"] == "RUNNING":
                self._client.update_run(run_id, "RUNNING")
            else:
                self._client.set_terminated(run_id, record["status"], record["span"] and int(record["span"][1] * 1000))
        for path in record["artifacts"]:
            self._say({"uploading": True})
            try:
                self._client.log_artifact(run_id, path)
            except ModuleNotFoundError as error:
                if error.name not in ("boto3", "botocore"):
                    raise
                raise Refusal("its artifacts go to S3, which takes the extra s3: pip install 'etpa-dist[s3]'") from None

    def _experiment(self) -> str:
        """Looked up for each record, since it can be deleted at any time."""
        if number := os.environ.get("MLFLOW_EXPERIMENT_ID"):
            experiment = self._numbered_experiment(number)
        else:
            name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or "etpa"
            artifacts = self._database and self._database.parent / "mlruns"
            experiment = self._client.get_experiment_by_name(name) or self._new_experiment(name, artifacts)
        if experiment.lifecycle_stage == "deleted":
            raise Refusal(
                f"its experiment {experiment.name!r} is deleted. To restore it, set MLFLOW_TRACKING_URI to that store "
                f"and run `mlflow experiments restore --experiment-id {experiment.experiment_id}`. "
                f"To use another, change MLFLOW_EXPERIMENT_{'ID' if number else 'NAME'}"
            )
        if self._database and _TRAINING_KIND.items() <= experiment.tags.items():
            _follow_move(self._database, experiment.experiment_id, experiment.artifact_location)
        return experiment.experiment_id

    def _numbered_experiment(self, number: str) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            return self._client.get_experiment(number)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
            raise Refusal(f"it has no experiment {number!r}: change or unset MLFLOW_EXPERIMENT_ID") from None

    def _new_experiment(self, name: str, artifacts: Path | None) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            # Without this tag, MLflow's UI opens on its pages for language models, which list no runs.
            number = self._client.create_experiment(name, artifacts and artifacts.as_uri(), _TRAINING_KIND)
        except MlflowException:
            if experiment := self._client.get_experiment_by_name(name):  # another run was quicker
                return experiment
            raise
        return self._client.get_experiment(number)

    def _run(self, record: dict[str, Any], experiment: str) -> Any:
        if run_id := self._find_run(record["key"], experiment):
            run = self._client.get_run(run_id)
            if run.info.lifecycle_stage != "deleted" and run.info.experiment_id == experiment:
                return run
        tags = {_KEY: _legal(record["key"]), "mlflow.source.name": "etpa", "mlflow.source.type": "LOCAL"}
        with suppress(KeyError, OSError):  # a container's user may have no name
            tags["mlflow.user"] = os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
        if record["parent_key"]:
            if not (parent := self._find_run(record["parent_key"], experiment)):
                raise LookupError("a run's parent is not logged")
            tags["mlflow.parentRunId"] = parent
        elif callers_run := os.environ.get("ETPA_PARENT_RUN_ID"):
            tags["mlflow.parentRunId"] = callers_run
        began = record["span"][0] if record["span"] else time.time()
        run = self._client.create_run(experiment, int(began * 1000), tags, record["name"])
        self._run_ids[record["key"]] = run.info.run_id
        return run

    def _find_run(self, key: str, experiment: str) -> str | None:
        if key not in self._run_ids:
            for run in self._client.search_runs([experiment], f"tags.`{_KEY}` = '{_legal(key)}'", max_results=1):
                self._run_ids[key] = run.info.run_id
        return self._run_ids.get(key)


def _dataset_input(name: str, digest: str, source: str, rows: int) -> Any:
    from mlflow.entities import Dataset, DatasetInput, InputTag

    dataset = Dataset(name[:500], digest, "local", json.dumps({"uri": source}), profile=json.dumps({"num_rows": rows}))
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "users")])


def _short(value: str) -> str:
    """Values that differ only after the cut stay different."""
    if len(value) <= _LONGEST_VALUE:
        return value
    return f"{value[: _LONGEST_VALUE - 20]}... {hashlib.sha256(value.encode(errors='replace')).hexdigest()[:16]}"


def _is_busy(error: Exception) -> bool:
    from mlflow.exceptions import RestException

    if isinstance(error, RestException):  # it has lost the status, and gives 500 for an answer that is not MLflow's
        return error.get_http_status_code() in _BUSY
    status = re.search(r"(?:too many|error code) (\d{3})\b", str(error))
    return status is not None and int(status[1]) in _BUSY


def _follow_move(database: Path, experiment: str, location: str) -> None:
    """MLflow stores where artifacts go as an absolute path, and has no call that changes it."""
    beside, before = database.parent / "mlruns", _local_path(location)
    if before is None or before.name != beside.name or before.resolve() == beside.resolve():
        return
    if before.exists() and not beside.exists():  # only the database has moved
        return
    with closing(sqlite3.connect(database, timeout=20)) as store, store:
        moved = [beside.as_uri(), experiment]
        store.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", moved)
        runs = store.execute("SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?", [experiment])
        for run, artifacts in runs.fetchall():
            if (old := _local_path(artifacts)) and ((beside / run).exists() or not old.exists()):
                moved = [(beside / run / "artifacts").as_uri(), run]
                store.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved)


def _local_path(uri: str) -> Path | None:
    return Path(url2pathname(urlsplit(uri).path)) if uri.startswith("file:") else None


def _create(database: Path) -> None:
    """Aside, so that neither a kill nor a second run can leave half a database."""
    from mlflow import MlflowClient

    database.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="etpa-mlflow-", ignore_cleanup_errors=True) as folder:
        new = Path(folder, "new.db")
        # A pool would keep the file open, and Windows deletes no open file.
        os.environ[_POOL] = "NullPool"
        try:
            MlflowClient(f"sqlite:///{new}").search_experiments(max_results=1)
        finally:
            del os.environ[_POOL]
        with tempfile.NamedTemporaryFile(dir=database.parent, prefix=".", suffix=".partial", delete=False) as copy:
            copy.write(new.read_bytes())
        os.chmod(copy.name, new.stat().st_mode)
    try:
        os.link(copy.name, database)
    except OSError:  # another run was quicker, or the file system has no links
        if not database.exists():
            os.replace(copy.name, database)
    Path(copy.name).unlink(missing_ok=True)


def _legal(name: str) -> str:
    """MLflow allows few characters in names. Others become their code, so that names stay distinct."""
    return re.sub(r"[^A-Za-z0-9_.:/ -]", lambda match: f"_{ord(match[0]):x}_", name)


def _report_work(say: Say) -> None:
    """A sign of life while this process computes, as when it imports MLflow, and none while it waits for a store."""
    while True:
        before = time.process_time()
        time.sleep(0.5)
        if time.process_time() > before + 0.01:
            say({"working": True})


def _explained(error: Exception) -> str:
    text = re.sub(r"(?<=://)[^/\s]*@", "", " ".join(str(error).split()))
    if isinstance(error, Refusal):
        return text
    if reason := re.search(r"\[Errno -?\d+\] ([\w ]+)", text):
        return reason[1]
    return f"{type(error).__name__}: {text[:200]}"


def _taken_from_standard_input() -> BinaryIO:
    """On Windows, a library that loads while a thread waits on standard input can hang (numpy/numpy#24290)."""
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return pipe


def main() -> None:
    gc.set_threshold(100_000)  # collecting slows imports
    answers, sys.stdout = sys.stdout, sys.stderr
    pipe = _taken_from_standard_input()
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def say(answer: dict[str, Any]) -> None:
        answers.write(json.dumps(answer) + "\n")
        answers.flush()

    def read_until_parent_ends() -> None:
        for line in pipe:
            requests.put(line)
        os._exit(0)

    threading.Thread(target=_report_work, args=[say], daemon=True).start()
    with suppress(Exception):  # NumPy comes with it, and is safest loaded before any thread waits on the pipe
        importlib.import_module("mlflow")
    threading.Thread(target=read_until_parent_ends, daemon=True).start()
    uri, store = os.environ["MLFLOW_TRACKING_URI"], None
    with suppress(Exception):  # the first record tries again, and reports the fault
        store = Store(uri, say)
    while True:
        record = json.loads(requests.get())
        try:
            store = store or Store(uri, say)
            store.log(record)
            say({"fault": None})
        except Exception as error:
            say({"fault": _explained(error)})


if __name__ == "__main__":
    main()
