"""When a run looks for passes, and from which plan."""

import threading
from collections.abc import Callable
from concurrent.futures import wait

from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.state import State
from etpa_dist.islands.waiting import in_background
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import elite_of
from etpa_dist.solver.numbering import plan_numbered_like

HOVER_SHARES = (0.4, 0.7)
"""Of the time, what the search for hovers gets, and what it gets if it has found no plan by then."""
_LEAST_S = 0.3
_AUDIT_S_A_USER = 5e-5
_REPORTING_GAP_S = 1.0


def plans_with_passes(
    problem: Problem,
    settings: SearchSettings,
    state: State,
    given: Plan | None,
    seconds: float,
    stop: threading.Event,
    report: Callable[[], None],
) -> list[Plan]:
    """From the better of the search's plan and a given one. Once `stop` is set it returns what it has."""
    from etpa_dist.search.passes.stage import with_best_passes  # late, since most runs have no use for its kernels

    starts = filter(None, (state.best and feasible_plan(problem, state.best.layout), given))
    start = min(starts, key=lambda plan: elite_of(problem, plan).rank, default=None)
    threads = min(settings.islands or 1, usable_cpus())
    seconds = max(seconds - _AUDIT_S_A_USER * problem.size, _LEAST_S)
    is_abandoned = threading.Event()

    def search() -> list[Plan]:
        return with_best_passes(
            problem, start, settings, threads, seconds, lambda: stop.is_set() or is_abandoned.is_set()
        )

    searching = in_background(search)
    try:
        while not wait([searching], _REPORTING_GAP_S).done:
            report()
    finally:
        is_abandoned.set()
    return [plan_numbered_like(plan, state.start) if state.start else plan for plan in searching.result()]
