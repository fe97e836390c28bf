"""What the rest of the program knows of each algorithm. This loads no kernel."""

from collections.abc import Callable
from typing import NamedTuple

from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings


class Algorithm(NamedTuple):
    island: str
    """Its island's class, as `module:name`. That module also has a `warm_up`: see `registry.py`."""
    epoch_evaluations: Callable[[int], int]
    """Those of one island in a usual epoch, for a number of users."""
    evaluation_s: Callable[[int], float]
    """About the least time that one takes, for a number of users."""
    is_compiled: bool = False
    """It runs in kernels alone, so threads spread it over the CPUs, and it calls no function of the user's."""
    deals_regions: bool = False
    plans_anywhere: bool = False
    """It plans with several depots, deadlines, optional users, zones and terrain."""
    plans_passes: bool = False
    """The search for passes follows it, where `radio.in_flight` is set."""


# An evaluation is one move in `memetic`, and a whole deployment in the others.
MEMETIC = Algorithm(
    island="etpa_dist.search.memetic.island:MemeticIsland",
    epoch_evaluations=lambda users: max(500_000, 20 * users),
    evaluation_s=lambda users: 4e-7,
    is_compiled=True,
    deals_regions=True,
    plans_passes=True,
    plans_anywhere=True,
)
PUBLISHED = Algorithm(
    island="etpa_dist.search.etpa.island:EtpaIsland",
    epoch_evaluations=lambda users: min(max(100_000 // users, 20), 250),
    evaluation_s=lambda users: 1e-6 * users,
)
OWN = Algorithm(
    island="etpa_dist.search.own.island:OwnIsland",
    epoch_evaluations=lambda users: max(1_000_000 // users, 50),
    evaluation_s=lambda users: 1e-6 * users,
    plans_anywhere=True,
)


def algorithm_of(settings: SearchSettings) -> Algorithm:
    if settings.has_own_step:
        return OWN
    return MEMETIC if settings.algorithm == "memetic" else PUBLISHED


def demands_of(scenario: Scenario) -> list[str]:
    """What the scenario asks for that only an algorithm that `plans_anywhere` heeds."""
    uses = {
        "several depots (site.depots)": len(scenario.site.all_depots) > 1,
        "a deadline (fleet.deadline_s)": scenario.fleet.deadline_s is not None,
        'the least time (objective.minimise = "time")': scenario.objective.minimise == "time",
        "optional users (skip_cost_j)": scenario.has_optional_users,
        "zones (site.no_fly, site.boundary)": bool(scenario.site.no_fly_m or scenario.site.boundary_m),
        "terrain (site.terrain)": scenario.terrain is not None,
    }
    return [what for what, is_used in uses.items() if is_used]
