"""What a run tells its caller."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from etpa_dist.model.plan import Plan
from etpa_dist.model.scenario import Scenario


@dataclass(frozen=True)
class Progress:
    """Where a run stands after an epoch, or after the first plan where that is built before the epochs."""

    done: float
    """From 0 to 1."""
    seconds: float
    evaluations: int
    energy_j: float | None
    uavs: int | None
    lower_bound_j: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible plan, and the run that found it. The tables and the summary are those of a run's folder."""

    scenario: Scenario
    plan: Plan
    summary: dict[str, Any]
    history: pa.Table
    migrations: pa.Table
    solutions: pa.Table
    folder: Path | None

    @property
    def energy_j(self) -> float:
        return self.plan.energy_j.total

    @property
    def lower_bound_j(self) -> float | None:
        """`None` only in a run that was stopped before the bound was ready."""
        return self.summary["lower_bound_j"]

    @property
    def gap(self) -> float | None:
        """How far the energy is above the bound, as a share of the bound. `None` unless that is positive."""
        return self.summary["gap"]

    def __repr__(self) -> str:
        return f"Result(energy_j={self.energy_j:.6g}, uavs={self.plan.layout.routes}, folder={self.folder!r})"
