"""The prices of broken limits. They are steered so that a few break while the plan is hot, and none at the end."""

import math
from typing import NamedTuple

from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.scale import Scale
from etpa_dist.search.memetic.tuning import STRICT_FROM, URGENT_FROM

_AGILITY = 60.0
"""A price can change by this power of e over a whole anneal."""
_MILD_PRICE, _HIGH_PRICE = 0.7, 5.0
"""Of an overload by a whole battery, in the energies of a route."""
_HIGHEST_PRICE = 1e9
"""In the energies of a hover."""


class Penalties(NamedTuple):
    overload_price: float
    """Of a route that passes its limit by a whole battery or storage."""
    fault_price: float
    late_price: float = 1.0
    """Of a second past the deadline."""


def first_penalties(scale: Scale) -> Penalties:
    return Penalties(overload_price=2 * scale.route_j, fault_price=0.5 * scale.hover_j, late_price=scale.second_j)


def steered(penalties: Penalties, annealer: Annealer, scale: Scale, since: float, progress: float) -> Penalties:
    """Raise or lower each price, by how many limits were broken in the annealer's last run."""
    step = min(_AGILITY * max(progress - since, 0.0), 1.0)
    lenience = min(max((STRICT_FROM - progress) / annealer.recipe.tightening, 0.0), 1.0)
    # Less than one broken limit at a time means that the plan is feasible now and then.
    always_tolerated = 0.6 if progress < 0.95 else 0.2
    meter, totals = annealer.meter, annealer.totals

    def steer(price: float, broken_sum: float, count: int, floor: float) -> float:
        tolerated = max(annealer.recipe.tolerated * count * lenience, always_tolerated)
        error = min(broken_sum / max(meter.moves, 1) / tolerated - 1, 1.0)
        factor = math.exp(step * (error if error > 0 else error / 2))
        return min(max(price * factor, floor), _HIGHEST_PRICE * scale.hover_j)

    return Penalties(
        steer(penalties.overload_price, meter.overloaded_sum, totals.flying, floor=scale.hover_j),
        steer(penalties.fault_price, meter.violating_sum, totals.hovers, floor=0.01 * scale.hover_j),
        steer(penalties.late_price, meter.late_sum, totals.flying, floor=scale.hover_j / scale.route_s),
    )


def bounded(penalties: Penalties, annealer: Annealer, scale: Scale, progress: float, fleet_is_cut: bool) -> Penalties:
    """Keep the prices of an overload and of lateness where they can do good."""
    price, late_price, totals = penalties.overload_price, penalties.late_price, annealer.totals
    can_skip = annealer.traits.has_optional_users
    has_no_spare_uav = totals.flying >= annealer.dials.max_flying
    if progress > URGENT_FROM:
        if annealer.best_energy == math.inf:
            price, late_price = max(price, _HIGH_PRICE * scale.route_j), max(late_price, _HIGH_PRICE * scale.second_j)
        return penalties._replace(overload_price=price, late_price=late_price)
    if totals.late and not can_skip and annealer.quotas.are_short_of_time():
        late_price = min(late_price, _MILD_PRICE * scale.second_j)
    if totals.overloaded and has_no_spare_uav and not can_skip and annealer.spare_drain() < 0:
        # Only cooling can make these loads fit, and a high price would freeze the plan first.
        price = min(price, _MILD_PRICE * scale.route_j)
    elif fleet_is_cut:
        # It is overloaded for a while, and too high a price would wreck its routes meanwhile.
        price = min(price, _HIGH_PRICE * scale.route_j)
    return penalties._replace(overload_price=price, late_price=late_price)
