"""The one controller of the prices of broken limits. A few may break while the plan is hot, and none at the end.

Prices are in the order of `records.PRICED`. Each is in joules for an excess of one *unit*, such as a whole battery.
"""

import math

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.problem import Physics
from etpa_dist.model.routes import limits
from etpa_dist.model.routes.limits import DAY, OF_A_ROUTE, OF_A_SORTIE
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.scale import Scale
from etpa_dist.search.memetic.state.records import VIOLATION
from etpa_dist.search.memetic.tuning import STRICT_FROM, URGENT_FROM

_AGILITY = 60.0
"""A price can change by this power of e over a whole anneal."""
_LEAST_PRICE, _MILD_PRICE, _FIRST_PRICE, _HIGH_PRICE = 0.3, 0.7, 2.0, 5.0
"""In the energies of a route. Below the least, it would pay to merge two routes that must then be split again."""
_URGENCY = 300.0
"""How much the high price grows at the end of an anneal that has found no feasible plan."""
_HIGHEST_PRICE = 1e9
"""In the energies of a hover."""


def first_prices(scale: Scale) -> Floats:
    return _by_row(_FIRST_PRICE * scale.route_j, for_hovers=0.5 * scale.hover_j)


def units(p: Physics, scale: Scale) -> Floats:
    sizes = np.array([*limits.units(p), 1.0])
    sizes[DAY] = scale.route_s  # a day may have many sorties, or no end
    return sizes


def steered(prices: Floats, annealer: Annealer, scale: Scale, since: float, progress: float) -> Floats:
    """Raise or lower each price, by how often its limit was broken in the annealer's last run."""
    step = min(_AGILITY * max(progress - since, 0.0), 1.0)
    lenience = min(max((STRICT_FROM - progress) / annealer.recipe.tightening, 0.0), 1.0)
    counts = _by_row(annealer.totals.flying, for_hovers=annealer.totals.hovers)
    # Less than one broken limit at a time means that the plan is feasible now and then.
    tolerated = np.maximum(annealer.recipe.tolerated * lenience * counts, 0.6 if progress < 0.95 else 0.2)
    error = np.minimum(annealer.meter.broken_sum / max(annealer.meter.moves, 1) / tolerated - 1, 1.0)
    prices = prices * np.exp(step * np.maximum(error, error / 2))
    least = max(_LEAST_PRICE * scale.route_j, scale.hover_j)
    return np.clip(prices, _by_row(least, for_hovers=0.01 * scale.hover_j), _HIGHEST_PRICE * scale.hover_j)


def bounded(prices: Floats, annealer: Annealer, scale: Scale, progress: float, fleet_is_cut: bool) -> Floats:
    """Keep the prices where they can do good."""
    if progress > URGENT_FROM:
        # In the end even a small excess must outweigh a further sortie.
        least = _HIGH_PRICE * _URGENCY ** ((progress - URGENT_FROM) / (1 - URGENT_FROM)) * scale.route_j
        return np.maximum(prices, _by_row(least if annealer.best_energy == math.inf else 0.0, for_hovers=0.0))
    most = np.full(len(prices), math.inf)
    if fleet_is_cut:
        # It is overloaded for a while, and too high a price would wreck its routes meanwhile.
        most[:OF_A_ROUTE] = _HIGH_PRICE * scale.route_j
    if annealer.totals.broken.any() and not annealer.traits.has_optional_users:
        # Only cooling can make up for a shortage, and a high price would freeze the plan first.
        most[annealer.shortages()] = _MILD_PRICE * scale.route_j
    return np.minimum(prices, most)


def hovering_price(p: Physics, scale: Scale, prices: Floats, is_broken: Flags) -> float:
    """What a second of hovering costs where these limits of a sortie are broken. Above the hover power, it makes
    users who control their power send faster."""
    penalties = (prices / units(p, scale))[:VIOLATION] * limits.usage(p, stay_s=1.0)
    return float(hovering_j(p, 1.0) + penalties[is_broken].sum())


def _by_row(for_sorties: float, for_hovers: float) -> Floats:
    return np.array([for_sorties] * OF_A_SORTIE + [for_hovers], float)
