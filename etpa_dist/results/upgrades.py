"""Read the state in the checkpoints of earlier releases."""

from dataclasses import replace

import numpy as np

from etpa_dist.islands.state import State
from etpa_dist.search.island import Arrays

_MAKESPAN_WEIGHT_OF_FORMAT_2 = 10.0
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


def upgraded(state: State, stored_format: int, minimises_time: bool) -> State:
    def upgrade(arrays: Arrays | None) -> Arrays | None:
        if arrays is not None and stored_format == 1:
            arrays = _named(arrays)
        if arrays is not None and stored_format <= 2:
            arrays = _with_prices(arrays, minimises_time)
        return arrays

    return replace(state, islands=[upgrade(island) for island in state.islands], dealer=upgrade(state.dealer))


def _with_prices(arrays: Arrays, minimises_time: bool) -> Arrays:
    """Format 2 had one price for battery and storage, priced lateness by the second, and left time out of the scale."""
    arrays = dict(arrays)
    for name in ("cooling", "trial_cooling"):
        if f"{name}.penalties.overload_price" not in arrays:
            continue
        overload, violation = (arrays.pop(f"{name}.penalties.{kind}_price") for kind in ("overload", "fault"))
        late = arrays.pop(f"{name}.penalties.late_price", 1.0) * arrays.get(f"{name}.scale.route_s", 1.0)
        arrays[f"{name}.prices"] = np.array([overload, overload, overload, late, violation])
        arrays[f"{name}.scale.worth"] = arrays.pop(f"{name}.scale.stakes", np.array(1.0))
        arrays[f"{name}.minimises_time"] = np.array(minimises_time)
        for field in ("hover_j", "route_j", "worth") if minimises_time else ():
            arrays[f"{name}.scale.{field}"] = arrays[f"{name}.scale.{field}"] * _MAKESPAN_WEIGHT_OF_FORMAT_2
    return arrays


def _named(arrays: Arrays) -> Arrays:
    """Format 1 held several numbers in one array, by position."""
    named = {key: array for key, array in arrays.items() if key not in _NAMES}
    for key in _NAMES.keys() & arrays.keys():
        # An array may lack its last fields, which then keep their defaults.
        named |= {name: np.array(value) for name, value in zip(_NAMES[key], arrays[key], strict=False)}
    return named
