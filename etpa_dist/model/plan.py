"""What a search decides (a layout), and the plan that follows from it."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints

UNSERVED = -1


class _Unpacked(NamedTuple):
    """The part of a layout that programs unpack."""

    hover_xy: Floats
    route_start: Ints
    """Route r holds the hovers `route_start[r]:route_start[r + 1]`."""
    hover_of: Ints
    """`UNSERVED` for a user who is skipped or in a pass, or in a layout that is yet to be repaired."""


class Layout(_Unpacked):
    """Hovers in flying order, route after route, and the hover of each user."""

    crew: Ints | None = None
    """Each hover's vehicle, as `routes/vehicles.py` numbers them. `None` stands for all 0. It is not in the tuple."""
    z_m: Floats | None = None
    """Each hover's height, where there are zones or terrain and it has its waypoints. Its legs are then straight.

    Without it, as in a search, each hop stands for the way around the zones and over the ground.
    """

    def __new__(
        cls, hover_xy: Floats, route_start: Ints, hover_of: Ints, crew: Ints | None = None, z_m: Floats | None = None
    ) -> Self:
        layout = super().__new__(cls, hover_xy, route_start, hover_of)
        layout.crew, layout.z_m = crew, z_m
        return layout

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        fields: dict[str, Any] = {**self._asdict(), "crew": self.crew, "z_m": self.z_m, **changes}
        return type(self)(**fields)

    def taking(self, hovers: np.ndarray, route_start: Ints, hover_of: Ints) -> "Layout":
        """A layout of these hovers, by index or by mask."""
        beside = (None if values is None else values[hovers] for values in (self.crew, self.z_m))
        return Layout(self.hover_xy[hovers], route_start, hover_of, *beside)

    @property
    def routes(self) -> int:
        return len(self.route_start) - 1

    @property
    def route_of(self) -> Ints:
        """The route of each hover."""
        return np.repeat(np.arange(self.routes), np.diff(self.route_start))

    def writable(self) -> "Layout":
        """A copy of a layout that came through Ray or Arrow, in the one array type that kernels are compiled for."""
        xy = np.array(self.hover_xy, dtype=np.float64, order="C").reshape(-1, 2)
        crew = None if self.crew is None else np.array(self.crew, dtype=np.int64)
        route_start, hover_of = np.array(self.route_start, dtype=np.int64), np.array(self.hover_of, dtype=np.int64)
        return Layout(xy, route_start, hover_of, crew, self.z_m)


class Passes(NamedTuple):
    """The users who are served in flight, a row each. Metres count along a route's track on the map, from its depot."""

    user: Ints
    route: Ints
    from_m: Floats
    to_m: Floats

    def taking(self, rows: np.ndarray | slice) -> "Passes":
        return Passes._make(column[rows] for column in self)

    def in_order(self) -> "Passes":
        """As they are flown, route after route."""
        return self.taking(np.lexsort((self.from_m, self.route)))


NO_PASSES = Passes(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


class Energy(NamedTuple):
    """Joules, by part."""

    flight: float
    hover: float
    fixed: float
    users: float

    @property
    def total(self) -> float:
        return self.flight + self.hover + self.fixed + self.users

    @property
    def variable(self) -> float:
        return self.flight + self.hover + self.users

    def as_dict(self) -> dict[str, float]:
        return {"total": self.total, **self._asdict()}


@dataclass(frozen=True, eq=False)
class Schedule:
    """By route: which aircraft flies it, and when. Times count from the first take-off."""

    aircraft: tuple[str, ...]
    start_s: Floats
    end_s: Floats

    @property
    def completion_s(self) -> float:
        return float(self.end_s.max(initial=0.0))

    def launch_order(self) -> list[int]:
        return np.lexsort((self.end_s, self.start_s)).tolist()

    def days(self) -> dict[str, list[int]]:
        """Each aircraft's routes, in the order in which they take off."""
        days: dict[str, list[int]] = {}
        for route in self.launch_order():
            days.setdefault(self.aircraft[route], []).append(route)
        return days


@dataclass(frozen=True, eq=False)
class Plan:
    """A layout with each hover's duration, and each user's power and CPU share in the scenario's order."""

    layout: Layout
    duration_s: Floats
    tx_power_w: Floats
    cpu_ghz: Floats
    energy_j: Energy
    schedule: Schedule | None = None
    """Where the scenario needs one."""
    skipped_j: float = 0.0
    """What the users that it leaves out cost. It is not part of the energy."""
    passes: Passes = NO_PASSES
    """In flying order. Their users have no hover."""

    @property
    def route_of_users(self) -> Ints:
        """`UNSERVED` for one who is skipped."""
        routes = np.append(self.layout.route_of, UNSERVED)[self.layout.hover_of]
        routes[self.passes.user] = self.passes.route
        return routes

    @property
    def is_skipped(self) -> Flags:
        return self.route_of_users == UNSERVED

    @property
    def cost_j(self) -> float:
        """What the search minimises, unless that is time."""
        return self.energy_j.total + self.skipped_j
