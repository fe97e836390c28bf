"""Solving from Python. Nothing is written, logged or shown unless an argument asks for it."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.scenario.selection import with_only
from etpa_dist.islands.ray_session import NODE_WAIT_S
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.plugins import step_and_params
from etpa_dist.solver.options import Options
from etpa_dist.solver.preparation import with_search
from etpa_dist.solver.result import Progress, Result
from etpa_dist.solver.run import run_afresh, run_again
from etpa_dist.solver.signals import signals_deferred
from etpa_dist.solver.starting import Source, read_start
from etpa_dist.solver.tracking import stored_uri


def solve(
    scenario: Scenario,
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    algorithm: str | Callable[..., Any] | None = None,
    islands: int | None = None,
    seed: int | None = None,
    time_limit_s: float | None = None,
    evaluations: int | None = None,
    start_from: Source | None = None,
    only: Iterable[object] | None = None,
    address: str | None = None,
    min_nodes: int = 1,
    node_wait_s: float = NODE_WAIT_S,
    tracking_uri: str | None = None,
    report: bool = True,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Search for the plan of least energy.

    Search settings left at `None` are the scenario's own. `start_from` is a plan file, a run's folder or a result.
    `algorithm` is a built-in name, or your own step: any callable, or its name as `"module:function"`.
    `only` holds the ids of the users to plan for.
    `progress` is called after each epoch, and setting `stop` ends the run early with its best plan.
    With `report=False` the folder `out` gets no picture and no report.

    Raises `InputError` for bad input, and `InfeasibleError` if no feasible plan exists or was found.
    """
    began = time.monotonic()
    if not isinstance(scenario, Scenario):
        raise InputError(f"solve takes a scenario, not {scenario!r:.60}: make one with load_scenario")
    limits = {"time_limit_s": time_limit_s, "evaluations": evaluations}
    if callable(algorithm):
        algorithm, params = step_and_params(algorithm)
        scenario = with_search(scenario, params=(scenario.search.params or {}) | params, **limits)
    scenario = with_search(scenario, algorithm=algorithm, islands=islands, seed=seed, **limits)
    if only is not None:
        scenario = with_only(scenario, only)
    start = None if start_from is None else read_start(start_from, scenario)
    with signals_deferred(stop) as stop:
        options = Options(address, min_nodes, node_wait_s, tracking_uri, report, progress, stop, began)
        return run_afresh(scenario, None if out is None else Path(out), force, start, options)


def resume(
    folder: str | os.PathLike[str],
    *,
    address: str | None = None,
    min_nodes: int = 1,
    node_wait_s: float = NODE_WAIT_S,
    tracking_uri: str | None = None,
    report: bool = True,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Go on with a stopped run from its last checkpoint. If it was logged to MLflow, it stays in that MLflow run."""
    with signals_deferred(stop) as stop:
        uri = tracking_uri or stored_uri(Path(folder))
        return run_again(Path(folder), Options(address, min_nodes, node_wait_s, uri, report, progress, stop))
