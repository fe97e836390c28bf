"""`etpa study`."""

import json
import sys
import threading
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from etpa_dist.cli import arguments as shared
from etpa_dist.cli.printing import aligned, tell
from etpa_dist.cli.solve import chosen_store
from etpa_dist.errors import EtpaError, InfeasibleError
from etpa_dist.storage.addresses import absolute
from etpa_dist.wording import counted

if TYPE_CHECKING:
    from etpa_dist.study.runner import Study


def study(
    file: Annotated[Path, Argument(metavar="STUDY.toml", help="Scenarios, seeds, and the keys to vary.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Here or at s3://.  [default: runs/STUDY]")] = None,
    settings: shared.Settings = None,
    address: shared.Address = None,
    min_nodes: shared.MinNodes = 1,
    node_wait: shared.NodeWait = 300,
    tracking_uri: shared.TrackingUri = None,
    no_tracking: shared.NoTracking = False,
    force: Annotated[bool, Option("--force", help="Delete finished runs that the study no longer has.")] = False,
    rerun: Annotated[bool, Option("--rerun", help="Move all finished runs aside, and do them again.")] = False,
    as_json: shared.AsJson = False,
) -> None:
    """Do many runs, with statistics. Run it again to resume."""
    from etpa_dist.solver.signals import stop_on_signals

    stop = threading.Event()
    with stop_on_signals(stop):
        from etpa_dist.cli.study_progress import shown
        from etpa_dist.islands.waiting import in_background, result_unless
        from etpa_dist.results.tracker import default_uri
        from etpa_dist.solver.options import Options
        from etpa_dist.study.runner import Study

        uri = chosen_store(tracking_uri, no_tracking, default_uri)
        overrides = shared.overrides_of(settings)
        if isinstance(overrides.get("users.file"), str):
            overrides["users.file"] = absolute(overrides["users.file"])
        options = Options(address, min_nodes, node_wait, uri, stop=stop, exiting=True)
        job = result_unless(stop, in_background(Study, file, out or Path("runs", file.stem), overrides))
        with redirect_stdout(sys.stderr), shown() as progress:  # Ray and users' own parts may print
            job.complete(options, progress, force, rerun)
        tell(_as_json(job) if as_json else _summary(job, uri), sys.stdout)
    counts = job.counts()
    if counts["failed"]:
        raise EtpaError(f"{counted(counts['failed'], 'run')} failed. The same command retries them.")
    if not counts["feasible"]:
        raise InfeasibleError("no run found a feasible plan")


def _as_json(job: "Study") -> str:
    cells = job.folder.statistics().to_pylist()
    runs = {"runs": job.counts(), "reused": job.reused, "not_reused": job.not_reused}
    return json.dumps({"folder": str(job.folder.path), **runs, "statistics": cells}, indent=1)


def _summary(job: "Study", tracking_uri: str | None) -> str:
    from etpa_dist.results.tracker import absolute_uri, viewing_hint, without_password
    from etpa_dist.study.markup import TextTable, plain

    lines = {
        "Runs": ", ".join(f"{count:,} {status}" for status, count in job.counts().items() if count),
        "Reused": job.reuse_in_brief(),
        "Files": f"{job.folder.path}: table.md, table.csv, table.tex, report.html, figures/ and more",
    }
    if tracking_uri:
        lines["MLflow"] = viewing_hint(without_password(absolute_uri(tracking_uri)))
    return f"{plain(TextTable(**job.folder.tables()[0]))}\n\n{aligned(lines)}"
