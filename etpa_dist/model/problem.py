"""A scenario as kernels take it: numbers in SI units, with infinity for no limit."""

import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np

from etpa_dist.arrays import Floats, Ints, record_at
from etpa_dist.model.flight.aircraft import Aircraft, aircraft_of
from etpa_dist.model.site.airspace import Airspace, airspace_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.tables import MAX_RATE_ROWS
from etpa_dist.scenario.terrain import Terrain

MIN_HOVER_SPACING_M = 1e-3
MIN_POWER_SHARE = 1e-3
UNLIMITED = 2**30

# Al-Hourani, Kandeepan and Lardner (2014): a, b, and the extra loss in dB with and without line of sight.
ENVIRONMENTS = {
    "free-space": (0.0, 0.0, 0.0, 0.0),
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}

PHYSICS = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("depot_x", "depot_y", "min_x", "min_y", "max_x", "max_y"),
            *("altitude_m", *Aircraft._fields, "hover_w", "fixed_j", "cpu_hz"),
            *("max_hover_s", "hold_step_s", "max_leg_m", "battery_j", "storage_bits", "max_range_m"),
            *("sight_a", "sight_b", "clear_db", "blocked_db", "bandwidth_hz", "gain_over_noise"),
            *("min_power_w", "max_power_w", "user_weight", "connect_s"),
            *("swap_s", "deadline_s", "separation_m", "separation_s", "drift", "forgone_j"),
            *("reserve", "min_height_m", "max_height_m"),
        )
    ]
    + [(name, np.int64) for name in ("max_users", "max_routes", "rate_rows")]
    + [(name, np.bool_) for name in ("nearest", "power_control", "minimises_time", "has_site", "has_terrain")]
    + [(name, np.bool_) for name in ("turns", "line_of_sight", "in_flight", "cuts_legs")]
    + [(name, np.float64, MAX_RATE_ROWS) for name in ("rate_m", "rate_bps")],
    align=True,
)
"""Every scalar of a problem. It is one record, so kernels pass it as one pointer. `hold_step_s` is 0 where unset.

`depot_x` and `depot_y` are the first depot, for code that is given only one: see `Problem.at_depot`.
`forgone_j` is the cost of skipping users who have been left out of the problem.
The first `rate_rows` of `rate_m` and `rate_bps` are `radio.rates`.
"""

DEPOT = np.dtype((np.record, [("x", np.float64), ("y", np.float64), ("max_routes", np.int64), ("aircraft", np.int64)]))

Physics = np.record


class ProblemArrays(NamedTuple):
    xy: Floats
    bits: Floats
    work_s: Floats
    """The time that each task takes with the whole CPU."""
    reach: Floats
    skip_j: Floats
    """What it costs to leave each user out. Infinity for one who must be served."""
    depots: np.ndarray
    """`DEPOT` records."""
    scalars: np.recarray
    """One `PHYSICS` record. Kernels read `scalars[0]`, and Python reads `physics`."""


class Problem(ProblemArrays):
    airspace: Airspace | None = None
    """The zones and the terrain. It is not part of the tuple, so kernels do not see it."""

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        airspace = changes.pop("airspace", self.airspace)
        problem = super()._replace(**changes)
        problem.airspace = airspace
        return problem

    @property
    def terrain(self) -> Terrain | None:
        return self.airspace.terrain if self.airspace else None

    def __getstate__(self) -> dict[str, Any]:
        return {"airspace": self.airspace}  # without `physics`, which must stay a view of `scalars`

    @functools.cached_property
    def physics(self) -> Physics:
        return record_at(self.scalars, 0)

    @property
    def size(self) -> int:
        return len(self.bits)

    @property
    def depot(self) -> Floats:
        """The first, or the only one."""
        return self.depot_xy[0]

    @property
    def depot_xy(self) -> Floats:
        return np.column_stack((self.depots["x"], self.depots["y"]))

    @property
    def is_timed(self) -> bool:
        """Whether a plan is judged by its schedule too."""
        return bool(self.physics.minimises_time or self.physics.deadline_s < math.inf)

    @property
    def has_range(self) -> bool:
        return bool(self.physics.max_range_m < math.inf)

    @property
    def has_vehicles(self) -> bool:
        """Whether the search chooses who flies each route: see `routes/vehicles.py`."""
        return len(self.depots) > 1 or self.is_timed

    @property
    def has_optional_users(self) -> bool:
        return bool(self.skip_j.min(initial=math.inf) < math.inf)

    def subset(self, users: Ints) -> "Problem":
        columns = (self.xy, self.bits, self.work_s, self.reach, self.skip_j)
        xy, bits, work_s, reach, skip_j = (column[users] for column in columns)
        return self._replace(xy=xy, bits=bits, work_s=work_s, reach=reach, skip_j=skip_j, scalars=self.scalars.copy())

    def at_depot(self, depot: int) -> "Problem":
        """With only this one of the depots."""
        problem = self._replace(depots=self.depots[depot : depot + 1], scalars=self.scalars.copy())
        problem.physics.depot_x, problem.physics.depot_y = problem.depot
        return problem

    def at_full_power(self) -> "Problem":
        if not self.physics.power_control:
            return self
        problem = self._replace(scalars=self.scalars.copy())
        problem.physics.power_control = False
        return problem

    def writable(self) -> "Problem":
        """A copy of a problem that came through Ray: read-only arrays would compile every kernel again."""
        scalars = np.array(self.scalars, dtype=PHYSICS).view(np.recarray)
        return Problem._make(np.array(array) for array in self)._replace(scalars=scalars, airspace=self.airspace)


def problem_of(scenario: Scenario) -> Problem:
    users = scenario.users
    bits = np.array(users.data_mbit, dtype=np.float64) * 1e6
    cycles = _own_or(None if users.megacycles is None else users.megacycles * 1e6, bits * scenario.cycles_per_bit)
    reach = _own_or(users.reach_m, np.full(len(users), _limit(scenario.radio.reach_m)))
    xy = np.array(users.xy_m, dtype=np.float64, order="C")
    skip_j = _own_or(users.skip_cost_j, np.full(len(users), _limit(scenario.objective.skip_cost_j)))
    work_s, depots = cycles / (scenario.uav.cpu_ghz * 1e9), _depots(scenario)
    problem = Problem(xy, bits, work_s, reach, skip_j, depots, _scalars(scenario, depots))
    return problem._replace(airspace=airspace_of(scenario))


def sample_problem(users: int) -> Problem:
    """A few users with no limits, on which to compile kernels."""
    scalars = np.ones(1, PHYSICS).view(np.recarray)
    p = scalars[0]
    p.min_x = p.min_y = p.forgone_j = p.nearest = p.power_control = p.minimises_time = p.has_site = p.has_terrain = 0
    p.connect_s = p.rate_rows = p.turns = p.line_of_sight = p.in_flight = 0
    p.times_legs = p.cuts_legs = 0
    p.max_hover_s = p.max_leg_m = p.uncut_m = p.battery_j = p.storage_bits = p.max_range_m = p.deadline_s = math.inf
    p.max_users = p.max_routes = UNLIMITED
    xy = np.random.default_rng(0).random((users, 2))
    depots, endless = np.array([(p.depot_x, p.depot_y, UNLIMITED, UNLIMITED)], DEPOT), np.full(users, math.inf)
    return Problem(xy, np.ones(users), np.ones(users), endless, endless.copy(), depots, scalars)


def _depots(scenario: Scenario) -> np.ndarray:
    rows = [
        (*depot.xy_m, _count(depot.max_count), _count(depot.aircraft or scenario.fleet.aircraft))
        for depot in scenario.site.all_depots
    ]
    return np.array(rows, DEPOT)


def _scalars(scenario: Scenario, depots: np.ndarray) -> np.recarray:
    uav, radio, site, fleet = scenario.uav, scenario.radio, scenario.site, scenario.fleet
    scalars = np.zeros(1, PHYSICS).view(np.recarray)
    p = scalars[0]
    p.depot_x, p.depot_y = site.all_depots[0].xy_m
    (p.min_x, p.min_y), (p.max_x, p.max_y) = site.area_m or ((-math.inf, -math.inf), (math.inf, math.inf))
    p.altitude_m = uav.altitude_m
    for name, value in aircraft_of(uav, site.wind_mps)._asdict().items():
        p[name] = value
    p.cuts_legs = p.uncut_m < math.inf
    p.hover_w, p.fixed_j, p.cpu_hz = uav.hover_power_w, uav.fixed_cost_j, uav.cpu_ghz * 1e9
    p.max_hover_s, p.hold_step_s, p.max_leg_m = _limit(uav.max_hover_s), uav.hold_step_s or 0.0, _limit(uav.max_leg_m)
    p.battery_j, p.storage_bits = _limit(uav.usable_wh) * 3600, _limit(uav.storage_mbit) * 1e6
    p.max_range_m, p.max_users = _limit(uav.max_range_m), _count(uav.max_users_per_hover)
    p.max_routes = min(_count(uav.max_count), depots["max_routes"].sum())
    p.sight_a, p.sight_b, p.clear_db, p.blocked_db = ENVIRONMENTS[radio.environment]
    p.bandwidth_hz, p.gain_over_noise = radio.bandwidth_mhz * 1e6, radio.gain_at_1m / 10 ** (radio.noise_dbm / 10 - 3)
    p.max_power_w, p.min_power_w = radio.tx_power_w, radio.tx_power_w * (MIN_POWER_SHARE if radio.power_control else 1)
    p.user_weight = scenario.objective.user_energy_weight
    p.nearest, p.power_control = radio.association == "nearest", radio.power_control
    p.turns, p.connect_s = radio.sharing == "turns", radio.connect_s or 0.0
    p.line_of_sight, p.in_flight = bool(radio.line_of_sight), bool(radio.in_flight)
    if radio.rates:
        p.rate_rows = rows = len(radio.rates)
        p.rate_m[:rows], p.rate_bps[:rows] = (np.array(radio.rates) * (1, 1e6)).T
        p.bandwidth_hz = p.rate_bps[0]  # a rate is carried as the SNR that gives it, which this keeps at 1 or less
    p.swap_s, p.deadline_s = fleet.swap_s or 0.0, _limit(fleet.deadline_s)
    p.separation_m, p.separation_s = fleet.separation_m or 0.0, fleet.separation_s or 0.0
    p.drift, p.reserve = fleet.drift or 0.0, uav.reserve or 0.0
    p.minimises_time = scenario.objective.minimise == "time"
    p.min_height_m, p.max_height_m = uav.min_height_m or 0.0, _limit(uav.max_height_m)
    p.has_site, p.has_terrain = scenario.has_site, scenario.terrain is not None
    return scalars


def _count(value: int | None) -> int:
    return min(value or UNLIMITED, UNLIMITED)


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _own_or(own: Floats | None, default: Floats) -> Floats:
    return default if own is None else np.where(np.isnan(own), default, own)
