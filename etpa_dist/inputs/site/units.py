"""Units of length, as files of zones and of heights spell them."""

from collections.abc import Iterable

FOOT_M = 0.3048
NAUTICAL_MILE_M = 1852.0
_US_FOOT_M = 1200 / 3937
_METRE = ("metre", "metres", "meter", "meters", "metro", "metros", "metri")
_SPELLINGS = {
    **{
        metres: (symbol, *(prefix + word for word in _METRE))
        for metres, symbol, prefix in ((1e-3, "mm", "milli"), (1e-2, "cm", "centi"), (0.1, "dm", "deci"))
    },
    1.0: ("m", "mtr", "masl", "mamsl", *_METRE),
    1000.0: ("km", "kms", *(f"kilo{word}" for word in _METRE)),
    FOOT_M: ("ft", "foot", "feet"),
    _US_FOOT_M: ("ftus", "usft"),
    0.9144: ("yd", "yard", "yards"),
    1609.344: ("mi", "sm", "mile", "miles"),
    NAUTICAL_MILE_M: ("nm", "nmi", "nautical"),
}
METRES_PER = {word: metres for metres, spellings in _SPELLINGS.items() for word in spellings}


def unit_m(said: Iterable[str]) -> float | None:
    """The one unit that these lower-case words name, in metres."""
    said = set(said)
    units = {METRES_PER[word] for word in said if word in METRES_PER}
    if "nautical" in said:
        units.discard(METRES_PER["mile"])
    if FOOT_M in units and "us" in said:
        units = units - {FOOT_M} | {_US_FOOT_M}
    return units.pop() if len(units) == 1 else None
