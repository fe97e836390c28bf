"""What a run tells its caller."""

import os
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from etpa_dist.errors import InputError
from etpa_dist.exports.choices import Autopilot, Format, LostLink
from etpa_dist.islands.notices import log
from etpa_dist.scenario.scenario import Scenario

if TYPE_CHECKING:
    from etpa_dist.model.detailed_plan import DetailedPlan


@dataclass(frozen=True)
class Progress:
    """Where a run stands after an epoch, or after the first plan where that is built before the epochs."""

    done: float
    """From 0 to 1."""
    seconds: float
    evaluations: int
    energy_j: float | None
    """With the cost of the users who are skipped."""
    uavs: int | None
    lower_bound_j: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible plan, and the run that found it. The tables and the summary are those of a run's folder."""

    scenario: Scenario
    plan: "DetailedPlan"
    summary: dict[str, Any]
    history: pa.Table
    migrations: pa.Table
    solutions: pa.Table
    folder: Path | None

    @property
    def energy_j(self) -> float:
        return self.plan.energy_j.total

    @property
    def depots(self) -> list[str]:
        """Each route's name in `site.depots`. Without that key they are empty."""
        from etpa_dist.model.mission import depot_names  # late, since it loads Numba

        return depot_names(self.scenario, self.plan.layout)

    @property
    def skipped(self) -> list[str]:
        """The ids of the optional users that the plan leaves out. `plan.skipped_j` is what that costs."""
        return list(compress(self.scenario.users.ids, self.plan.is_skipped))

    @property
    def lower_bound_j(self) -> float | None:
        """`None` only in a run that was stopped before the bound was ready."""
        return self.summary["lower_bound_j"]

    @property
    def gap(self) -> float | None:
        """How far the energy plus `plan.skipped_j` is above the bound, as a share of it. `None` if the bound is 0."""
        return self.summary["gap"]

    def export(
        self,
        out: str | os.PathLike[str],
        *formats: str,
        autopilot: str | None = None,
        aircraft: str | None = None,
        lost_link: str = "return",
    ) -> list[Path]:
        """Write the plan into the folder `out` as `etpa export` does, and return the files. Warnings are logged."""
        from etpa_dist.exports.writing import export_of, write_export

        if not formats or any(name not in list(Format) for name in formats):
            raise InputError(f"after the folder, name one or more of the formats {', '.join(Format)}, not {formats}")
        if autopilot not in (None, *Autopilot):
            raise InputError(f"autopilot = {autopilot!r}: give {' or '.join(Autopilot)}")
        if lost_link not in list(LostLink):
            raise InputError(f"lost_link = {lost_link!r}: give one of {', '.join(LostLink)}")
        scenario, plan, reaction = self.scenario, self.plan, LostLink(lost_link)
        made = export_of(scenario, plan, formats, Autopilot(autopilot).value if autopilot else None, aircraft, reaction)
        for name in write_export(made, Path(out)):
            log.info("Removed from an earlier export: %s", name)
        for warning in made.warnings:
            log.warning(warning)
        return [Path(out, name) for name in made.files]

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        from etpa_dist.report.picture import plan_png

        return plan_png(self.scenario, self.plan)

    def __repr__(self) -> str:
        return f"Result(energy_j={self.energy_j:.6g}, uavs={self.plan.layout.routes}, folder={self.folder!r})"
