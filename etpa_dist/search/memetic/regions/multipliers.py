"""How the fragments of a long route share its capacities while they lie in different regions.

A fragment's own share of the spare battery is less than one hover needs, so under a hard limit no hover could change
routes. Instead each route puts a price on its load, its *multiplier*, which is the same in every region. After each
epoch it rises if the route is too full, and falls if the route has room. This is the method of multipliers.

The annealer's penalty grows with the square of an excess. So a multiplier is charged by lowering a fragment's limit,
and is measured by how far, in batteries or storages, at a stiffness of 1.
"""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import UNLIMITED, Physics, Problem
from etpa_dist.model.routes.limits import CAPACITIES, Sorties, allowed, shares
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.control.cooling import Cooling
from etpa_dist.search.memetic.kinds import serving_is_free
from etpa_dist.search.memetic.regions.cutting import FIXED, Cut
from etpa_dist.search.memetic.regions.draft import Draft

_FIRST_JOULES = 0.065
"""What the first bit of an excess costs, in the energies of a hover for each hover's worth of load."""
_GAIN = 1.5
"""How fast a multiplier follows its route's load. From about 2 the loads swing."""


def suits_multipliers(problem: Problem, layout: Layout) -> bool:
    """Whether loads can be balanced finely: routes are long, and users can change hovers."""
    if problem.is_timed or problem.has_optional_users or (problem.depots["max_routes"] < UNLIMITED).any():
        return False  # the coordinator could not size the fleet from the loads alone
    is_long = len(layout.hover_xy) >= tuning.LONG_ROUTE_HOVERS * layout.routes
    return bool(_capacities(problem.physics).any() and is_long and layout.routes > 1 and not serving_is_free(problem))


def with_quadratic_penalty(cooling: Cooling, layout: Layout) -> Cooling:
    """Limits are stretched by their targets already, so the heat needs no room."""
    hovers, prices = len(layout.hover_xy) / layout.routes, cooling.prices.copy()
    prices[:CAPACITIES] = _FIRST_JOULES * cooling.scale.hover_j * hovers
    steepness = _stiffness(cooling.progress) * hovers / _FIRST_JOULES
    temperature = cooling.temperature._replace(heat_capacity=0.0)
    return cooling._replace(prices=prices, steepness=steepness, temperature=temperature)


def target_loads(p: Physics, draft: Draft, progress: float) -> Floats:
    """How full batteries and storages should be. A hot plan draws more than it will once cold, and may for a while."""
    excess = np.maximum(shares(p, draft.used).mean(axis=0) - tuning.TARGET_LOAD, 0)
    return tuning.TARGET_LOAD + excess * np.interp(progress, tuning.TIGHTENING, (1, 0))


def revised(p: Physics, draft: Draft, cut: Cut, targets: Floats, progress: float) -> Floats:
    # Every fragment answers a multiplier by itself, so a route with many needs a smaller change.
    fragments = np.bincount(cut.piece_route, cut.piece_region != FIXED)[:, None]
    rate = _GAIN * _stiffness(progress) / (fragments + 1)
    return np.maximum(draft.multipliers + rate * (shares(p, draft.used) - targets), 0)


def charged(p: Physics, cut: Cut, multipliers: Floats, targets: Floats, progress: float) -> Sorties:
    lowered = cut.piece_share[:, None] * (1 - targets) + multipliers[cut.piece_route] / _stiffness(progress)
    most = cut.fragments.most.copy()
    most[:, :CAPACITIES] -= lowered * _capacities(p)
    return cut.fragments._replace(most=most)


def _stiffness(progress: float) -> float:
    first, last = tuning.STIFFNESS
    return first + (last - first) * progress**4


def _capacities(p: Physics) -> Floats:
    """0 for one that is not limited."""
    return np.nan_to_num(allowed(p)[:CAPACITIES], posinf=0)
