"""One plan on its way from hot to cold. It can be put aside between epochs."""

import math
from dataclasses import dataclass

import numpy as np

from etpa_dist.model.arrays import Ints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays, Elite
from etpa_dist.search.memetic.annealing.annealer import Annealer
from etpa_dist.search.memetic.annealing.cooling import Cooling
from etpa_dist.search.memetic.annealing.taut import pulled_taut
from etpa_dist.search.memetic.breeding.population import better, priced
from etpa_dist.search.memetic.building.repair import repaired
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.stored import elite_arrays, elite_from, layout_arrays, layout_from


@dataclass
class Trial:
    layout: Layout
    focus: Ints
    cooling: Cooling
    effort: float
    """It ends after this much effort, or when the run has come to `ends_at`, whichever is first."""
    began_at: float
    ends_at: float
    parent_j: float = math.nan
    """What a child has to beat. NaN for a founder."""
    spent: float = 0.0
    rough: bool = False
    """Moves are priced at full power although the scenario controls it."""
    best: Elite | None = None

    def anneal(self, annealer: Annealer, clock: SpanClock) -> bool:
        """Go on until the trial or the span is over. Returns whether the trial is."""
        annealer.load(self.layout, self.focus, at_full_power=bool(self.rough))
        effort = min(self.effort, clock.run_effort * (self.ends_at - self.began_at))
        max_flying = self.cooling.held_fleet(annealer.problem.physics)
        while True:
            self.cooling.advance(annealer, self._progress(clock), clock.moves_left, effort, max_flying)
            clock.evaluations += int(annealer.control.moves)
            self.spent += int(annealer.control.effort)
            self.focus = annealer.focus_on_faults()
            if clock.is_over or self._progress(clock) >= 1:
                break
            hot_hovers = annealer.totals.hovers * annealer.focus_share
            max_flying = self.cooling.allowed_fleet(annealer.problem.physics, *annealer.route_loads(), hot_hovers)
        self._collect(annealer)
        finished = self._progress(clock) >= 1
        if finished and annealer.control.timeless and annealer.control.movable:
            self._pull_taut(annealer)
        return finished

    def _progress(self, clock: SpanClock) -> float:
        allowed = self.ends_at - self.began_at
        by_run = (clock.progress - self.began_at) / allowed if allowed > 0 else 1.0
        return min(max(self.spent / self.effort, by_run, self.cooling.progress), 1.0)

    def _collect(self, annealer: Annealer) -> None:
        self.layout = without_waypoints(annealer.current())
        problem, found = annealer.problem, annealer.best()
        is_promising = not annealer.control.best_energy > self.parent_j * (1 + 1e-4)
        elite = None
        if found is not None and (is_promising or self.rough or self.cooling.overstates_energy(problem.physics)):
            elite = priced(problem, found)
        if elite is None and math.isnan(self.parent_j):
            elite = priced(problem, repaired(problem, self.layout))
        self.best = better(self.best, elite)
        self.cooling.hurry_if_short(problem.physics, annealer.route_loads()[0])

    def _pull_taut(self, annealer: Annealer) -> None:
        hopeless = annealer.totals.energy > self.parent_j + 0.02 * self.cooling.hover_j * len(self.focus)
        if not hopeless:
            taut = pulled_taut(annealer.problem, self.layout, self.cooling.step_m)
            self.best = better(self.best, priced(annealer.problem, taut))

    def snapshot(self) -> Arrays:
        return {
            **layout_arrays("trial", self.layout),
            **elite_arrays("trial_best", self.best),
            "trial_focus": self.focus,
            "trial_cooling": self.cooling.to_array(),
            "trial_budget": np.array([self.effort, self.began_at, self.ends_at, self.parent_j, self.spent, self.rough]),
        }

    @classmethod
    def restored(cls, state: Arrays) -> "Trial | None":
        if "trial_focus" not in state:
            return None
        layout, cooling = layout_from("trial", state), Cooling.from_array(state["trial_cooling"])
        trial = cls(layout, np.array(state["trial_focus"]), cooling, *state["trial_budget"].tolist())
        trial.best = elite_from("trial_best", state)
        return trial
