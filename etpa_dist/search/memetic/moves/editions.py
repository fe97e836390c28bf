"""The moves are compiled in three editions. One that knows more about its problems is quicker to compile and to run.

All make the same moves, so a plan does not depend on the edition. Only the one that a run needs is compiled.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from etpa_dist.jit import kernel, referrer
from etpa_dist.search.memetic.moves.chain import anneal
from etpa_dist.search.memetic.state.records import Work

_PLAIN = {
    "has_site": False,
    "has_terrain": False,
    "line_of_sight": False,
    "cuts_legs": False,
    "has_range": False,
    "nearest": False,
    "power_control": False,
    "has_vehicles": False,
    "is_timed": False,
    "has_optional_users": False,
}
_ONLY_ROUTES = _PLAIN | {"free_serving": True, "movable": False, "sharing": False}

_as_only_routes = referrer(_ONLY_ROUTES, wraps_around=False)
_as_plain = referrer(_PLAIN, wraps_around=False)
_as_any = referrer({}, wraps_around=False)


@dataclass(frozen=True, eq=False)
class Edition:
    facts: Mapping[str, bool]
    """Flags of `Physics` and of `TRAITS`."""
    anneal: Callable[[Work, int, int], None]


@kernel
def _anneal_only_routes(work: Work, moves: int, effort: int) -> None:
    anneal(_as_only_routes(work), moves, effort)


@kernel
def _anneal_plain(work: Work, moves: int, effort: int) -> None:
    anneal(_as_plain(work), moves, effort)


@kernel
def _anneal_any(work: Work, moves: int, effort: int) -> None:
    anneal(_as_any(work), moves, effort)


ONLY_ROUTES = Edition(_ONLY_ROUTES, _anneal_only_routes)
PLAIN = Edition(_PLAIN, _anneal_plain)
ANY = Edition({}, _anneal_any)
