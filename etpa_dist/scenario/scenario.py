"""A scenario: the users, the site, the UAVs, the radio, and how to search."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic_core import to_json

from etpa_dist.arrays import Floats
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scenario.tables import Fleet, Objective, Radio, Site, Uav
from etpa_dist.scenario.terrain import Terrain

_KEYS_ADDED_BY_FORMAT = {
    2: {
        "site": ("wind_mps", "depots", "margin_m"),
        "uav": (
            *("accel_mps2", "settle_s", "climb_mps", "descent_mps", "climb_j_per_m", "drag_area_m2"),
            *("min_height_m", "max_height_m"),
        ),
        "fleet": ("aircraft", "swap_s", "deadline_s", "separation_m", "separation_s"),
        "objective": ("minimise", "skip_cost_j"),
    },
    3: {
        "uav": ("lag_s", "leg_climb_mps", "leg_descent_mps", "reserve", "max_range_m"),
        "fleet": ("drift",),
        "radio": ("sharing", "connect_s", "rates", "line_of_sight", "in_flight"),
        "objective": ("function",),
        "search": ("params",),
    },
}
"""Each is `None` unless it is set, so that a scenario without it is stored as an earlier release stored it."""


@dataclass(frozen=True, eq=False)
class Users:
    """One row a user. NaN in `megacycles`, `reach_m` or `skip_cost_j` stands for the scenario's own value."""

    ids: Sequence[str]
    xy_m: Floats
    data_mbit: Floats
    megacycles: Floats | None = None
    reach_m: Floats | None = None
    latlon: Floats | None = None
    skip_cost_j: Floats | None = None
    own_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The other columns of the users' file, as text. No plan depends on them."""

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario with every value spelled out."""

    name: str
    users: Users
    cycles_per_bit: float
    site: Site
    uav: Uav
    radio: Radio
    objective: Objective
    search: SearchSettings = field(default_factory=SearchSettings)
    projection: str | None = None
    """The PROJ definition of the metres, where positions are tied to the Earth."""
    notes: tuple[str, ...] = ()
    """Assumptions made for the user while reading."""
    fleet: Fleet = field(default_factory=Fleet)
    terrain: Terrain | None = None
    preset_keys: frozenset[str] = frozenset()
    """The dotted keys whose values are its preset's, since the user has not set them."""
    source: Mapping[str, Any] = field(default_factory=dict)
    """The preset, and the keys that drew or read the users. The plain form has no need of them, but MLflow has."""

    @property
    def has_site(self) -> bool:
        """Whether zones, a boundary or terrain shape its routes."""
        return bool(self.site.no_fly_m or self.site.boundary_m or self.terrain)

    @property
    def has_optional_users(self) -> bool:
        return self.objective.skip_cost_j is not None or self.users.skip_cost_j is not None

    @property
    def needs_schedule(self) -> bool:
        """Otherwise every sortie has its own aircraft, and all take off at once."""
        counts_aircraft = any(depot.aircraft for depot in self.site.all_depots)
        return self.fleet != Fleet(drift=self.fleet.drift) or counts_aircraft or self.objective.minimise == "time"


def tables_of(scenario: Scenario, **options: Any) -> dict[str, Any]:
    """The settings as plain values, table by table. `options` are those of Pydantic's `model_dump`.

    Rings and terrain are too long to show, and a digest stands for each.
    """
    names = ("site", "uav", "fleet", "radio", "objective", "search")
    tables = {name: getattr(scenario, name).model_dump(mode="json", **options) for name in names}
    if not tables["fleet"]:  # earlier releases refuse even an empty table, and studies name their runs by these
        del tables["fleet"]
    return tables | {"site": tables["site"] | _site_digests(scenario)}


def _site_digests(scenario: Scenario) -> dict[str, str]:
    rings = {key: getattr(scenario.site, key) for key in ("no_fly_m", "boundary_m")}
    digests = {key: hashlib.sha256(to_json(value)).hexdigest() for key, value in rings.items() if value}
    digests |= {"terrain": scenario.terrain.digest} if scenario.terrain else {}
    return {key: f"sha256:{digest[:16]}" for key, digest in digests.items()}


def keys_since_format_1(scenario: Scenario) -> dict[str, Any]:
    """Those that the scenario sets. A release that reads only format 1 would misprice its plans."""
    keys = {key: value for version in _KEYS_ADDED_BY_FORMAT for key, value in _keys_of(scenario, version).items()}
    return keys | {f"site.{key}": digest for key, digest in _site_digests(scenario).items()}


def format_of(scenario: Scenario) -> int:
    """The oldest format that holds the scenario and its plans."""
    least = 2 if scenario.has_site or scenario.users.skip_cost_j is not None else 1
    return max([least, *(version for version in _KEYS_ADDED_BY_FORMAT if _keys_of(scenario, version))])


def as_in_format(scenario: Scenario, version: int) -> Scenario:
    """As the release of that format read it: without the keys that its preset has gained since."""
    gained = {key for later in _KEYS_ADDED_BY_FORMAT if later > version for key in _keys_of(scenario, later)}
    for key in gained & scenario.preset_keys:
        table, name = key.split(".")
        scenario = replace(scenario, **{table: getattr(scenario, table).model_copy(update={name: None})})
    return scenario


def _keys_of(scenario: Scenario, version: int) -> dict[str, Any]:
    return {
        f"{table}.{name}": getattr(scenario, table).model_dump(mode="json", include={name})[name]
        for table, names in _KEYS_ADDED_BY_FORMAT[version].items()
        for name in names
        if getattr(getattr(scenario, table), name) is not None
    }
