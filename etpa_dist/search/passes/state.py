"""What the search for passes works on.

A route is a list of *points*, from its depot and back. A point with users is a hover, and any other is a waypoint.
The aircraft serves several users at once in *lanes*, each with an equal share of the CPU, and a lane holds passes one
after another. A user who is in no hover and no pass is *waiting*, at a price.

The arrays by route have three copies of each: the present one, the one before the move in hand, and the best. The two
rows after those hold the *drafts* of the tracks that a move proposes.
"""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics
from etpa_dist.model.site.arrays import SiteArrays
from etpa_dist.search.rng import RngState

NOW, BEFORE, BEST, DRAFTS = range(4)
WAITING, IN_A_PASS = -1, -2
"""The place of a user who is not at a hover. Otherwise it is that hover's `name`."""
NONE = -1

USER = np.dtype(
    [
        *((name, float) for name in ("x", "y", "z", "reach_m", "bits", "work_s")),
        ("pass_reach_m", float),  # no further than the table of rates goes
        ("least_j", float),  # what it spends when the aircraft is overhead
        ("waiting_j", float),
        ("is_optional", np.int64),
    ]
)
POINT = np.dtype(
    [
        *((name, float) for name in ("x", "y", "z", "along_m")),
        *((name, float) for name in ("stay_s", "users_j", "bits")),
        ("old_m", float),  # in a draft, where it was on the track of `old_route`
        *((name, np.int32) for name in ("name", "users", "old_route")),
        ("is_open", np.bool_),  # it stops for users, though it may have none yet
        ("is_changed", np.bool_),
        ("inherits", np.bool_),  # the leg to it takes over the passes between the two `old_m`
    ],
    align=True,
)
PASS = np.dtype(
    [
        *((name, float) for name in ("from_m", "to_m")),
        *((name, np.float32) for name in ("early_m", "late_m")),  # about how far it could slide
        ("user", np.int32),
        ("is_stale", np.int32),  # it must be fitted to the track again
    ]
)
ROUTE = np.dtype(
    [
        ("points", np.int64),
        *((name, float) for name in ("drain_j", "seconds", "hover_bits", "hover_users_j")),
        *((name, float) for name in ("pass_bits", "pass_users_j")),
        ("most_s", float),  # its share of its aircraft's day
    ]
)
DIALS = np.dtype(
    [
        *((name, float) for name in ("temperature_j", "excess_j", "makespan_w", "step_m", "rates_per_m")),
        *((name, float) for name in ("steepest", "cost_j", "best_j")),
        *((name, float) for name in ("west", "south", "east", "north")),  # around what the move in hand has changed
        *((name, np.int64) for name in ("routes", "names")),
    ]
)


class Work(NamedTuple):
    p: Physics
    dials: np.record
    site: SiteArrays
    rng: RngState
    rates: Floats
    """Bits a metre of track, by the distance in space. It is empty where the height matters too."""
    users: np.recarray
    places: np.ndarray
    """By copy and user."""
    routes: np.recarray
    points: np.recarray
    passes: np.recarray
    """By route, lane and order."""
    counts: Ints
    """Of the passes, by route and lane."""
    is_touched: np.ndarray
    """By route: the move in hand has saved it."""
    loose: Ints
    keys: Floats
    """The users whom a move tries to serve, and their order."""
    tasks: np.recarray


@inlined
def row_of(w: Work, copy: int, route: int) -> int:
    return copy * w.dials.routes + route


@inlined
def lanes_of(w: Work) -> int:
    return w.counts.shape[1]


@inner
def copy_route(w: Work, source: int, target: int) -> None:
    w.routes[target] = w.routes[source]
    for k in range(w.routes[source].points):
        w.points[target, k] = w.points[source, k]
    for lane in range(lanes_of(w)):
        w.counts[target, lane] = w.counts[source, lane]
        for i in range(w.counts[source, lane]):
            w.passes[target, lane, i] = w.passes[source, lane, i]


@inner
def copy_places(w: Work, source: int, target: int) -> None:
    for u in range(len(w.users)):
        w.places[target, u] = w.places[source, u]


@inlined
def touch(w: Work, r: int) -> None:
    """Call it before a route is edited, so that the move can be undone."""
    if not w.is_touched[r]:
        w.is_touched[r] = True
        copy_route(w, r, row_of(w, BEFORE, r))


@inlined
def mark(w: Work, x: float, y: float) -> None:
    """Note a place that the move in hand has changed."""
    dials = w.dials
    dials.west, dials.east = min(dials.west, x), max(dials.east, x)
    dials.south, dials.north = min(dials.south, y), max(dials.north, y)


@inlined
def is_near_marks(w: Work, user: np.record) -> bool:
    dials, reach_m = w.dials, user.pass_reach_m
    is_across = dials.west - reach_m <= user.x <= dials.east + reach_m
    return is_across and dials.south - reach_m <= user.y <= dials.north + reach_m
