"""A study from Python."""

import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from etpa_dist.islands.ray_session import NODE_WAIT_S
from etpa_dist.results.study_folder import StudyFolder
from etpa_dist.scenario.values import dotted
from etpa_dist.search.plugins import name_of, step_and_params
from etpa_dist.solver.options import Options
from etpa_dist.solver.signals import signals_deferred
from etpa_dist.study.runner import Study


def run_study(
    file: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str],
    force: bool = False,
    rerun: bool = False,
    address: str | None = None,
    min_nodes: int = 1,
    node_wait_s: float = NODE_WAIT_S,
    tracking_uri: str | None = None,
    stop: threading.Event | None = None,
) -> StudyFolder:
    """Do those of a study's runs that `out` lacks, and write its tables and its report.

    With `rerun`, the finished runs are moved aside and done again.
    A run that fails is logged as a warning, and has its `status` and `error` in the folder's `runs()`.
    """
    study = Study(Path(file), Path(out), _by_name(overrides or {}))
    with signals_deferred(stop) as stop:
        options = Options(address, min_nodes, node_wait_s, tracking_uri, stop=stop)
        study.complete(options, lambda _: None, force, rerun)
    return study.folder


def _by_name(overrides: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key: name_of(value) if callable(value) else value for key, value in overrides.items()}
    if callable(step := overrides.get("search.algorithm")):
        keys["search.algorithm"], params = step_and_params(step)
        keys |= dotted({"search.params": params})
    return keys
