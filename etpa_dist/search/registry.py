"""From an algorithm's name to its islands. Imports are late, since each loads kernels."""

from pkgutil import resolve_name

from etpa_dist.model.problem import Problem
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.search.island import Dealer, Island

_WARM: set[tuple[str, EtpaSettings]] = set()


def scenario_for_islands(scenario: Scenario) -> Scenario | None:
    """It is large, so it is sent only to islands that call a user's step or objective."""
    settings = scenario.search
    calls_objective = scenario.objective.function and not algorithm_of(settings).is_compiled
    return scenario if settings.has_own_step or calls_objective else None


def make_island(problem: Problem, settings: SearchSettings, index: int, scenario: Scenario | None = None) -> Island:
    """`scenario` is that of `scenario_for_islands`."""
    algorithm = algorithm_of(settings)
    problem = problem if algorithm.deals_regions else problem.writable()  # the former copies only what it searches
    return resolve_name(algorithm.island)(problem, settings, index, *([scenario] if scenario else []))


def make_dealer(problem: Problem, settings: SearchSettings, islands: int, dealt: bool | None = None) -> Dealer | None:
    """A dealer where islands should share out one plan, and `None` where each should search the whole.

    A resumed run says by `dealt` how it began, since the rule may change between releases.
    """
    if not algorithm_of(settings).deals_regions:
        return None
    from etpa_dist.search.memetic.regions.dealer import RegionDealer, is_worth_dealing

    dealt = is_worth_dealing(problem, islands) if dealt is None else dealt
    return RegionDealer(problem, settings) if dealt else None


def warm_up(settings: SearchSettings, problem: Problem) -> None:
    """Compile the kernels that the algorithm needs for this problem, or load them from the cache."""
    algorithm = algorithm_of(settings)
    module = algorithm.island.partition(":")[0]
    if algorithm.deals_regions:
        resolve_name(f"{module}:warm_up")(problem)
    elif (kind := (settings.algorithm, settings.etpa)) not in _WARM:  # it is slow, and a study does many runs
        resolve_name(f"{module}:warm_up")(settings)
        _WARM.add(kind)
