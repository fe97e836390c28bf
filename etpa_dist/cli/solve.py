"""`etpa solve`, `resume` and `log`."""

import json
import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from etpa_dist.cli import BEGAN
from etpa_dist.cli import arguments as shared
from etpa_dist.cli.printing import run_summary, tell
from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.storage.addresses import absolute

if TYPE_CHECKING:
    from etpa_dist.solver.options import Options
    from etpa_dist.solver.result import Result

Folder = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]
_ALGORITHMS = "memetic (the default), etpa, etpa-w, kmeans-etpa, etpa-greedy, devips-etpa, or your MODULE:FUNCTION."
_FIELD_MAY_DO = "--set preset=field may find a plan, but only because it leaves take-off and braking unpriced."


def solve(
    scenario: shared.ScenarioName,
    out: Annotated[Path | None, Option(metavar="DIR", help="Here or at s3://.  [default: runs/NAME-TIME]")] = None,
    algorithm: Annotated[str | None, Option(metavar="NAME", help=_ALGORITHMS)] = None,
    islands: Annotated[int | None, Option(metavar="K", help="[default: one for each CPU]")] = None,
    seed: Annotated[int | None, Option(metavar="S", help="[default: 0]")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For the whole command.  [default: 30, without --evaluations]")
    ] = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Over all islands. The run repeats on this machine.")
    ] = None,
    start_from: Annotated[Path | None, Option(metavar="PLAN", help="Improve or repair this plan.")] = None,
    only: Annotated[
        Path | None, Option(metavar="IDS", help="A text file with an id a line. Plan for these users alone.")
    ] = None,
    settings: shared.Settings = None,
    address: shared.Address = None,
    min_nodes: shared.MinNodes = 1,
    node_wait: shared.NodeWait = 300,
    tracking_uri: shared.TrackingUri = None,
    no_tracking: shared.NoTracking = False,
    force: Annotated[bool, Option("--force", help="Overwrite another run in the folder.")] = False,
    go_on: Annotated[bool, Option("--resume", help="If --out holds this same run, go on with it.")] = False,
    as_json: shared.AsJson = False,
) -> None:
    """Find a plan of least energy."""
    if go_on and not out:
        raise InputError("--resume needs --out, the folder in which to look for the run")
    flags = dict(algorithm=algorithm, islands=islands, seed=seed, time_limit_s=time_limit, evaluations=evaluations)

    def job(options: "Options") -> "Result":
        from etpa_dist.cli.presets import in_field, or_in_field, scenario_to_solve

        overrides = shared.overrides_of(settings) | {f"search.{k}": v for k, v in flags.items() if v is not None}
        loaded = scenario_to_solve(scenario, overrides, only)
        from etpa_dist.jit import watch_compilation

        with watch_compilation() as compiling:  # choosing a preset runs a kernel
            loaded, warnings = or_in_field(loaded, scenario, overrides, only)
        options = replace(options, began=options.began + compiling.seconds, warnings=warnings)
        for note in loaded.notes:
            tell(note)
        from etpa_dist.solver.run import run_afresh, run_or_go_on
        from etpa_dist.solver.starting import read_start

        start = read_start(start_from, loaded) if start_from else None
        folder = out or _new_folder(loaded.name)
        if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ and "runtime_resources" in absolute(folder):
            tell(f"warning: Ray deletes this job's working folder, and {folder} with it. Give an absolute --out.")
        try:
            return (run_or_go_on if go_on else run_afresh)(loaded, folder, force, start, options)
        except InfeasibleError as error:
            if not warnings and in_field(scenario, overrides, only):
                raise InfeasibleError(f"{error}\n{_FIELD_MAY_DO}") from None
            raise

    from etpa_dist.results.tracker import default_uri

    uri = chosen_store(tracking_uri, no_tracking, default_uri)
    _carry_out(job, as_json, address=address, min_nodes=min_nodes, node_wait_s=node_wait, tracking_uri=uri)


def resume(
    folder: Folder,
    address: shared.Address = None,
    min_nodes: shared.MinNodes = 1,
    node_wait: shared.NodeWait = 300,
    tracking_uri: Annotated[str | None, Option(metavar="URI", help="[default: where the run was logged]")] = None,
    no_tracking: shared.NoTracking = False,
    as_json: shared.AsJson = False,
) -> None:
    """Go on with a stopped run."""

    def job(options: "Options") -> "Result":
        from etpa_dist.solver.run import run_again

        return run_again(folder, options)

    from etpa_dist.solver.tracking import stored_uri

    uri = chosen_store(tracking_uri, no_tracking, lambda: stored_uri(folder))
    _carry_out(job, as_json, address=address, min_nodes=min_nodes, node_wait_s=node_wait, tracking_uri=uri)


def log(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run's or a study's folder.")],
    tracking_uri: Annotated[str | None, Option(metavar="URI", help="[default: the folder's own store]")] = None,
) -> None:
    """Log to MLflow what it lacks of a run or a study."""
    from etpa_dist.results.study_folder import is_study_folder
    from etpa_dist.results.tracker import viewing_hint
    from etpa_dist.solver.tracking import log_folder
    from etpa_dist.study.tracking import log_study

    uri = (log_study if is_study_folder(folder) else log_folder)(folder, tracking_uri)
    tell(f"Logged {folder}. See it with: {viewing_hint(uri)}", sys.stdout)


def chosen_store(given: str | None, no_tracking: bool, default: Callable[[], str | None]) -> str | None:
    if given and no_tracking:
        raise InputError("give --tracking-uri or --no-tracking, not both")
    return None if no_tracking else given or default()


def _carry_out(job: Callable[["Options"], "Result"], as_json: bool, **options: Any) -> None:
    from etpa_dist.solver.signals import stop_on_signals

    stop = threading.Event()
    with stop_on_signals(stop):
        from etpa_dist.cli.progress import shown
        from etpa_dist.islands.waiting import Interrupted
        from etpa_dist.solver.options import Options

        with redirect_stdout(sys.stderr), shown() as progress:  # Ray and users' own parts may print
            result = job(Options(progress=progress, stop=stop, began=BEGAN, exiting=True, **options))
        text = (
            json.dumps(result.summary, indent=1) if as_json else run_summary(result.summary, Path(result.folder or ""))
        )
        tell(text, sys.stdout)
    if result.summary["status"] == "interrupted":
        raise typer.Exit(Interrupted.exit_status)


def _new_folder(name: str) -> Path:
    """The process id keeps apart runs that begin in the same second."""
    stem = re.sub(r"[^\w-]+", "-", name)[:60].strip("-")
    return Path("runs", f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}")
