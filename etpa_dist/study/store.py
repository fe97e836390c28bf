"""The finished runs in a study's folder. A run counts as finished once its outcome.json, written last, is there."""

import itertools
import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.formats import FORMAT
from etpa_dist.results.study_folder import RUNS, StudyFolder
from etpa_dist.results.tables import HISTORY
from etpa_dist.study.grid import Run
from etpa_dist.study.worker import Outcome

OUTCOME = "outcome.json"
_ORIGIN = "origin.json"
_REPLACED = "replaced"


class Finished(NamedTuple):
    """The summary and the history are empty for a run without a plan."""

    status: str
    error: str | None
    cpus: int
    summary: dict[str, Any]
    history: pa.Table
    build: str | None = None


def finished_names(folder: StudyFolder) -> list[str]:
    return sorted(path.parent.name for path in folder.path.glob(f"{RUNS}/*/{OUTCOME}"))


def save(folder: StudyFolder, run: Run, outcome: Outcome, build: str) -> None:
    path = folder.path / RUNS / run.name
    if path.exists():
        remove(folder, [run.name])
    path.mkdir(parents=True)
    for name, content in outcome.files.items():
        write_atomic(path / name, content)
    save_origin(folder, run, build)
    write_json(path / OUTCOME, {"status": outcome.status, "error": outcome.error, "cpus": outcome.cpus})


def save_origin(folder: StudyFolder, run: Run, build: str | None) -> None:
    origin = {"build": build, "seed": run.seed, "settings": run.cell.settings, "files": run.cell.files}
    write_json(folder.path / RUNS / run.name / _ORIGIN, origin)


def origin_of(folder: StudyFolder, name: str) -> dict[str, Any] | None:
    """What a run was made from. `None` for one of an earlier release. A damaged record matches no file."""
    try:
        stored = json.loads((folder.path / RUNS / name / _ORIGIN).read_bytes())
        return {
            "build": stored["build"],
            "seed": stored["seed"],
            **{key: {**stored[key]} for key in ("settings", "files")},
        }
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        return {"build": None, "seed": None, "settings": {}, "files": {_ORIGIN: "damaged"}}


def load(folder: StudyFolder, name: str) -> Finished | None:
    """`None` for a run that has not finished, or whose files have been damaged since."""
    files = folder.run(name)
    try:
        outcome = json.loads((files.path / OUTCOME).read_bytes())
        build = (origin_of(folder, name) or {}).get("build")
        finished = Finished(outcome["status"], outcome["error"], outcome["cpus"], {}, HISTORY.empty_table(), build)
        if finished.status != "feasible":
            return finished
        has_plan = (files.path / "plan.json").is_file()
        return finished._replace(summary=files.summary(), history=files.history()) if has_plan else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomic(path, json.dumps({"format": FORMAT, **content}, indent=1, default=str).encode())


def remove(folder: StudyFolder, names: Iterable[str]) -> None:
    for name in names:
        # The outcome goes first, so that a half-removed run never counts as finished.
        (folder.path / RUNS / name / OUTCOME).unlink(missing_ok=True)
        shutil.rmtree(folder.path / RUNS / name)


def move_aside(folder: StudyFolder, names: Iterable[str]) -> Path:
    """Returns where to."""
    aside = next(path for count in itertools.count(1) if not (path := folder.path / _REPLACED / str(count)).exists())
    aside.mkdir(parents=True)
    for name in names:
        (folder.path / RUNS / name).rename(aside / name)
    return aside
