"""A study from Python."""

import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from etpa_dist.islands.ray_session import NODE_WAIT_S
from etpa_dist.results.study_folder import StudyFolder
from etpa_dist.solver.options import Options
from etpa_dist.solver.signals import signals_deferred
from etpa_dist.study.runner import Study


def run_study(
    file: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str],
    force: bool = False,
    address: str | None = None,
    min_nodes: int = 1,
    node_wait_s: float = NODE_WAIT_S,
    tracking_uri: str | None = None,
    stop: threading.Event | None = None,
) -> StudyFolder:
    """Do those of a study's runs that `out` lacks, and write its tables and its report.

    A run that fails is logged as a warning, and has its `status` and `error` in the folder's `runs()`.
    """
    study = Study(Path(file), Path(out), overrides or {})
    with signals_deferred(stop) as stop:
        study.complete(Options(address, min_nodes, node_wait_s, tracking_uri, stop=stop), force, lambda _: None)
    return study.folder
