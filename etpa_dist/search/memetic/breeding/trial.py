"""One plan on its way from hot to cold. It can be put aside between epochs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Ints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays, Elite
from etpa_dist.search.memetic.breeding.population import better, priced, salvaged
from etpa_dist.search.memetic.breeding.taut import pulled_taut
from etpa_dist.search.memetic.building.repair import repaired
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import Cooling, advanced
from etpa_dist.search.memetic.state.records import VIOLATION
from etpa_dist.search.memetic.tuning import STRICT_FROM
from etpa_dist.search.stored import elite_arrays, elite_from, field_arrays, fields_from, layout_arrays, layout_from

_TABLE_ERROR = 1e-4
"""The share by which the annealer's energy may be above the exact one."""
_SAVED_BY_PULLING = 0.02
"""The most that pulling taut is hoped to save for each user in focus, in the energies of a hover."""
_HOT_LOOK_EVERY, _COLD_LOOK_EVERY = 0.1, 0.03
"""The share of an anneal after which waits are measured again."""


class Budget(NamedTuple):
    """What is settled when a trial begins."""

    effort: float
    """It ends after this much effort, or when the run has come to `ends_at`, whichever is first."""
    began_at: float
    ends_at: float = 1.0
    parent_j: float = math.nan
    """What a child has to beat. NaN for a founder."""
    at_full_power: bool = False
    """Moves are priced at full power although the scenario controls it."""

    @property
    def is_founder(self) -> bool:
        return math.isnan(self.parent_j)


@dataclass
class Trial:
    layout: Layout
    focus: Ints
    cooling: Cooling
    budget: Budget
    spent: float = 0.0
    best: Elite | None = None

    def anneal(self, annealer: Annealer, clock: SpanClock) -> bool:
        """Go on until the trial or the span is over. Returns whether the trial is."""
        budget, p = self.budget, annealer.problem.physics
        annealer.load(self.layout, self.focus, at_full_power=budget.at_full_power or self.cooling.minimises_time)
        effort = min(budget.effort, clock.run_effort * (budget.ends_at - budget.began_at))
        has_waits, looked_at = annealer.problem.is_timed and p.separation_m > 0, self.cooling.progress
        if has_waits:
            annealer.measure_waits(self.layout)
        while True:
            self.cooling = advanced(self.cooling, annealer, self._progress(clock), clock.moves_left, effort)
            clock.evaluations += int(annealer.meter.moves)
            self.spent += int(annealer.meter.effort)
            is_stuck = self.cooling.progress > STRICT_FROM and not self.best and annealer.best_energy == math.inf
            self.focus = annealer.focus_on_broken(slice(0 if is_stuck else VIOLATION, None))
            if clock.is_over or self._progress(clock) >= 1:
                break
            is_cold = self.cooling.progress > STRICT_FROM
            if has_waits and self.cooling.progress >= looked_at + (_COLD_LOOK_EVERY if is_cold else _HOT_LOOK_EVERY):
                self._look_at_schedule(annealer)
                looked_at = self.cooling.progress
            if budget.is_founder:  # a child could not make room beyond its focus
                self.cooling = self.cooling.with_fleet_for(annealer.problem, annealer.usage(), annealer.totals.hovers)
        self._collect(annealer)
        self.cooling = self.cooling.with_second_price_for(p, annealer.usage(), annealer.totals.flying < p.max_routes)
        finished = self._progress(clock) >= 1
        if finished and annealer.traits.free_serving and annealer.traits.movable:
            self._pull_taut(annealer)
        return finished

    def _progress(self, clock: SpanClock) -> float:
        allowed = self.budget.ends_at - self.budget.began_at
        by_run = (clock.progress - self.budget.began_at) / allowed if allowed > 0 else 1.0
        return min(max(self.spent / self.budget.effort, by_run, self.cooling.progress), 1.0)

    def _look_at_schedule(self, annealer: Annealer) -> None:
        """The annealer chose its best plan by waits that may be out of date. Judge that plan, and start afresh."""
        if found := annealer.best():
            self.best = better(self.best, salvaged(annealer.problem, found))
        annealer.forget_best()
        annealer.measure_waits(self.layout)

    def _collect(self, annealer: Annealer) -> None:
        self.layout = without_waypoints(annealer.current())
        problem, budget, found = annealer.problem, self.budget, annealer.best()
        # Where users send faster than they need to, exact pricing may find a plan much cheaper.
        is_overstated = bool(problem.physics.power_control)
        # Over terrain, each route is flown in its cheaper direction, which the annealer does not see.
        is_overstated |= problem.terrain is not None
        is_cheaper = annealer.best_energy <= budget.parent_j * (1 + _TABLE_ERROR)
        may_win = budget.is_founder or is_overstated or is_cheaper or self.cooling.minimises_time
        elite = salvaged(problem, found) if found is not None and may_win else None
        if elite is None and budget.is_founder:
            elite = priced(problem, repaired(problem, self.layout)) or salvaged(problem, self.layout)
        self.best = better(self.best, elite)

    def _pull_taut(self, annealer: Annealer) -> None:
        scale, totals = self.cooling.scale, annealer.totals
        hoped_j = totals.energy + totals.skipped_j - _SAVED_BY_PULLING * scale.hover_j * len(self.focus)
        if self.budget.is_founder or hoped_j <= self.budget.parent_j or self.cooling.minimises_time:
            taut = pulled_taut(annealer.problem, self.layout, scale.step_m)
            self.best = better(self.best, priced(annealer.problem, taut))

    def snapshot(self) -> Arrays:
        return {
            **layout_arrays("trial", self.layout),
            "trial_focus": self.focus,
            **field_arrays("trial_cooling", self.cooling),
            **field_arrays("trial_terms", self.budget),
            "trial_spent": np.array(self.spent),
            **elite_arrays("trial_best", self.best),
        }

    @classmethod
    def restored(cls, state: Arrays) -> "Trial | None":
        if "trial_focus" not in state:
            return None
        return cls(
            layout_from("trial", state),
            np.array(state["trial_focus"]),
            fields_from(Cooling, "trial_cooling", state),
            fields_from(Budget, "trial_terms", state),
            float(state["trial_spent"]),
            elite_from("trial_best", state),
        )
