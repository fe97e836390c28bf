"""One run, wherever it is placed. Its files travel back as bytes, so nodes need no shared file system."""

import tempfile
import threading
from pathlib import Path
from typing import NamedTuple

from etpa_dist.errors import InfeasibleError, cause_of
from etpa_dist.islands.threads import IN_PROCESS
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.solver.api import solve
from etpa_dist.solver.preparation import warm_up


class Outcome(NamedTuple):
    status: str
    """`feasible`, `infeasible` or `failed`."""
    error: str | None
    cpus: int
    files: dict[str, bytes]


def perform(scenario: Scenario, cpus: int, stop: threading.Event | None = None) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="etpa-study-") as scratch:
        status, error = "feasible", None
        try:
            # Otherwise the first run in each process would lose part of its time limit to loading kernels.
            warm_up(scenario)
            solve(scenario, out=scratch, address=IN_PROCESS, report=False, stop=stop)
        except InfeasibleError as cause:
            status, error = "infeasible", str(cause)
        except Exception as cause:
            # Advice on resuming would name a folder that is about to go.
            lines = [line for line in cause_of(cause).splitlines() if scratch not in line] or [cause_of(cause)]
            status, error = "failed", "\n".join(lines)
        kept = [path for path in Path(scratch).iterdir() if path.is_file() and not path.name.startswith(".")]
        return Outcome(status, error, cpus, {path.name: path.read_bytes() for path in kept})
