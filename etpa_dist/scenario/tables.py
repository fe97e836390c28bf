"""The tables of a scenario file that describe the mission. A limit of `None` is no limit."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from etpa_dist.scenario.values import Area, Count, NonNegative, Point, Positive, Table, names_a_function

USUAL_MARGIN_M = 20.0
MAX_RATE_ROWS = 1000

Ring = Annotated[tuple[Point, ...], Field(min_length=3)]


class Depot(Table):
    name: str
    xy_m: Point
    max_count: Count | None = None
    aircraft: Count | None = None


class Site(Table):
    depot_m: Point | None = None
    depots: tuple[Depot, ...] | None = None
    """In place of `depot_m`."""
    area_m: Area | None = None
    wind_mps: NonNegative | None = None
    no_fly_m: tuple[Ring, ...] | None = None
    boundary_m: Ring | None = None
    margin_m: Positive | None = None

    @property
    def clearance_m(self) -> float:
        """How far every route keeps from every ring."""
        return self.margin_m or USUAL_MARGIN_M

    @property
    def all_depots(self) -> tuple[Depot, ...]:
        """One at `depot_m` has no name."""
        if self.depots:
            return self.depots
        assert self.depot_m
        return (Depot(name="", xy_m=self.depot_m),)


class Uav(Table):
    altitude_m: Positive
    speed_mps: Positive
    flight_power_w: NonNegative
    hover_power_w: NonNegative
    fixed_cost_j: NonNegative
    cpu_ghz: Positive
    max_users_per_hover: Count | None = None
    max_hover_s: Positive | None = None
    hold_step_s: Positive | None = None
    max_leg_m: Positive | None = None
    battery_wh: Positive | None = None
    storage_mbit: Positive | None = None
    max_count: Count | None = None
    accel_mps2: Positive | None = None
    settle_s: NonNegative | None = None
    climb_mps: Positive | None = None
    descent_mps: Positive | None = None
    climb_j_per_m: NonNegative | None = None
    drag_area_m2: Positive | None = None
    min_height_m: NonNegative | None = None
    max_height_m: Positive | None = None
    lag_s: NonNegative | None = None
    leg_climb_mps: Positive | None = None
    leg_descent_mps: Positive | None = None
    reserve: Annotated[float, Field(ge=0, lt=1, strict=True)] | None = None
    max_range_m: Positive | None = None

    @property
    def usable_wh(self) -> float | None:
        """What a sortie may draw, if it is to land with its reserve."""
        return None if self.battery_wh is None else self.battery_wh * (1 - (self.reserve or 0.0))


RateRows = tuple[tuple[NonNegative, Positive], ...]


def _falling_with_distance(rates: RateRows) -> RateRows:
    if not 1 <= len(rates) <= MAX_RATE_ROWS:
        raise ValueError(f"give from 1 to {MAX_RATE_ROWS:,} rows of [metres, Mbit/s]")
    for row, (nearer, further) in enumerate(pairwise(rates), 2):
        if further[0] <= nearer[0]:
            raise ValueError(f"the metres should rise, but row {row} has {further[0]:g} after {nearer[0]:g}")
        if further[1] > nearer[1]:
            raise ValueError(
                f"the rate should not rise with distance, but row {row} has {further[1]:g} Mbit/s after {nearer[1]:g}. "
                "Where measurements differ, keep the lower"
            )
    return rates


class Radio(Table):
    association: Literal["nearest", "planned"]
    environment: Literal["free-space", "suburban", "urban", "dense-urban", "high-rise"]
    bandwidth_mhz: Positive
    noise_dbm: Annotated[float, Field(ge=-300, le=100, strict=True)]
    gain_at_1m: Positive
    tx_power_w: Positive
    power_control: Annotated[bool, Field(strict=True)] = False
    reach_m: NonNegative | None = None
    sharing: Literal["parallel", "turns"] | None = None
    connect_s: NonNegative | None = None
    rates: Annotated[RateRows, AfterValidator(_falling_with_distance)] | None = None
    line_of_sight: Annotated[bool, Field(strict=True)] | None = None
    in_flight: Annotated[bool, Field(strict=True)] | None = None


class Objective(Table):
    user_energy_weight: NonNegative
    minimise: Literal["energy", "time"] | None = None
    skip_cost_j: NonNegative | None = None
    function: str | None = None
    """A user's own function of a plan, which is minimised in place of the energy."""

    @field_validator("function")
    @classmethod
    def _names_a_function(cls, name: str | None) -> str | None:
        if name is None or names_a_function(name):
            return name
        raise ValueError('give your own function as "module:function"')


class Fleet(Table):
    aircraft: Count | None = None
    swap_s: NonNegative | None = None
    deadline_s: Positive | None = None
    separation_m: NonNegative | None = None
    separation_s: NonNegative | None = None
    drift: Annotated[float, Field(ge=0, lt=1, strict=True)] | None = None
