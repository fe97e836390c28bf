"""The plan under work, as linked records.

Route r runs from hover 2r to hover 2r + 1. Those two are ends: they serve nobody and never move. Both are the depot,
unless the route is a fragment of a longer one that lies partly in another island's region.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inlined
from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics
from etpa_dist.search.rng import RngState

NONE = -1
FOREIGN = -2
"""The hover of a user in another region, who must not be drawn to a hover of this one."""


def _record(floats: str, integers: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in floats.split()] + [(name, np.int64) for name in integers.split()])


# `heat` scales the temperature of the moves around a user.
# Under nearest association, `ground` is the distance to the user's hover, and `fence` the most that it may become.
USER = _record("x y reach bits work_s heat ground fence", "hover prev next stamp")
# `service` is the hover's and its users' energy, and `drain` the part of it that the battery gives.
# `fault` measures by how much the hover is too full, too long or out of reach.
HOVER = _record("x y bits drain service fault", "prev next route first users stamp changed")
ROUTE = _record("drain bits max_drain max_bits fixed_j", "hovers whole stamp")
TOTALS = _record("energy fault", "faulty overloaded flying hovers free spare")
# A box of the users' k-d tree. None of its users is farther than `ground` from its hover.
BOX = _record("min_x min_y max_x max_y ground", "first last")
CONTROL = _record(
    "temperature overload_price fault_price second_price length_scale octaves polish_gain table_per_m best_energy",
    "max_flying timeless movable sharing stretched fresh stamp mark edited_users edited_hovers edited_routes pooled "
    "slots_used moves effort cursor saved_at overloaded_sum faulty_sum",
)


class Journal(NamedTuple):
    """Records as they were before the move under way, and their indices."""

    users: np.recarray
    hovers: np.recarray
    routes: np.recarray
    user_index: Ints
    hover_index: Ints
    route_index: Ints


class Work(NamedTuple):
    p: Physics
    control: np.record
    totals: np.recarray
    """Now, and before the move under way."""
    users: np.recarray
    hovers: np.recarray
    routes: np.recarray
    journal: Journal
    near: np.ndarray
    """Each user's nearest users."""
    alike: np.ndarray
    """Each user's nearest users when a difference in data counts as distance."""
    boxes: np.recarray
    link_table: Floats
    """Over ground distance: seconds a bit at full power, or under power control the inverse of the SNR a watt."""
    mix: Floats
    """The cumulative probabilities of the moves."""
    focus: Ints
    """The users around which moves are tried."""
    rng: RngState
    tasks: np.recarray
    pool: Ints
    keys: Floats
    candidates: Ints
    seen: Ints
    best: Layout


@inlined
def is_end(w: Work, h: int) -> bool:
    return h < 2 * len(w.routes)


@inlined
def neighbour(lists: np.ndarray, u: int, rank: int) -> int:
    # The lists hold 32-bit integers, for which every callee would be compiled a second time.
    return np.int64(lists[u, rank])  # type: ignore[return-value]


@inlined
def norm(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@inlined
def leg(w: Work, a: int, b: int) -> float:
    return norm(w.hovers[a].x - w.hovers[b].x, w.hovers[a].y - w.hovers[b].y)


@inlined
def via(w: Work, a: int, x: float, y: float, b: int) -> float:
    """The length of the way from hover a to hover b through a point."""
    return norm(w.hovers[a].x - x, w.hovers[a].y - y) + norm(w.hovers[b].x - x, w.hovers[b].y - y)
