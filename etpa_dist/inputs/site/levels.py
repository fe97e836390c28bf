"""A zone's lower and upper limit, from its properties. A limit that is in doubt is `None`, and the zone then counts."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from typing import Any, NamedTuple

from etpa_dist.inputs.site.units import FOOT_M, METRES_PER, unit_m
from etpa_dist.inputs.tables.headers import vocabulary, words


class Datum(Enum):
    GROUND = "above the ground"
    SEA = "above the sea"
    PRESSURE = "by standard pressure"


class Level(NamedTuple):
    metres: float
    datum: Datum

    def __str__(self) -> str:
        return f"{self.metres:,.0f} m {self.datum.value}"


Levels = tuple[Level | None, Level | None]

_DATUM_OF = {
    **dict.fromkeys(vocabulary("agl gnd sfc asfc ground surface"), Datum.GROUND),
    **dict.fromkeys(vocabulary("amsl msl asl alt"), Datum.SEA),
    **dict.fromkeys(vocabulary("fl std"), Datum.PRESSURE),
}
_LIMIT = re.compile(
    r"(?P<end>lower|upper|floor|ceiling)(?:limit|ceiling|altitude|alt|height|level|value|val|vertical)*"
    r"(?:(?P<about>units?|uom|ref|reference|referencedatum|datum|code)|(?P<unit>m|ft|feet|fl)?(?P<datum>agl|a?msl)?)"
)
_SHARED_UNITS = ("uomdimensions", "uom", "unit", "units")
_OPENAIP_CODES = {"unit": {"0": "m", "1": "ft", "6": "fl"}, "referenceDatum": {"0": "gnd", "1": "msl", "2": "std"}}
_FACILITY_MAP_KEYS = vocabulary("objectid globalid mapeff apt1faaid")
_DEEPEST = 3


def levels_of(facts: Mapping[str, Any]) -> Levels:
    said = defaultdict[str, list[str]](list)
    shared_unit = ""
    for key, value in _flattened(facts):
        if key in _SHARED_UNITS:
            shared_unit += f" {value}"
        elif limit := _LIMIT.fullmatch(key):
            said[limit["end"]] += [value, limit["unit"] or "", limit["datum"] or ""]
    # A ceiling with no floor is as likely the height up to which one may fly.
    lower, upper = (said["floor"], said["ceiling"]) if said["floor"] else (said["lower"], said["upper"])
    # Where no datum is named, each limit has the one that makes the zone larger.
    return _level(lower, shared_unit, Datum.SEA), _level(upper, shared_unit, Datum.GROUND)


def facility_ceiling(facts: Mapping[str, Any]) -> Level | None:
    """A cell of the FAA's facility maps gives the height up to which flights are authorised, and is a zone above it."""
    values = {"".join(words(key)): str(value) for key, value in facts.items()}
    if _FACILITY_MAP_KEYS.isdisjoint(values) or any(key.startswith(("floor", "lower")) for key in values):
        return None
    ceiling = _level([values.get("ceiling", "")], values.get("unit", ""), Datum.GROUND)
    is_in_feet = values.get("unit", "").lower() == "feet"
    return ceiling if ceiling and is_in_feet and ceiling.metres <= 400 * FOOT_M else None


def _flattened(facts: Mapping[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        key = prefix + "".join(words(name))
        if isinstance(value, str) and value.startswith(("{", "[")):  # as map programs save what is nested
            with suppress(ValueError, RecursionError):
                value = json.loads(value)
        if prefix and "referenceDatum" in facts:
            value = _OPENAIP_CODES.get(name, {}).get(str(value).removesuffix(".0"), value)
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict) and depth < _DEEPEST:
                yield from _flattened(part, key if _LIMIT.fullmatch(key) else "", depth + 1)
            elif part is not None:
                yield key, str(part)


def _level(parts: list[str], shared_unit: str, usual: Datum) -> Level | None:
    text = " ".join(parts).lower()
    numbers, said = re.findall(r"[-\d.,]*\d", text), set(re.findall(r"[^\W\d_]+", text))
    datums = {_DATUM_OF[word] for word in said & _DATUM_OF.keys()}
    if len(datums) > 1 or not said <= _DATUM_OF.keys() | METRES_PER.keys():
        return None
    if not numbers:
        return Level(0.0, Datum.GROUND) if datums == {Datum.GROUND} and usual is Datum.SEA else None
    # In 1,500 and 1.500 the mark may be decimal or not.
    if len(numbers) > 1 or not re.fullmatch(r"\d{1,9}(\.\d{1,2}|\.\d{4,})?", numbers[0]):
        return None
    unit = 100 * FOOT_M if "fl" in said else unit_m(said if said & METRES_PER.keys() else words(shared_unit))
    return None if unit is None else Level(float(numbers[0]) * unit, next(iter(datums), usual))
