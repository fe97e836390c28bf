"""From an algorithm's name to its islands. Imports are late, since each loads kernels."""

from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Dealer, Island
from etpa_dist.settings.search import SearchSettings


def make_island(problem: Problem, settings: SearchSettings, index: int) -> Island:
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
    else:
        from etpa_dist.search.etpa.island import warm_up as warm_up_kernels
    warm_up_kernels(settings)
