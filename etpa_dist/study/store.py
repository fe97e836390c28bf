"""The finished runs in a study's folder. A run counts as finished once its outcome.json, written last, is there."""

import json
import shutil
import uuid
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from etpa_dist.errors import InputError
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.formats import FORMAT
from etpa_dist.results.study_folder import MANIFEST, RUNS, StudyFolder, is_study_folder
from etpa_dist.results.tables import HISTORY
from etpa_dist.study.grid import Run
from etpa_dist.study.worker import Outcome

OUTCOME = "outcome.json"


class Finished(NamedTuple):
    """The summary and the history are empty for a run without a plan."""

    status: str
    error: str | None
    cpus: int
    summary: dict[str, Any]
    history: pa.Table


def claim(folder: StudyFolder, manifest: dict[str, Any], runs: Sequence[Run], force: bool) -> None:
    """Make the folder this study's. Without `force`, refuse where anything in it would be lost."""
    identity = uuid.uuid4().hex
    outdated = sorted({path.parent.name for path in folder.path.glob(f"{RUNS}/*/{OUTCOME}")} - {r.name for r in runs})
    if is_study_folder(folder.path):
        if outdated and not force:
            raise InputError(
                f"{folder.path} holds {len(outdated)} finished runs that are not in this study, such as {outdated[0]}: "
                "the study file or a scenario has changed. Choose another --out, or add --force to delete those runs."
            )
        if not outdated:
            with suppress(InputError) if force else nullcontext():
                identity = folder.manifest()["id"]
    elif not force and any((folder.path / name).exists() for name in (RUNS, "summary.json", "report.html")):
        raise InputError(f"{folder.path} holds other results. Choose another --out, or add --force to write over them.")
    write_json(folder.path / MANIFEST, {"id": identity, **manifest})
    for name in outdated:
        _remove(folder.path / RUNS / name)


def save(folder: StudyFolder, run: Run, outcome: Outcome) -> None:
    path = folder.path / RUNS / run.name
    if path.exists():
        _remove(path)
    path.mkdir(parents=True)
    for name, content in outcome.files.items():
        write_atomic(path / name, content)
    write_json(path / OUTCOME, {"status": outcome.status, "error": outcome.error, "cpus": outcome.cpus})


def load(folder: StudyFolder, run: Run) -> Finished | None:
    """`None` for a run that has not finished, or whose files have been damaged since."""
    files = folder.run(run.name)
    try:
        outcome = json.loads((files.path / OUTCOME).read_bytes())
        finished = Finished(outcome["status"], outcome["error"], outcome["cpus"], {}, HISTORY.empty_table())
        if finished.status != "feasible":
            return finished
        has_plan = (files.path / "plan.json").is_file()
        return finished._replace(summary=files.summary(), history=files.history()) if has_plan else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_atomic(path, json.dumps({"format": FORMAT, **content}, indent=1, default=str).encode())


def _remove(path: Path) -> None:
    # The outcome goes first, so that a half-removed run never counts as finished.
    (path / OUTCOME).unlink(missing_ok=True)
    shutil.rmtree(path)
