"""Read the state in a checkpoint of format 1, which held several numbers in one array, by position."""

from dataclasses import replace

import numpy as np

from etpa_dist.islands.state import State
from etpa_dist.search.island import Arrays

_COOLING = (
    *("scale.hover_j", "scale.route_j", "scale.step_m", "temperature.hot", "temperature.cold", "second_price"),
    *("penalties.overload_price", "penalties.fault_price", "progress", "fleet.uavs", "fleet.until"),
    *("temperature.quench_until", "temperature.heat_capacity"),
)
_NAMES = {
    "cooling": [f"cooling.{name}" for name in _COOLING],
    "trial_cooling": [f"trial_cooling.{name}" for name in _COOLING],
    "trial_budget": [
        *("trial_terms.effort", "trial_terms.began_at", "trial_terms.ends_at", "trial_terms.parent_j"),
        *("trial_spent", "trial_terms.at_full_power"),
    ],
    "counts": ["evaluations", "founders"],
    "members": ["members"],
    "progress": ["evaluations", "founding", "repairing", "failures"],
}


def from_format_1(state: State) -> State:
    return replace(state, islands=[_named(island) for island in state.islands], dealer=_named(state.dealer))


def _named(arrays: Arrays | None) -> Arrays | None:
    if arrays is None:
        return None
    named = {key: array for key, array in arrays.items() if key not in _NAMES}
    for key in _NAMES.keys() & arrays.keys():
        # An array may lack its last fields, which then keep their defaults.
        named |= {name: np.array(value) for name, value in zip(_NAMES[key], arrays[key], strict=False)}
    return named
