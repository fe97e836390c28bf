"""How the fragments of a long route share its limits while they lie in different regions.

A fragment's own share of the spare battery is less than one hover needs, so under a hard limit no hover could change
routes. Instead each route charges a *toll* on its load, the same in every region. After each epoch the toll rises if
the route is too full, and falls if it has room. This is the method of multipliers.

The annealer's penalty grows with the square of an overload. So a toll is charged by lowering a fragment's limit, and
is measured by how far, in batteries or storages, at a stiffness of 1.
"""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import Sorties
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import UNLIMITED, Physics, Problem
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.control.scale import Scale
from etpa_dist.search.memetic.kinds import serving_is_free
from etpa_dist.search.memetic.regions.cutting import FIXED, Cut
from etpa_dist.search.memetic.regions.draft import Draft

_FIRST_JOULES = 0.065
"""What the first bit of an overload costs, in the energies of a hover for each hover's worth of load."""
_GAIN = 1.5
"""How fast a toll follows its route's load. From about 2 the loads swing."""


class Tariff(NamedTuple):
    """The annealer's penalty under tolls."""

    overload_price: float
    steepness: float


def suits_tolls(problem: Problem, layout: Layout) -> bool:
    """Whether loads can be balanced finely: routes are long, and users can change hovers."""
    p = problem.physics
    if problem.is_timed or problem.has_optional_users or (problem.depots["max_routes"] < UNLIMITED).any():
        return False  # the coordinator could not size the fleet from the loads alone
    is_limited = np.isfinite(_limits(p)).any()
    is_long = len(layout.hover_xy) >= tuning.LONG_ROUTE_HOVERS * layout.routes
    return bool(is_limited and is_long and layout.routes > 1 and not serving_is_free(problem))


def tariff_for(scale: Scale, layout: Layout, progress: float) -> Tariff:
    hovers = len(layout.hover_xy) / layout.routes
    return Tariff(_FIRST_JOULES * scale.hover_j * hovers, _stiffness(progress) * hovers / _FIRST_JOULES)


def target_loads(p: Physics, draft: Draft, progress: float) -> Floats:
    """How full batteries and storages should be. A hot plan draws more than it will once cold, and may for a while."""
    excess = np.maximum(_loads(p, draft).mean(axis=0) - tuning.TARGET_LOAD, 0)
    return tuning.TARGET_LOAD + excess * np.interp(progress, tuning.TIGHTENING, (1, 0))


def revised_tolls(p: Physics, draft: Draft, cut: Cut, targets: Floats, progress: float) -> Floats:
    # Every fragment answers a toll by itself, so a route with many needs a smaller change.
    fragments = np.bincount(cut.piece_route, cut.piece_region != FIXED)[:, None]
    rate = _GAIN * _stiffness(progress) / (fragments + 1)
    return np.maximum(draft.tolls + rate * (_loads(p, draft) - targets), 0)


def tolled(p: Physics, cut: Cut, tolls: Floats, targets: Floats, progress: float) -> Sorties:
    lowered = cut.piece_share[:, None] * (1 - targets) + tolls[cut.piece_route] / _stiffness(progress)
    drain_j, bits = (lowered * np.nan_to_num(_limits(p), posinf=0)).T
    fragments = cut.fragments
    return fragments._replace(max_drain_j=fragments.max_drain_j - drain_j, max_bits=fragments.max_bits - bits)


def _stiffness(progress: float) -> float:
    first, last = tuning.STIFFNESS
    return first + (last - first) * progress**4


def _limits(p: Physics) -> Floats:
    return np.array([p.battery_j, p.storage_bits])


def _loads(p: Physics, draft: Draft) -> Floats:
    return np.column_stack(draft.flown) / _limits(p)
