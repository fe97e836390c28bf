"""Which stored runs a study can keep, and why it cannot keep the others."""

import json
import logging
import re
import uuid
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.results.study_folder import MANIFEST, RUNS, StudyFolder, is_study_folder
from etpa_dist.study import store
from etpa_dist.study.grid import Run
from etpa_dist.wording import counted

log = logging.getLogger(__name__)

Origin = dict[str, Any]


def claim(
    folder: StudyFolder, manifest: dict[str, Any], runs: Sequence[Run], force: bool, rerun: bool
) -> dict[str, str]:
    """Make the folder this study's. Without `force`, refuse where anything in it would be lost.

    Runs of the study that must be done again are moved aside. Returns why, by the name of the run to do.
    """
    origins = {name: store.origin_of(folder, name) for name in store.finished_names(folder)}
    successors = _successors(origins, runs)
    foreign = [name for name in origins if name not in successors]
    reasons = {name: _reason(name, origins[name], run, rerun) for name, run in successors.items()}
    stale = {name: reason for name, reason in reasons.items() if reason}
    example = f"such as {foreign[0]}{_difference(origins[foreign[0]], runs)}" if foreign else ""
    identity = uuid.uuid4().hex  # in MLflow, a new parent keeps the new runs apart from those that have gone
    if is_study_folder(folder.path):
        if foreign and not force:
            raise InputError(
                f"{folder.path} holds {counted(len(foreign), 'finished run')} that this study lacks, {example}: "
                "the study file or a scenario has changed. Choose another --out, or add --force to delete those runs."
            )
        if not foreign and not stale:
            with suppress(InputError) if force else nullcontext():
                identity = folder.manifest()["id"]
    elif not force and any((folder.path / name).exists() for name in (RUNS, "summary.json", "report.html")):
        raise InputError(f"{folder.path} holds other results. Choose another --out, or add --force to write over them.")
    store.write_json(folder.path / MANIFEST, {"id": identity, **manifest})
    if foreign:
        store.remove(folder, foreign)
        log.info("Deleted %s that the study no longer has, %s.", counted(len(foreign), "run"), example)
    if stale:
        log.info("Moved %s aside, to %s.", counted(len(stale), "run"), store.move_aside(folder, stale))
    for name, run in successors.items():
        if name not in stale and origins[name] is None:  # from now on, an edit to what it imports is noticed
            store.save_origin(folder, run, build=None)
    return {successors[name].name: reason for name, reason in stale.items()}


def _successors(origins: dict[str, Origin | None], runs: Sequence[Run]) -> dict[str, Run]:
    """For each stored run, the study's run with its settings and its seed. An edit to a plug-in changes the name."""
    by_name = {run.name: run for run in runs}
    by_settings = {(json.dumps(run.cell.settings, sort_keys=True), run.seed): run for run in runs}
    # An earlier release stored no settings beside the name. Moving a run aside by mistake loses nothing.
    by_words = {_words(run.name): run for run in runs if run.cell.has_own_code and run.name not in origins}
    found = {}
    for name, origin in origins.items():
        if origin:
            found[name] = by_name.get(name) or by_settings.get(
                (json.dumps(origin["settings"], sort_keys=True), origin["seed"])
            )
        else:
            found[name] = by_name.get(name) or by_words.get(_words(name))
    return {name: run for name, run in found.items() if run}


def _words(name: str) -> str:
    return re.sub(r"_[0-9a-f]{12}(?=_seed\d+$)", "", name)


def _reason(name: str, origin: Origin | None, run: Run, rerun: bool) -> str | None:
    """Why a stored run must be done again."""
    if rerun:
        return "asked for again"
    if origin and (changed := _differing(origin["files"], run.cell.files)):
        return f"stale, since {', '.join(changed[:3])}{' and more' * (len(changed) > 3)} changed"
    return None if name == run.name else "stale, since your code changed"


def _difference(origin: Origin | None, runs: Sequence[Run]) -> str:
    """From the cell that is most like it."""
    if origin is None:
        return ""
    keys = min((_differing(origin["settings"], cell.settings) for cell in {run.cell: None for run in runs}), key=len)
    return f", which differs in {', '.join(keys or ['its seed'])}"


def _differing(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return sorted(key for key in old | new if old.get(key) != new.get(key))
