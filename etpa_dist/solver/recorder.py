"""Keeping the best plan, the folder and MLflow up to date while the islands work."""

import math
import time
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import NamedTuple

from etpa_dist.errors import InputError
from etpa_dist.islands.coordinator import Coordinator, Epoch
from etpa_dist.islands.notices import log
from etpa_dist.islands.state import State
from etpa_dist.islands.waiting import Clock, in_background
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.results.atomic import WriteError
from etpa_dist.results.journal import Journal
from etpa_dist.results.records import artifacts_in, run_record
from etpa_dist.results.tables import solutions_table, with_plan_of_passes
from etpa_dist.results.tracker import Tracker
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scheduling.scheduling import scheduled
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import Elite, IslandFailed, elite_of
from etpa_dist.search.objective import objective_of
from etpa_dist.solver import summary as summaries
from etpa_dist.solver.advice import no_plan_found
from etpa_dist.solver.archive import Archive
from etpa_dist.solver.numbering import numbered_like
from etpa_dist.solver.summary import Summary

_SAVING_SHARE = 0.02
"""Saves are spaced so that they take this share of one CPU, within these bounds:"""
_SAVING_GAP_S = (0.5, 30.0)
_LOGGING_GAP_S = 10.0


class Standing(NamedTuple):
    """A feasible plan that the islands did not find, and its value by a user's own objective."""

    plan: Plan
    value: float | None


class Recorder:
    def __init__(
        self,
        scenario: Scenario,
        problem: Problem,
        identity: Summary,
        clock: Clock,
        archive: Archive | None,
        tracker: Tracker | None,
    ) -> None:
        self._scenario, self._problem, self._clock = scenario, problem, clock
        self._archive, self._tracker = archive, tracker
        self._journal = Journal()
        self._saving: Future[None] | None = None
        self._save_at = self._log_at = -math.inf
        self._audited: Elite | None = None
        self._objective = objective_of(scenario, problem)
        self._value: float | None = None
        """That of a user's own objective for the plan."""
        self._has_warned = False
        self.summary = identity | {"versions": summaries.versions()}
        self.bound_j: float | None = identity.get("lower_bound_j")
        self.plan: Plan | None = None
        self.standing: Standing | None = None

    def begin(self, state: State) -> None:
        if self._archive and state.tally.epochs:
            with suppress(InputError):  # damaged curves are no reason to lose the search
                self._journal.restore(self._archive.history(), self._archive.migrations(), state.tally.epochs)
        self._record(state, self._journal, {"status": "running", "stopped": None, "error": None})
        self._log()

    def note(self, epoch: Epoch | None, coordinator: Coordinator) -> None:
        """Returns at once: saving overlaps the next epoch."""
        if epoch:
            self._journal.note(epoch, coordinator.state)
        if self._saving and self._saving.done():
            self._saving.result()
            self._saving = None
        if self._archive and not self._saving and time.monotonic() >= self._save_at:
            self._saving = in_background(self._save, coordinator.checkpoint(), self._journal.copy())

    def await_saving(self) -> None:
        wait([saving] if (saving := self._saving) else [])

    def offer(self, plan: Plan) -> None:
        """A feasible plan that no island holds. It stands unless a better one does."""
        self.await_saving()
        if timed := self._with_schedule(plan, quick=False):
            offered = Standing(timed, self._objective.of_plan(timed) if self._objective else None)
            self.standing = min(filter(None, (self.standing, offered)), key=lambda each: self._rank(*each))

    def finish(self, state: State, ending: Summary) -> None:
        self.await_saving()
        if self.standing and self.plan is self.standing.plan:  # with its best schedule, the search's plan may yet win
            self._audited = self.plan = None
        self._audit(state)
        if self.plan and self._scenario.needs_schedule:
            self._take_unless_worse(self._with_schedule(self.plan, quick=False) or self.plan)
        if self.plan and self.plan.cost_j > (all_skipped_j := self._problem.skip_j.sum()):
            log.warning(
                f"staying down is cheaper: this plan takes {self.plan.energy_j.total:,.0f} J to save "
                f"{all_skipped_j - self.plan.skipped_j:,.0f} J of skip costs. It flies because a plan must serve "
                "somebody. Raise skip_cost_j to what a user is worth."
            )
        if not (self.plan or self.standing) and ending["status"] == "finished":
            ending = ending | {"status": "no_plan", "error": no_plan_found(self._scenario, state.tally)}
        self._record(state, self._journal, ending)

    def log_ending(self, fault: bool) -> None:
        if fault and self.summary["status"] in ("running", "finished"):
            self.summary["status"] = "failed"
        self._log()

    def _take_unless_worse(self, rescheduled: Plan) -> None:
        """The schedule that ends soonest need not be the best by a user's own objective."""
        if self._objective is None or self._value is None:
            self.plan = rescheduled
            return
        try:
            if (value := self._objective.of_plan(rescheduled)) <= self._value:
                self.plan, self._value = rescheduled, value
        except IslandFailed as failure:
            log.warning("the plan keeps its first schedule, since for a better one %s", failure)

    def _save(self, state: State, journal: Journal) -> None:
        began = time.thread_time()
        try:
            self._record(state, journal, {})
        except WriteError as error:
            if not self._has_warned:
                log.warning("%s. The search goes on, and tries again.", error)
            self._has_warned = True
        if time.monotonic() >= self._log_at:
            self._log()
        gap_s = (time.thread_time() - began) / _SAVING_SHARE
        self._save_at = time.monotonic() + min(max(gap_s, _SAVING_GAP_S[0]), _SAVING_GAP_S[1]) * bool(self.plan)

    def _record(self, state: State, journal: Journal, status: Summary) -> None:
        self._audit(state)
        if self.standing and (not self.plan or self._rank(*self.standing) < self._rank(self.plan, self._value)):
            self.plan, self._value = self.standing
        best = {island: elites[0] for island, elites in enumerate(state.elites) if elites}
        if not best and state.best:
            best = {0: state.best}  # the one plan that all islands share
        solutions = solutions_table(self._scenario, best)
        if self._scenario.radio.in_flight:
            solutions = with_plan_of_passes(solutions, self._scenario, self.plan)
        self.tables = {"history": journal.history(), "migrations": journal.migrations(), "solutions": solutions}
        figures = summaries.of_plan(self.plan, self.bound_j) | summaries.of_search(state)
        figures |= summaries.of_flight(self._scenario, self.plan) | summaries.of_schedule(self._scenario, self.plan)
        figures |= summaries.of_skipped(self._scenario, self.plan) | summaries.of_radio(self._scenario, self.plan)
        if function := self._scenario.objective.function:
            figures |= {"objective_function": function, "objective": self._value}
        self.summary = self.summary | status | figures | {"compile_seconds": self._clock.compile_s}
        if self._archive:
            self._archive.save(state, self.plan, self.tables, self.summary)

    def _audit(self, state: State) -> None:
        """Price the best plan from scratch. One that breaks a constraint is never saved."""
        if state.best is None or state.best is self._audited:
            return
        self._audited = state.best
        others = sorted((elite for elites in state.elites for elite in elites), key=lambda elite: elite.rank)
        if self._objective:  # only those that it has scored can be compared
            others = [elite for elite in others if elite.objective is not None]
        for elite in (state.best, *others):
            if elite is not state.best and self.plan and elite.rank >= self._rank(self.plan, self._value):
                return
            layout = numbered_like(elite.layout, state.start) if state.start else elite.layout
            plan = feasible_plan(self._problem, layout)
            if plan and (plan := self._with_schedule(plan, quick=True)):
                self.plan, self._value = plan, None if elite.objective == math.inf else elite.objective
                return
            log.warning("a plan of %.6g J failed the final check, and was set aside", elite.energy_j)

    def _rank(self, plan: Plan, value: float | None) -> tuple[float, float]:
        return elite_of(self._problem, plan)._replace(objective=value).rank

    def _with_schedule(self, plan: Plan, quick: bool) -> Plan | None:
        """`None` if the schedule fails its audit. Only a run's last plan is worth the search for the best one."""
        scenario = self._scenario
        if not scenario.needs_schedule:
            return plan
        plan = scheduled(self._problem, plan, quick, [depot.name for depot in scenario.site.all_depots])
        if broken := next(schedule_violations(self._problem, scenario.fleet, plan), None):
            log.warning("a schedule failed the final check, and was set aside: %s", broken)
            return None
        return plan

    def _log(self) -> None:
        if self._tracker and self._archive:
            artifacts = [] if self.summary["status"] == "running" else artifacts_in(self._archive.path)
            self._tracker.log(run_record(self._scenario, self.summary, self.tables["history"], artifacts))
            self._log_at = time.monotonic() + _LOGGING_GAP_S
