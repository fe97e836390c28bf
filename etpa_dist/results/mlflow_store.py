"""The process behind `tracker.Tracker`: a record a line in, an answer a line out. MLflow is imported only here."""

import gc
import json
import math
import os
import queue
import re
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

_KEY, _LOGGED_TO = "etpa.key", "etpa.logged_to_step"
_TRAINING_KIND = {"mlflow.experimentKind": "custom_model_development"}
_LONGEST_VALUE = 500


class Store:
    def __init__(self, uri: str) -> None:
        from mlflow import MlflowClient

        artifacts = None
        if uri.startswith("sqlite:///"):
            database = Path(uri.removeprefix("sqlite:///"))
            artifacts = (database.parent / "mlruns").as_uri()
            if not database.exists():
                _create(database)
        self._client = MlflowClient(uri)
        self._experiment = self._find_experiment(os.environ.get("MLFLOW_EXPERIMENT_NAME") or "etpa", artifacts)
        self._run_ids: dict[str, str] = {}

    def log(self, record: dict[str, Any]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        run = self._run(record)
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
        params = [Param(key, str(value)[:_LONGEST_VALUE]) for key, value in new_params.items()]
        self._client.log_batch(run_id, points + metrics, params)
        tags = {**record["tags"], _LOGGED_TO: max((point.step for point in points), default=logged_to)}
        self._client.log_batch(run_id, tags=[RunTag(_legal(key), str(tag)[:5000]) for key, tag in tags.items()])
        if record["status"] != run.info.status:
            if record["status"] == "RUNNING":
                self._client.update_run(run_id, "RUNNING")
            else:
                self._client.set_terminated(run_id, record["status"])
        for path in record["artifacts"]:
            self._client.log_artifact(run_id, path)

    def _find_experiment(self, name: str, artifacts: str | None) -> str:
        from mlflow.exceptions import MlflowException

        if experiment := self._client.get_experiment_by_name(name):
            return experiment.experiment_id
        try:
            # Without this tag, MLflow's UI opens on its pages for language models, which list no runs.
            return self._client.create_experiment(name, artifacts, _TRAINING_KIND)
        except MlflowException:
            if experiment := self._client.get_experiment_by_name(name):  # another run was quicker
                return experiment.experiment_id
            raise

    def _run(self, record: dict[str, Any]) -> Any:
        if run_id := self._find_run(record["key"]):
            return self._client.get_run(run_id)
        tags = {_KEY: _legal(record["key"])}
        if record["parent_key"]:
            if not (parent := self._find_run(record["parent_key"])):
                raise LookupError("a run's parent is not logged")
            tags["mlflow.parentRunId"] = parent
        began = min((curve[0][2] for curve in record["curves"].values() if curve), default=time.time())
        run = self._client.create_run(self._experiment, int(began * 1000), tags, record["name"])
        self._run_ids[record["key"]] = run.info.run_id
        return run

    def _find_run(self, key: str) -> str | None:
        if key not in self._run_ids:
            for run in self._client.search_runs([self._experiment], f"tags.`{_KEY}` = '{_legal(key)}'", max_results=1):
                self._run_ids[key] = run.info.run_id
        return self._run_ids.get(key)


def _create(database: Path) -> None:
    """Aside, so that neither a kill nor a second run can leave half a database."""
    from mlflow import MlflowClient

    database.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="etpa-mlflow-") as folder:
        new = Path(folder, "new.db")
        MlflowClient(f"sqlite:///{new}").search_experiments(max_results=1)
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


def _say(answers: TextIO, answer: dict[str, Any]) -> None:
    answers.write(json.dumps(answer) + "\n")
    answers.flush()


def _report_work(answers: TextIO) -> None:
    """A sign of life while this process computes, as when it imports MLflow, and none while it waits for a store."""
    while True:
        before = time.process_time()
        time.sleep(0.5)
        if time.process_time() > before + 0.01:
            _say(answers, {})


def _explained(error: Exception) -> str:
    text = re.sub(r"(?<=://)[^/\s]*@", "", " ".join(str(error).split()))
    if reason := re.search(r"\[Errno -?\d+\] ([\w ]+)", text):
        return reason[1]
    return f"{type(error).__name__}: {text[:200]}"


def main() -> None:
    gc.set_threshold(100_000)  # collecting slows imports
    answers, sys.stdout = sys.stdout, sys.stderr
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read_until_parent_ends() -> None:
        for line in sys.stdin.buffer:
            requests.put(line)
        os._exit(0)

    threading.Thread(target=read_until_parent_ends, daemon=True).start()
    threading.Thread(target=_report_work, args=[answers], daemon=True).start()
    uri, store = os.environ["MLFLOW_TRACKING_URI"], None
    with suppress(Exception):  # the first record tries again, and reports the fault
        store = Store(uri)
    while True:
        record = json.loads(requests.get())
        try:
            store = store or Store(uri)
            store.log(record)
            _say(answers, {"fault": None})
        except Exception as error:
            _say(answers, {"fault": _explained(error)})


if __name__ == "__main__":
    main()
