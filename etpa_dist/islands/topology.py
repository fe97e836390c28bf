"""Who sends migrants to whom."""

from collections.abc import Sequence

from etpa_dist.scenario.search import SearchSettings, Topology
from etpa_dist.search.island import Elite


def sources(topology: Topology, target: int, islands: int) -> list[int]:
    neighbours = {"ring": [(target - 1) % islands], "full": range(islands), "none": []}[topology]
    return [source for source in neighbours if source != target]


def migrants_for(target: int, elites: Sequence[list[Elite]], settings: SearchSettings) -> tuple[tuple[int, Elite], ...]:
    """The best that the target's sources offer, each with its source. Their number does not grow with the islands."""
    offers = [(source, elite) for source in sources(settings.topology, target, len(elites)) for elite in elites[source]]
    offers.sort(key=lambda offer: (offer[1].objective or 0.0, offer[1].rank))
    return tuple(offers[: settings.migrants])
