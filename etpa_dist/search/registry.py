"""From an algorithm's name to its islands. Imports are late, since each loads kernels."""

from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.island import Dealer, Island


def only_for_memetic(scenario: Scenario) -> list[str]:
    """What the scenario asks for that other searches would ignore."""
    uses = {
        "several depots (site.depots)": len(scenario.site.all_depots) > 1,
        "a deadline (fleet.deadline_s)": scenario.fleet.deadline_s is not None,
        'the least time (objective.minimise = "time")': scenario.objective.minimise == "time",
        "optional users (skip_cost_j)": scenario.has_optional_users,
        "zones (site.no_fly, site.boundary)": bool(scenario.site.no_fly_m or scenario.site.boundary_m),
        "terrain (site.terrain)": scenario.terrain is not None,
    }
    return [what for what, is_used in uses.items() if is_used]


def make_island(problem: Problem, settings: SearchSettings, index: int, scenario: Scenario | None = None) -> Island:
    """Only a user's own step needs the scenario."""
    if settings.has_own_step:
        from etpa_dist.search.own.island import OwnIsland

        assert scenario
        return OwnIsland(scenario, problem.writable(), index)
    if settings.algorithm == "memetic":
        from etpa_dist.search.memetic.island import MemeticIsland

        return MemeticIsland(problem.writable(), settings, index)
    from etpa_dist.search.etpa.island import EtpaIsland

    return EtpaIsland(problem.writable(), settings, index)


def make_dealer(problem: Problem, settings: SearchSettings, islands: int, dealt: bool | None = None) -> Dealer | None:
    """A dealer where islands should share out one plan, and `None` where each should search the whole.

    A resumed run says by `dealt` how it began, since the rule may change between releases.
    """
    if settings.algorithm != "memetic":
        return None
    from etpa_dist.search.memetic.regions.dealer import RegionDealer, is_worth_dealing

    dealt = is_worth_dealing(problem, islands) if dealt is None else dealt
    return RegionDealer(problem, settings) if dealt else None


def warm_up(settings: SearchSettings) -> None:
    """Compile the algorithm's kernels, or load them from the cache."""
    if settings.algorithm == "memetic":
        from etpa_dist.search.memetic.island import warm_up as warm_up_kernels
    elif settings.has_own_step:
        from etpa_dist.search.own.island import warm_up as warm_up_kernels
    else:
        from etpa_dist.search.etpa.island import warm_up as warm_up_kernels
    warm_up_kernels(settings)
