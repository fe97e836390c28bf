"""Colours and number formats that all figures share."""

import math

PALETTE = ("#2166ac", "#e6731a", "#1b9e77", "#c2318c", "#7b52c7", "#b8930a", "#17a2c4", "#d1352b", "#5c8a1e", "#8c564b")
INK, MUTED, GRID, TRANSIT = "#1c2430", "#5d6877", "#e8ebef", "#c3cad3"
ZONE, GROUND = "#d1352b", "#d9d2c0"
FEW_UAVS = len(PALETTE)
"""Up to here a colour names one UAV. In larger fleets the depot legs are grey, or they would hide the rest."""

_PREFIXES = ("", "k", "M", "G", "T")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def energy_unit(energy_j: float) -> tuple[float, str]:
    """The joules in the unit that suits this energy, and its symbol."""
    power = min(int(math.log10(energy_j) // 3), len(_PREFIXES) - 1) if 1 <= energy_j < math.inf else 0
    return 1000.0**power, f"{_PREFIXES[power]}J"


def joules(energy_j: float) -> str:
    scale, unit = energy_unit(energy_j)
    return f"{energy_j / scale:.5g} {unit}"
