"""One run from start to end, fresh or resumed."""

import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from etpa_dist.errors import EtpaError, InfeasibleError, InputError
from etpa_dist.inputs.site.band import with_room
from etpa_dist.islands.coordinator import Coordinator
from etpa_dist.islands.notices import collected_warnings, log
from etpa_dist.islands.state import State
from etpa_dist.islands.threads import IN_PROCESS
from etpa_dist.islands.waiting import Clock, Interrupted, in_background, result_unless
from etpa_dist.jit import watch_compilation
from etpa_dist.model.detailed_plan import detailed
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.results import checkpoints
from etpa_dist.results.folder import OF_A_RUN, RunFolder
from etpa_dist.results.lock import locked
from etpa_dist.results.tracker import Tracker, absolute_uri, without_password
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import Elite, elite_of
from etpa_dist.search.objective import objective_of
from etpa_dist.solver.advice import refuse_with_advice
from etpa_dist.solver.archive import Archive, concerns_a_run, require_vacant
from etpa_dist.solver.bounding import Bounding
from etpa_dist.solver.options import Options
from etpa_dist.solver.passing import HOVER_SHARES, plans_with_passes
from etpa_dist.solver.preparation import require_searchable, unheeded, warm_up, with_search
from etpa_dist.solver.provenance import note_edits
from etpa_dist.solver.recorder import Recorder, Standing
from etpa_dist.solver.result import Progress, Result
from etpa_dist.solver.starting import Start, still_feasible
from etpa_dist.solver.summary import Summary, identity, stored_summary
from etpa_dist.solver.workplace import Workplace
from etpa_dist.storage.fetching import fetched
from etpa_dist.system import quoted

T = TypeVar("T")
_SUMMARY_LOST = "It is written anew, without the earlier warnings and assumptions, and without its tie to MLflow."


def run_afresh(scenario: Scenario, out: Path | None, force: bool, start: Start | None, options: Options) -> Result:
    scenario = with_room(scenario)
    with ExitStack() as stack:
        run = _Run(stack, with_search(scenario), options, stack.enter_context(collected_warnings()))
        for warning in options.warnings:
            log.warning(warning)
        require_searchable(scenario)
        for warning in unheeded(scenario):
            log.warning(warning)
        run.patiently(refuse_with_advice, scenario, run.problem)
        folder = out
        if out is None and options.tracking_uri:  # MLflow takes its artifacts from files
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="etpa-run-")))
        if folder:
            folder = stack.enter_context(locked(folder, concerns_a_run, options.stop))
            out = out and folder  # the copy, for an address
            require_vacant(folder, force)
        run.start_services(out)
        run.scenario = with_search(run.scenario, islands=scenario.search.islands or run.workplace.cpus())
        run.patiently(warm_up, run.scenario)
        state = State.new(run.scenario.search.islands or 1, start and start.layout, start and run.priced_start(start))
        archive = Archive(folder, run.scenario) if folder else None
        run.workplace.cpus()  # an earlier run's files stay until the cluster has answered
        if archive:
            archive.begin()
        return replace(run.carry_out(state, identity(run.scenario, start and start.layout), archive), folder=out)


def run_or_go_on(scenario: Scenario, out: Path, force: bool, start: Start | None, options: Options) -> Result:
    """For a command that is repeated until it succeeds, as schedulers do."""
    earlier = RunFolder(fetched(out, OF_A_RUN))
    if not checkpoints.stored(earlier.path):
        has_ended = earlier.is_run() and earlier.summary()["status"] != "running"
        was_cut_short = (earlier.path / "scenario.toml").is_file() and not has_ended
        return run_afresh(scenario, out, force or was_cut_short, start, options)
    stored, scenario = with_search(earlier.scenario()), with_room(scenario)
    if checkpoints.is_same_run(stored, with_search(scenario, islands=scenario.search.islands or stored.search.islands)):
        log.info("Going on with the run in %s.", earlier.path)
        return run_again(out, options)
    if not force:
        raise InputError(
            f"{out} holds a run of another scenario or search. Choose another --out, or overwrite with --force"
        )
    return run_afresh(scenario, out, force, start, options)


def run_again(folder: Path, options: Options) -> Result:
    copy = fetched(folder, OF_A_RUN)
    if not copy.is_dir():
        raise InputError(f"there is no folder {folder}: the run had not begun, or is elsewhere")
    with ExitStack() as stack:
        if checkpoints.stored(copy) or RunFolder(copy).is_being_written():
            folder = stack.enter_context(locked(folder, concerns_a_run, options.stop))
        else:
            raise InputError(f"{folder} holds no checkpoint: the run had not begun. Start it again with --force.")
        warnings = stack.enter_context(collected_warnings())
        summary = stored_summary(folder)
        scenario = with_search(RunFolder(folder).scenario())
        if summary is None:
            log.warning(f"{folder / 'summary.json'} was missing or damaged. {_SUMMARY_LOST}")
            summary = identity(scenario)
        warnings[:0] = summary.get("warnings", [])
        archive = Archive(folder, scenario)
        state = archive.checkpoints.load()
        if edited := note_edits(summary, scenario):
            log.warning(f"{' and '.join(edited)} changed since this run began, and the rest of it uses the new version")
            state = _without_scores(state, scenario)
        if state.tally.done == 1:
            log.info("This run's search had already ended.")
            options = replace(options, address=IN_PROCESS, min_nodes=1)
        run = _Run(stack, scenario, replace(options, began=options.began - state.tally.wall_seconds), warnings)
        run.start_services(folder, state.tally.wall_seconds)
        run.patiently(warm_up, run.scenario)
        run.go_on_from(_saved_plan(archive, scenario), has_ended=summary.get("status") == "finished")
        return run.carry_out(state, summary, archive)


def _without_scores(state: State, scenario: Scenario) -> State:
    """Values from before an edit to the objective mean nothing now. Only the saved plan is scored again."""
    if not scenario.objective.function:
        return state
    fresh = State.new(len(state.islands))
    islands = state.islands if algorithm_of(scenario.search).is_compiled else fresh.islands
    return replace(state, islands=islands, elites=fresh.elites, best=None)


def _saved_plan(folder: RunFolder, scenario: Scenario) -> Plan | None:
    """It can be newer than the checkpoint, or be the plan that the run started from."""
    try:
        return folder.plan(scenario)
    except InputError:
        return None


class _Run:
    def __init__(self, stack: ExitStack, scenario: Scenario, options: Options, warnings: list[str]) -> None:
        self._stack, self._options, self._warnings = stack, options, warnings
        self.scenario, self.problem = scenario, problem_of(scenario)
        self._objective = objective_of(scenario, self.problem)
        compiling = stack.enter_context(watch_compilation(_announce_compilation))
        self._clock = Clock(options.began, lambda: compiling.seconds)
        self._tracker: Tracker | None = None
        self._standing: Standing | None = None
        self._is_resumed, self._lacks_passes = False, bool(scenario.radio.in_flight)

    def patiently(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call a slow function, unless the run is stopped first."""
        return result_unless(self._options.stop, in_background(function, *arguments))

    def start_services(self, folder: Path | None, spent_s: float = 0.0) -> None:
        if self._options.tracking_uri:
            self._tracker = Tracker(self._options.tracking_uri)
            self._stack.callback(_close_tracker, self._tracker, folder, self._options)
        self.workplace = Workplace(self.scenario, self._options, self._clock, spent_s)
        self._stack.callback(self.workplace.close)

    def priced_start(self, start: Start) -> Elite | None:
        self.stand_on(start.plan)
        plan = feasible_plan(self.problem, start.layout)
        known = self._standing.plan if self._standing else plan
        log.info(
            f"Starting from a plan of {known.energy_j.total:,.0f} J" if known else "Repairing the plan to start from"
        )
        return self.scored(elite_of(self.problem, plan)._replace(layout=start.layout) if plan else None)

    def stand_on(self, plan: Plan | None) -> None:
        """If it is feasible, the run ends with no worse a plan."""
        if plan := still_feasible(self.scenario, self.problem, plan):
            self._standing = Standing(plan, self._objective.of_plan(plan) if self._objective else None)

    def go_on_from(self, saved: Plan | None, has_ended: bool) -> None:
        self.stand_on(saved)
        self._is_resumed = True
        if has_ended and self._standing:
            self._lacks_passes = False

    def scored(self, elite: Elite | None) -> Elite | None:
        return self._objective.scored(elite) if self._objective and elite else elite

    def carry_out(self, state: State, summary: Summary, archive: Archive | None) -> Result:
        summary = summary | {"warnings": self._warnings}
        if uri := self._options.tracking_uri:
            summary["tracking_uri"] = without_password(absolute_uri(uri))
        coordinator = Coordinator(self.problem, self.scenario.search, state, self._clock, self._objective)
        recorder = Recorder(self.scenario, self.problem, summary, self._clock, archive, self._tracker)
        recorder.standing = self._standing
        recorder.begin(coordinator.checkpoint())
        self._stack.push(lambda _, error, __: recorder.log_ending(fault=error is not None))
        self._bounding = Bounding(self.problem, self.scenario.search, self._clock, recorder)
        fault: BaseException | None = None
        try:
            self._search(coordinator, recorder, archive is not None)
        except Interrupted:
            pass
        except BaseException as error:
            fault = error
        self.workplace.begin_closing()
        self._bounding.finish(self._options.stop)
        recorder.finish(coordinator.checkpoint(), self._ending(state, fault))
        if archive and recorder.plan and self._options.report:
            archive.draw(recorder.plan)
        return self._result(recorder, archive.path if archive else None, fault)

    def _search(self, coordinator: Coordinator, recorder: Recorder, has_folder: bool) -> None:
        settings, state, stop = self.scenario.search, coordinator.state, self._options.stop
        if state.tally.done < 1:
            self._search_for_hovers(coordinator, recorder, has_folder)
        if self._lacks_passes and not stop.is_set():
            # Under a budget a resumed run begins this stage again, and so finds the same plan.
            given = self._standing.plan if self._standing and (state.tally.timed or not self._is_resumed) else None
            began, ends_at = self._clock.now(), self._ends_at(has_folder)
            report = partial(self._report_progress, state, recorder)
            for plan in plans_with_passes(self.problem, settings, state, given, ends_at - began, stop, report):
                recorder.offer(plan)
            state.tally.search_seconds += self._clock.now() - began
            state.tally.timed |= self._clock.now() >= ends_at
            self._lacks_passes = stop.is_set()
            report()

    def _search_for_hovers(self, coordinator: Coordinator, recorder: Recorder, has_folder: bool) -> None:
        state, options = coordinator.state, self._options
        pool = self.workplace.open(self.scenario, self.problem, len(state.islands))
        coordinator.prepare(options.stop)
        if coordinator.deals_regions:
            recorder.note(None, coordinator)
            self._report_progress(state, recorder)
        self.workplace.await_workers()
        for share in HOVER_SHARES if self._lacks_passes else (1.0,):
            ends_at = share * self._ends_at(has_folder)
            for epoch in coordinator.epochs(pool, ends_at, options.stop):
                recorder.note(epoch, coordinator)
                self._report_progress(state, recorder)
            if state.best:
                break
        if not options.stop.is_set():
            state.tally.done = 1.0
            state.tally.timed |= self._clock.now() >= ends_at

    def _ends_at(self, has_folder: bool) -> float:
        reserve_s = _reserve_s(self.problem.size, has_folder and self._options.report) + self.workplace.closing_s
        if self.scenario.needs_schedule:
            reserve_s += _scheduling_s(self.problem.size)
        return (self.scenario.search.time_limit_s or math.inf) - reserve_s

    def _report_progress(self, state: State, recorder: Recorder) -> None:
        if state.best:
            self._bounding.begin()
        if report := self._options.progress:
            energy_j, uavs = (state.best.energy_j, state.best.layout.routes) if state.best else (None, None)
            made = sum(state.tally.evaluations)
            report(Progress(self._share_done(state), self._clock.now(), made, energy_j, uavs, recorder.bound_j))

    def _share_done(self, state: State) -> float:
        if not self._lacks_passes:
            return state.tally.done
        by_time = self._clock.now() / (self.scenario.search.time_limit_s or math.inf)
        return min(max(HOVER_SHARES[0] * state.tally.done, by_time), 1.0)

    def _ending(self, state: State, fault: BaseException | None) -> Summary:
        if fault is not None and not isinstance(fault, KeyboardInterrupt):
            return {"status": "failed", "stopped": "fault", "error": str(fault) or repr(fault)}
        if state.tally.done < 1 or self._lacks_passes:
            return {"status": "interrupted", "stopped": "interrupted"}
        # A search may leave some of its budget unused, so the count alone does not tell.
        budget, tally = self.scenario.search.evaluations, state.tally
        is_spent = budget and (sum(tally.evaluations) >= budget or not tally.timed)
        return {"status": "finished", "stopped": "evaluations" if is_spent else "time_limit"}

    def _result(self, recorder: Recorder, folder: Path | None, fault: BaseException | None) -> Result:
        if isinstance(fault, EtpaError) and folder and recorder.plan:
            resume = f"etpa resume {quoted(folder)}"
            saved = f"The best plan so far is {folder / 'plan.json'}, and `{resume}` goes on from it."
            raise type(fault)(f"{fault}\n{saved}") from fault
        if fault is not None:
            raise fault
        if recorder.plan:
            plan = detailed(self.problem, recorder.plan)
            return Result(self.scenario, plan, recorder.summary, folder=folder, **recorder.tables)
        if recorder.summary["status"] == "interrupted":
            raise Interrupted("interrupted before a plan was found")
        raise InfeasibleError(recorder.summary["error"])


def _reserve_s(users: int, draws: bool) -> float:
    """The time that the end of a run takes: the last check, the files and MLflow."""
    drawing_s = 0.65 + 5e-6 * min(users, 200_000) + 2e-6 * users  # the pictures hold only so many users
    return 0.05 + 6e-6 * users + drawing_s * draws


def _scheduling_s(users: int) -> float:
    """The search for the last plan's schedule. It grows with the sorties, up to a fixed effort."""
    return min(users * 5e-5, 1.5)


def _announce_compilation() -> None:
    log.info("Compiling the search. This happens once for each kind of scenario, and is not counted in the time limit.")


def _close_tracker(tracker: Tracker, folder: Path | None, options: Options) -> None:
    if warning := tracker.close(stop=options.stop):
        log.warning(f"{warning}. Log this run later with `etpa log {quoted(folder)}`." if folder else warning)
