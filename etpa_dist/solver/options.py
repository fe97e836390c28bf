"""How a run is carried out, as opposed to what it solves."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from etpa_dist.errors import InputError
from etpa_dist.islands.ray_session import NODE_WAIT_S
from etpa_dist.solver.result import Progress


@dataclass(frozen=True)
class Options:
    address: str | None = None
    min_nodes: int = 1
    node_wait_s: float = NODE_WAIT_S
    tracking_uri: str | None = None
    report: bool = True
    progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    """When the time limit began to count."""
    exiting: bool = False
    """The process ends right after the run."""
    warnings: Sequence[str] = ()
    """What the caller has to warn of. The run logs them, and keeps them with its own."""

    def __post_init__(self) -> None:
        if self.min_nodes < 1:
            raise InputError(f"the least number of nodes must be 1 or more, not {self.min_nodes}")
        if not 0 <= self.node_wait_s < math.inf:
            raise InputError(f"the wait for nodes must be a number of seconds, not {self.node_wait_s}")
