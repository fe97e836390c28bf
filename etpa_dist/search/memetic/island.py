"""A memetic island: it anneals a few founders, and then breeds them region by region."""

import functools
import math

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem, sample_problem
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.island import Arrays, Elite, Span
from etpa_dist.search.memetic.breeding.offspring import child, child_of_miss, founder, may_fly_fewer, ripening
from etpa_dist.search.memetic.breeding.population import Population, better, is_on_time, priced
from etpa_dist.search.memetic.breeding.trial import Trial
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.nearest_points import near_points
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.building.renumbering import Renumbering
from etpa_dist.search.memetic.building.start import START_COOLED, adapted
from etpa_dist.search.memetic.building.useful_fleet import with_useful_fleet
from etpa_dist.search.memetic.clock import SpanClock
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.fleet import FleetLimit
from etpa_dist.search.memetic.kinds import edition_for, is_one_tour, recipe_for
from etpa_dist.search.memetic.moves.editions import ONLY_ROUTES, Edition
from etpa_dist.search.memetic.regions.improving import improve_region
from etpa_dist.search.memetic.touring.chains import reordered
from etpa_dist.search.memetic.tuning import FOUNDING_UNTIL, MISS_RATE, SAVED_BY_RIPENING
from etpa_dist.search.rng import new_state
from etpa_dist.search.stored import elite_arrays, elite_from, layout_arrays, layout_from

_QUENCHED = 0.02
"""The share of the first anneal that stays cold."""


class MemeticIsland:
    """Inside, users are renumbered. Plans that come and go have them in the scenario's order."""

    def __init__(self, problem: Problem, settings: SearchSettings, index: int) -> None:
        self.evaluations = 0
        self._shared = problem
        """It may be read-only, and one copy for all islands of a node."""
        self._rng = new_state(settings.seed, index)
        self._founders = 0
        self._founder_share = 0.0
        self._has_ripened = False
        self._miss_has_ripened = False
        self._best: Elite | None = None
        self._trial: Trial | None = None
        self._start: Layout | None = None

    def evolve(self, span: Span) -> None:
        clock = SpanClock(span)
        while not clock.is_over or (self._trial is None and self._founders == 0):
            if self._trial is None and self._population.members and is_one_tour(self._given):
                self._reorder(clock)
                break
            trial = self._trial = self._trial or self._next_trial(clock)
            finished = trial.anneal(self._annealer, clock)
            self._best = better(self._best, trial.best)
            if finished:
                self._finish(trial, clock)
        self.evaluations += clock.evaluations

    def improve(self, region: Arrays, span: Span) -> Arrays:
        clock = SpanClock(span)
        result = improve_region(self._shared, region, clock, self.edition)
        self.evaluations += clock.evaluations
        return result

    def elites(self, count: int) -> list[Elite]:
        if self._best is None:
            return []
        others = [member for member in self._population.members if member.rank > self._best.rank]
        on_time = [elite for elite in (self._best, *others) if is_on_time(self._given, elite)]
        return [elite._replace(layout=self._users.outward(elite.layout)) for elite in on_time[:count]]

    def accept(self, migrant: Elite) -> bool:
        # Until the first founders are done, the other islands too have only rough plans.
        if self._founders < 2 and not self._population.members:
            return False
        migrant = migrant._replace(layout=self._users.inward(migrant.layout))
        self._best = better(self._best, migrant)
        is_admitted = self._population.admit_migrant(migrant)
        self._note_best()
        return is_admitted

    def start_from(self, layout: Layout) -> None:
        self._start = self._users.inward(layout)

    def snapshot(self) -> Arrays:
        return {
            "rng": self._rng.copy(),
            "evaluations": np.array(self.evaluations),
            "founders": np.array(self._founders),
            "founder_share": np.array(self._founder_share),
            "has_ripened": np.array(self._has_ripened),
            "miss_has_ripened": np.array(self._miss_has_ripened),
            **elite_arrays("best", self._best),
            **(self._population.snapshot() if self._founders else {}),  # an island that is dealt regions has none
            **(self._trial.snapshot() if self._trial else {}),
            **(layout_arrays("start", self._start) if self._start else {}),
        }

    def restore(self, state: Arrays) -> None:
        self._rng[:] = state["rng"]
        self.evaluations, self._founders = int(state["evaluations"]), int(state["founders"])
        if any(len(state[key]) != len(self._users.order) for key in state if key.endswith("_hover_of")):
            self._founders = 0  # an earlier release gave up on more users, so its plans leave no place for them
            return
        self._founder_share, self._has_ripened = float(state["founder_share"]), bool(state.get("has_ripened", False))
        self._miss_has_ripened = bool(state.get("miss_has_ripened", False))
        self._best, self._trial = elite_from("best", state), Trial.restored(state)
        if self._founders:
            self._population.restore(state)
        self._start = layout_from("start", state) if "start_hover_of" in state else None

    @functools.cached_property
    def edition(self) -> Edition:
        return edition_for(self._shared)

    @functools.cached_property
    def _given(self) -> Problem:
        return self._shared.writable()

    @functools.cached_property
    def _users(self) -> Renumbering:
        return Renumbering(with_useful_fleet(self._given))

    @functools.cached_property
    def _population(self) -> Population:
        return Population(self._users.problem)

    @functools.cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._users.problem, find_neighbours(self._users.problem), self._rng, self.edition)

    @functools.cached_property
    def _constructed(self) -> Layout:
        return first_plan(self._annealer.problem)

    def _next_trial(self, clock: SpanClock) -> Trial:
        self._rng += np.uint64(1)
        rng = np.random.default_rng(self._rng)
        another_fits = clock.progress + self._founder_share < FOUNDING_UNTIL
        wants_another = self._founders < recipe_for(self._given).founders
        if (another_fits and wants_another) or not self._population.members:
            return self._next_founder(clock, rng)
        miss, members = self._population.miss, self._population.members
        if recipe_for(self._given).ripening_effort and not self._has_ripened:
            return self._next_ripening(clock, rng)
        if miss and rng.random() < MISS_RATE:
            return child_of_miss(self._annealer.problem, miss, members[0], clock, rng)
        return child(self._annealer.problem, *self._population.parents(rng, clock.progress), clock, rng)

    def _next_ripening(self, clock: SpanClock, rng: np.random.Generator) -> Trial:
        """A sortie saved is worth more than better hovers, so a plan that ripening may make fit goes first."""
        miss = None if self._miss_has_ripened else self._population.miss_within(SAVED_BY_RIPENING)
        self._miss_has_ripened, self._has_ripened = True, miss is None
        return ripening(self._annealer.problem, self._population.members[0], clock, rng, miss)

    def _next_founder(self, clock: SpanClock, rng: np.random.Generator) -> Trial:
        problem, start = self._annealer.problem, self._start
        layout = self._constructed if start is None else adapted(problem, start)
        is_every_second = self._founders % 2 == 1
        is_late = bool(self._best and not is_on_time(problem, self._best))
        if is_every_second and not self._best:
            layout = self._population.miss or layout
        trial = founder(problem, layout, clock, is_late, rng)
        if self._founders == 0:
            self._best = priced(problem, layout)
            trial.cooling = trial.cooling._replace(
                temperature=trial.cooling.temperature._replace(quench_until=_QUENCHED)
            )
        elif is_every_second and self._best and may_fly_fewer(problem, self._best.layout, trial.cooling):
            trial.cooling = trial.cooling._replace(fleet=FleetLimit(self._best.layout.routes - 1, until=math.inf))
        if start is not None:
            trial.cooling = trial.cooling.skipping(START_COOLED)
            if self._best:
                self._population.admit(self._best)
        self._start, self._founders = None, self._founders + 1
        return trial

    def _finish(self, trial: Trial, clock: SpanClock) -> None:
        self._trial = None
        if trial.budget.is_founder:
            self._founder_share = clock.progress - trial.budget.began_at
            if trial.best:
                self._population.admit(trial.best)
        elif trial.best:
            self._population.admit_child(trial.best, trial.budget.parent_j)
        self._population.note_miss(trial.layout)
        self._note_best()

    def _reorder(self, clock: SpanClock) -> None:
        problem, parent = self._users.problem, self._population.members[0]
        one_route = parent.layout._replace(route_start=parent.layout.route_start[[0, -1]])
        if found := priced(problem, reordered(problem, one_route, self._rng, clock)):
            self._population.admit(found, parent)
        self._note_best()

    def _note_best(self) -> None:
        self._best = better(self._best, next(iter(self._population.members), None))


def warm_up(problem: Problem) -> None:
    """Run every kernel that this problem needs, on a few made-up users."""
    _warm_up(edition_for(problem), is_one_tour(problem))


@functools.cache
def _warm_up(edition: Edition, reorders: bool) -> None:
    sample = sample_problem(16)
    if edition is ONLY_ROUTES:
        sample.physics.max_users, sample.reach[:], sample.bits[:], sample.work_s[:] = 1, 0, 0, 0
    island = MemeticIsland(sample, SearchSettings(), 0)
    island.edition = edition
    island.evolve(Span(10))
    near_points(sample_problem(200).xy, 2)
    if reorders:
        one_each = Layout(sample.xy, np.array([0, sample.size]), np.arange(sample.size))
        reordered(sample, one_each, new_state(0), SpanClock(Span(10)))
