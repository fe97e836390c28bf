"""The key that an unknown one stands for. One that only looks alike is not offered: it would change something else."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from etpa_dist.inputs.tables.headers import vocabulary

_UNITS = vocabulary(
    "m km ft s sec seconds min minutes h hours mps kmh kph mph kt knots mps2 m2 w kw mw wh kwh mah j kj hz khz mhz ghz"
    " db dbm mbit mb gb pct percent"
)
_SAME_WORDS = {
    **dict.fromkeys(("maximum", "most"), "max"),
    **dict.fromkeys(("minimum", "least"), "min"),
    **dict.fromkeys(("drones", "airframes"), "aircraft"),
    **dict.fromkeys(("number", "num", "n"), "count"),
    "acceleration": "accel",
    "alt": "altitude",
    "velocity": "speed",
    "minimize": "minimise",
}
_SAME_KEYS = {
    "fleet.aircraft": "fleet.size fleet.count fleet.uavs uav.count count_aircraft aircraft_count max_aircraft",
    "fleet.swap_s": "swap_time battery_swap turnaround",
    "search.time_limit_s": "search.time search.timeout",
    "site.depot_latlon": "depot home",
    "site.no_fly": "nofly zones no_fly_zones",
    "site.boundary": "geofence fence",
    "site.terrain": "dem dtm dsm elevation",
    "site.wind_mps": "wind_speed max_wind",
    "radio.reach_m": "radio.range",
    "radio.tx_power_w": "radio.power transmit_power",
    "uav.altitude_m": "uav.height flight_altitude flight_height",
    "uav.battery_wh": "battery_capacity",
    "uav.climb_mps": "climb_rate climb_speed",
    "uav.descent_mps": "descent_rate descent_speed",
    "uav.max_count": "sorties max_sorties max_routes",
    "uav.max_height_m": "max_altitude ceiling",
    "uav.min_height_m": "min_altitude",
    "uav.reserve": "battery_reserve",
    "uav.speed_mps": "cruise_speed flight_speed",
    "users.crs": "epsg",
}
_KEY_OF = {other: key for key, others in _SAME_KEYS.items() for other in others.split()}


def advice_on_key(key: str, known: Sequence[str]) -> str:
    """A sentence that names the key that was meant, or else those that there are."""
    table, _, name = key.rpartition(".")
    tables = {other.rpartition(".")[0] for other in known}
    table = next(iter(get_close_matches(table.lower(), tables, 1, 0.75)), "")
    stem, unit = _parts(name, {word for other in known for word in re.split(r"[._]", other)})
    siblings = [other for other in known if other.rpartition(".")[0] == table]
    alike = [other for other in (*siblings, *known) if _parts(other.rpartition(".")[2], set())[0] == stem]
    alike.sort(key=lambda other: _parts(other, set())[1] != unit)
    meant = _KEY_OF.get(f"{table}.{stem}") or _KEY_OF.get(stem) or next(iter(alike), None)
    if meant is None and table:
        return f"The keys of [{table}] are {', '.join(other.rpartition('.')[2] for other in siblings)}"
    if meant is None:
        return f"The tables are {', '.join(sorted(tables - {''}))}, and `etpa init flight` shows their keys"
    return f"Did you mean {meant}?" + (" Its unit is another." if unit not in ("", _parts(meant, set())[1]) else "")


def _parts(name: str, spellings: set[str]) -> tuple[str, str]:
    """What a name means, with slips of the finger mended, and its unit."""
    said = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", name).lower())
    unit = said.pop() if len(said) > 1 and said[-1] in _UNITS else ""
    said = [_SAME_WORDS.get(word, word) for word in said]
    if "_".join(said) not in _KEY_OF:
        said = [next(iter(get_close_matches(word, spellings, 1, 0.8)), word) for word in said]
    return "_".join(said), unit
