"""What the coordinator needs from a search."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.problem import Problem

Arrays = dict[str, np.ndarray]
"""Named numeric arrays: all that is stored or sent. Those that arrive may be read-only."""


class Span(NamedTuple):
    """One island's work in one epoch. It ends at the first limit reached."""

    evaluations: int | None
    """Met exactly, spare ones aside. With it, the result must not depend on the clock unless `seconds` runs out."""
    seconds: float = math.inf
    done_before: float = 0.0
    """The share of the whole run that has passed when the span begins."""
    done_after: float = 1.0
    timed: bool = False
    """Time is expected to end the span, even where it has `evaluations` too."""
    spare_evaluations: int = 0
    spare_s: float = 0.0
    """What the run has left after the span. An island that can pause only between steps may use both to end one."""


class Elite(NamedTuple):
    """A feasible layout and its exact energy, with the cost of the users that it skips."""

    energy_j: float
    layout: Layout
    completion_s: float = 0.0
    """0 unless time is minimised, or an island keeps a plan that is still late."""
    genes: np.ndarray | None = None
    """What a user's own algorithm made the layout from."""
    objective: float | None = None
    """The value of a user's own objective, which then comes before all else."""

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Rounding must not decide between two plans whose longest day is the same."""
        return round(self.completion_s, 4) if self.objective is None else self.objective, self.energy_j


def elite_of(problem: Problem, plan: Plan) -> Elite:
    completion_s = plan.schedule.completion_s if plan.schedule and problem.physics.minimises_time else 0.0
    return Elite(plan.cost_j, plan.layout, completion_s)


class IslandFailed(InputError):
    """A user's code has failed, which ends the run. The island's best plan is still good."""

    def __init__(self, message: str, best: Elite | None = None) -> None:
        super().__init__(message)
        self.best = best


class Island(Protocol):
    """A search with its own population. Making one is cheap: all work happens in `evolve`."""

    evaluations: int

    def evolve(self, span: Span) -> float | None:
        """Returns the CPU seconds that it spent on other threads, if any."""

    def elites(self, count: int) -> list[Elite]:
        """The best feasible plans so far, best first. There may be none."""

    def accept(self, migrant: Elite) -> bool:
        """Offer a plan from another island, and say whether it joined the population."""

    def start_from(self, layout: Layout) -> None:
        """Build on this layout, which may leave users unserved or break limits. Called before `evolve`."""

    def snapshot(self) -> Arrays:
        """The whole state, random generator included. Taking it changes nothing."""

    def restore(self, state: Arrays) -> None: ...


class RegionIsland(Island, Protocol):
    def improve(self, region: Arrays, span: Span) -> Arrays:
        """Work on a region from `Dealer.deal`. The result depends on the arguments alone."""


class Dealer(Protocol):
    """Holds one large plan at the coordinator, and has each island improve another part of it."""

    best: Elite | None

    def found(self, start: Layout | None) -> None:
        """Build the first plan, or repair `start`."""

    def deal(self, islands: int) -> list[Arrays]:
        """Equally many regions for each island, cut differently each time. The islands take them in turn."""

    def join(self, results: list[Arrays | None]) -> None:
        """Put the improved regions together. One that is `None` stays as it was dealt."""

    def snapshot(self) -> Arrays:
        """The whole state after the last `found` or `join`. It is asked for only to make a checkpoint."""

    def restore(self, state: Arrays) -> None: ...
