"""How far a zone reaches around a point or a line, from its properties."""

import re
from collections.abc import Mapping
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.site.units import METRES_PER, unit_m
from etpa_dist.inputs.tables.headers import vocabulary, words

_RADIUS = vocabulary("radius radii rad rayon raggio straal buffer buff puffer")
_DIAMETER = vocabulary("diameter diam durchmesser")
_UNIT = vocabulary("unit units uni un uom einheit")
_PLAIN = vocabulary("in zone circle dist distance size value")
_JOINED_UNIT = re.compile(r"(?i)^(radius|buffer|diameter)(?=(k?m|nmi?|mi|ft|units?|met(er|re)s)$)")
_LENGTH = re.compile(r"([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)\s*(\D*)")
_LARGEST_M = 1e7
_LEAST_LIKELY_M = 10.0


def radius_of(facts: Mapping[str, Any], doubts: list[str]) -> float:
    """In metres: the largest, if there are several, and 0 if there is none."""
    given = {name: str(value).strip() for name, value in facts.items() if value is not None and str(value).strip()}
    said = {name: set(words(_JOINED_UNIT.sub(r"\1 ", name))) for name in given}
    lengths = [name for name in given if said[name] & (_RADIUS | _DIAMETER)]
    own_unit = " ".join(given[name] for name in lengths if said[name] & _UNIT)
    shared_unit = " ".join(given[name] for name in given if said[name] and said[name] <= _UNIT)
    radii = [0.0]
    for name in (name for name in lengths if not said[name] & _UNIT):
        rest = said[name] - _RADIUS - _DIAMETER - _PLAIN
        if not (length := _LENGTH.fullmatch(given[name])):
            if "radius" in said[name] and rest <= METRES_PER.keys():
                raise InputError(f"its {name:.40} is {given[name]!r:.40}, but should be a length, such as 400 m")
            continue  # such as buffer_type. With no other radius, the point is warned of
        stated = length[2] or (" ".join(rest) if unit_m(rest) else own_unit)
        if stated and unit_m(words(stated)) is None:
            raise InputError(f"the unit {stated!r:.40} of its {name:.40} is not known: give m, km, ft, mi or NM")
        # A unit that does not say what it is of may be that of the heights, so it never makes a zone smaller.
        unit = unit_m(words(stated)) or max(1.0, unit_m(words(shared_unit)) or 1.0)
        metres = checked_radius(_number(length[1]) * unit, given[name], least_m=0.0)
        if metres and not stated and unit == 1 and (rest or shared_unit or metres < _LEAST_LIKELY_M):
            doubts.append(f"has the {name:.40} {given[name]:.40}, which was read as metres. Add its unit, as in 2 km")
        radii.append(metres / 2 if said[name] & _DIAMETER else metres)
    return max(radii)


def has_buffer(facts: Mapping[str, Any]) -> bool:
    return any("buffer" in words(name) and re.search("[1-9]", str(value)) for name, value in facts.items())


def checked_radius(metres: float, written: object, least_m: float = 1e-9) -> float:
    if not least_m <= metres < _LARGEST_M:
        raise InputError(f"its radius is {written!r:.40}, but should be a length above 0")
    return metres


def _number(text: str) -> float:
    """A comma before three digits marks thousands, which makes the larger zone."""
    text = re.sub(r"(?<=\d)[' ]|(?<!^0),(?=\d{3}\b)", "", text).replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return float("nan")
