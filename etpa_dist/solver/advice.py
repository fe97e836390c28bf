"""What would be enough, where a deadline or a fleet provably is not. Each figure is that of a plan that was found."""

import math
from collections.abc import Iterator
from dataclasses import replace

from etpa_dist.bounds.screening import obstacles, refuse_hopeless, required_part
from etpa_dist.errors import InfeasibleError
from etpa_dist.islands.state import Tally
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search import registry
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.island import Span

_SEARCH_S = 1.0
_MOVES_A_USER = 5_000
_MOST_USERS = 20_000
"""With more, even a first plan would make the refusal slow."""
_MORE_AIRCRAFT = (1, 2)
"""The fleets that are tried, as multiples of the one that would fit the same flying into the deadline."""
_SKIP = "To serve those who fit and leave the rest for later, set objective.skip_cost_j."


def refuse_with_advice(scenario: Scenario, problem: Problem) -> None:
    """Raise `InfeasibleError` where no plan can exist."""
    try:
        refuse_hopeless(scenario, problem)
    except InfeasibleError as error:
        raise InfeasibleError("\n".join([str(error), *_remedies(scenario)])) from None


def no_plan_found(scenario: Scenario, tally: Tally) -> str:
    return (
        f"no feasible plan was found in {sum(tally.evaluations):,} evaluations and {tally.search_seconds:.1f} s of "
        f"search. Allow more of them, or loosen the limits.{_hint_on_range(scenario)}{_hint_on_deadline(scenario)}"
    )


def _hint_on_range(scenario: Scenario) -> str:
    """The proofs take every trip to be straight and level."""
    limits = scenario.uav.model_dump(include={"battery_wh", "reserve", "max_range_m"}, exclude_none=True)
    if not limits or (limits.keys() == {"battery_wh"} and not scenario.has_site):
        return ""
    keys = ", ".join(f"uav.{key} = {value:g}" for key, value in limits.items())
    return f"\nHow far a sortie gets, with any detours and climbs, is limited by {keys}."


def _hint_on_deadline(scenario: Scenario) -> str:
    """The proofs are far from catching every deadline that is too near."""
    if scenario.fleet.deadline_s is None or scenario.objective.skip_cost_j is not None:
        return ""
    return f"\nTo learn what deadline is enough, set fleet.deadline_s=none and objective.minimise=time. {_SKIP}"


def _remedies(scenario: Scenario) -> Iterator[str]:
    deadline_s = scenario.fleet.deadline_s
    at_leisure = replace(scenario, fleet=scenario.fleet.model_copy(update={"deadline_s": None}))
    soonest = replace(at_leisure, objective=scenario.objective.model_copy(update={"minimise": "time"}))
    if deadline_s and (plan := _short_search(soonest)) and plan.schedule:
        enough_s = math.ceil(plan.schedule.completion_s)
        yield f"fleet.deadline_s = {enough_s} is enough, as a short search shows. A longer one may do with less."
        yield from _more_aircraft(scenario, plan)
    elif plan := _short_search(_with_any_count(scenario)):
        where = ", and none at the depots," if any(depot.max_count for depot in scenario.site.all_depots) else ""
        yield f"uav.max_count = {plan.layout.routes}{where} is enough, as a short search shows."
    if deadline_s and scenario.objective.minimise != "time" and scenario.objective.skip_cost_j is None:
        yield _SKIP


def _more_aircraft(scenario: Scenario, soonest: Plan) -> Iterator[str]:
    depots, fleet = scenario.site.all_depots, scenario.fleet
    assert soonest.schedule and fleet.deadline_s
    if fleet.aircraft is None or any(depot.aircraft for depot in depots):
        return
    fitting = math.ceil(fleet.aircraft * soonest.schedule.completion_s / fleet.deadline_s)
    for aircraft in (fitting * factor for factor in _MORE_AIRCRAFT):
        if _short_search(replace(scenario, fleet=fleet.model_copy(update={"aircraft": aircraft}))):
            yield f"With the deadline as it is, fleet.aircraft = {aircraft} is enough."
            return
    yield f"With the deadline as it is, it found no plan even for {aircraft:,} aircraft."
    if fleet.separation_m:
        yield "Aircraft that fleet.separation_m keeps apart queue at their depot, so more depots may help."


def _with_any_count(scenario: Scenario) -> Scenario:
    depots = scenario.site.depots and tuple(d.model_copy(update={"max_count": None}) for d in scenario.site.depots)
    site, uav = scenario.site.model_copy(update={"depots": depots}), scenario.uav.model_copy(update={"max_count": None})
    return replace(scenario, site=site, uav=uav)


def _short_search(scenario: Scenario) -> Plan | None:
    """A feasible plan for the users who must be served, if one is found at once."""
    problem = problem_of(scenario)
    required = required_part(problem)
    is_quick = algorithm_of(scenario.search).is_compiled
    if not is_quick or not 0 < required.size <= _MOST_USERS or obstacles(scenario, problem):
        return None
    registry.warm_up(scenario.search, required)  # or compiling would use up the span
    island = registry.make_island(required, scenario.search, 0)
    island.evolve(Span(_MOVES_A_USER * required.size, _SEARCH_S, timed=True))
    return next((feasible_plan(required, elite.layout) for elite in island.elites(1)), None)
