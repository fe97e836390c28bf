"""The plan under work, as linked records.

A route is a list of hovers between two *ends*, which serve nobody and never move. They are where its sortie takes off
and lands, unless the route is a fragment of a longer one that lies partly in another island's region.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined
from etpa_dist.model.problem import Physics
from etpa_dist.model.routes.limits import OF_A_ROUTE, OF_A_SORTIE
from etpa_dist.model.site.arrays import SiteArrays
from etpa_dist.search.rng import RngState

NONE = -1
FOREIGN = -2
"""The hover of a user in another region, who must not be drawn to a hover of this one."""
UNKNOWN = -1.0
"""The `sending_s` of a hover whose sums have not been taken since it was priced."""

VIOLATION, PRICED = OF_A_SORTIE, OF_A_SORTIE + 1
"""Each limit of a sortie has a price, in the order of the table of limits. The last price is for hovers' violations."""

# In each of the next four, `stamp` is that of the last move that edited the record.
USER = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("reach", float),
        ("bits", float),
        ("work_s", float),
        ("heat", float),  # scales the temperature of the moves around this user
        ("ground", float),  # under nearest association, the distance to its hover
        ("fence", float),  # the most that `ground` may become
        ("hover", np.int64),  # NONE while it is skipped, or taken out by a move
        ("prev", np.int64),  # among the users of its hover
        ("next", np.int64),
        ("stamp", np.int64),
    ]
)
HOVER = np.dtype(
    [
        ("x", float),
        ("y", float),
        ("ground_m", float),  # the height of the terrain under it
        ("hop_m", float),  # this and the next two are the `Use` of the hop to the next hover
        ("climb_m", float),
        ("stray_m", float),
        ("bits", float),
        ("seconds", float),  # this and the next two are its `ServiceCost`
        ("energy", float),
        ("violation", float),
        ("sending_s", float),  # this and the next two are sums over its users, for `service_bound.py`
        ("need", float),
        ("need_slope", float),
        ("prev", np.int64),
        ("next", np.int64),  # in its route, or among the free hovers
        ("route", np.int64),  # NONE while it is free, or taken out by a move
        ("first", np.int64),  # of its users
        ("users", np.int64),
        ("stamp", np.int64),
        ("stale", np.int64),  # the stamp of the last move that left it to be priced again
    ]
)
ROUTE = np.dtype(
    [
        ("used", float, OF_A_SORTIE),  # of each limit, with take-off and landing even while the route is empty
        ("most", float, OF_A_ROUTE),
        ("pressure", float),  # weights its penalties: see `moves/pressure.py`
        ("opening_j", float),  # what the plan pays as soon as the route has a hover
        ("wait_s", float),  # on the ground, for other aircraft to get out of its way
        ("hovers", np.int64),
        ("whole", np.int64),  # 0 for a fragment
        ("vehicle", np.int64),
        ("day", np.int64),  # the quota that its seconds count against
        ("stamp", np.int64),
    ]
)
QUOTA = np.dtype([("used", float), ("limit", float), ("is_day", np.int64), ("stamp", np.int64)])
"""What several routes share: the sorties of a depot, or the seconds of an aircraft's day. See `quotas.py`."""

TOTALS = np.dtype(
    [
        ("energy", float),
        ("skipped_j", float),
        ("violation", float),
        ("broken", np.int64, PRICED),  # how many routes, days or hovers break each limit
        ("flying", np.int64),  # whole routes that have a hover
        ("hovers", np.int64),
        ("free_hover", np.int64),  # the first of them
        ("spare_route", np.int64),  # where to begin looking for one
    ]
)
NOW, KEPT = 0, 1
"""The rows of `Work.totals`: with the move under way, and without it."""

TRAITS = np.dtype(
    [
        ("table_per_m", float),  # the entries of `Work.link_table` in a metre
        ("hill_columns_per_m", float),  # this and the next two lay out `Work.hill_table`
        ("hill_rows_per_m", float),
        ("lowest_row_m", float),
        ("free_serving", bool),  # time spent on users costs nothing, so it is not worked out
        ("movable", bool),  # a hover can move and keep its users
        ("sharing", bool),  # a hover can have several users
        ("has_range", bool),  # this and the next three are as in `Problem`
        ("has_vehicles", bool),
        ("is_timed", bool),
        ("has_optional_users", bool),
    ],
    align=True,
)
"""What kind of problem it is."""

DIALS = np.dtype(
    [
        ("temperature", float),
        ("trade_temperature", float),
        ("price", float, PRICED),  # of the first joule, bit, metre or second too many
        ("slope", float, PRICED),  # what each further one adds to the mean price of all
        ("horizon_s", float),  # when days should end
        ("second_price", float),  # of hovering, under power control
        ("step_m", float),  # the longest random step of a hover
        ("octaves", float),  # how often that may be halved
        ("polish_j", float),  # what a rebuilt part of the plan may hope to gain by shifting its hovers
        ("max_flying", np.int64),
        ("minimises_time", bool),
        ("presses", bool),  # routes have pressures of their own
        ("stretched", bool),  # routes may draw more than their batteries hold
    ],
    align=True,
)
"""What the cooling sets before each call."""

METER = np.dtype(
    [
        ("moves", np.int64),
        ("effort", np.int64),  # work done, as the moves count it: unlike time, it is the same in every run
        ("broken_sum", np.int64, PRICED),  # of `TOTALS.broken` over all moves
        ("saved_at", np.int64),  # the effort at which `Work.best` was last written
    ]
)
"""What one call has done."""

STATUS = np.dtype(
    [
        ("best_energy", float),  # of `Work.best` with its skipped users, or infinity while that is only the plan loaded
        ("best_completion_s", float),  # the same, where time is minimised
        ("x", float),  # this and the next two are the last point at which the ground was looked up
        ("y", float),
        ("ground_m", float),
        ("sketches", np.int64),  # the move under way does: see `costs/detours.py`
        ("linked", np.int64),  # 0 until that plan has been turned into records
        ("hovers_used", np.int64),  # no hover from this one on has been in a route yet
        ("cursor", np.int64),  # slides the window of users around which moves are tried
        ("pooled", np.int64),  # the length of `Work.pool`
        ("urgent", np.int64),  # the length of `Work.urgent`
        ("gaps", np.int64),  # the length of `Work.gaps`
        ("listed", np.int64),  # the length of `Work.candidates`
        ("mark", np.int64),  # what `Work.seen` holds for the hovers that are listed
    ]
)

EDITS = np.dtype([(name, np.int64) for name in ("stamp", "users", "hovers", "routes", "quotas")])
"""The stamp of the move under way, and how many records of each kind it has edited."""

BOX = np.dtype(
    [
        ("min_x", float),
        ("min_y", float),
        ("max_x", float),
        ("max_y", float),
        ("ground", float),  # none of its users is farther from its hover
        ("first", np.int64),  # its users are these, without the last
        ("last", np.int64),
    ]
)
"""A box of the users' k-d tree."""


WAY = np.dtype([(name, float) for name in ("ax", "ay", "bx", "by", "cruise_m", "climb_m")])
"""A hop around zones or over terrain that has been priced."""


class Journal(NamedTuple):
    """Records as they were before the move under way, and their indices."""

    edits: np.record
    users: np.recarray
    hovers: np.recarray
    routes: np.recarray
    quotas: np.recarray
    user_index: Ints
    hover_index: Ints
    route_index: Ints
    quota_index: Ints


class Written(NamedTuple):
    """A layout with room to spare, and with a vehicle for each route."""

    hover_xy: Floats
    route_start: Ints
    hover_of: Ints
    vehicle: Ints


class Mix(NamedTuple):
    """A number for each kind of move."""

    shift: float = 0.0
    trade: float = 0.0
    stack: float = 0.0
    rebuild_hovers: float = 0.0
    rebuild_routes: float = 0.0
    exchange_legs: float = 0.0
    move_string: float = 0.0
    swap_strings: float = 0.0
    change_vehicle: float = 0.0
    skip_users: float = 0.0


class Work(NamedTuple):
    """All that a move reads or writes. No function that takes it may use a negative index, such as `NONE`."""

    p: Physics
    traits: np.record
    dials: np.record
    meter: np.record
    status: np.record
    totals: np.recarray
    users: np.recarray
    hovers: np.recarray
    routes: np.recarray
    quotas: np.recarray
    journal: Journal
    depots: np.ndarray
    """The problem's, with the `named_aircraft` of each."""
    home: Ints
    """Each user's nearest depot that can serve it."""
    skip_j: Floats
    near: np.ndarray
    """Each user's nearest users."""
    alike: np.ndarray
    """Each user's nearest users when a difference in data counts as distance."""
    boxes: np.recarray
    link_table: Floats
    """Over ground distance: seconds a bit at full power, or under power control the inverse of the SNR a watt."""
    hill_table: Floats
    """The same with terrain, in rows by the hover's height over the user."""
    site: SiteArrays
    ways: np.recarray
    """Some that were priced lately, each in a slot that follows from its ends."""
    own_xy: Floats
    """The nearest point to each user from which a sortie can serve it."""
    ground_z: Floats
    """With terrain, the ground under each user."""
    mix: Mix
    """The chance of each move or an earlier one."""
    focus: Ints
    """The users around which moves are tried."""
    rng: RngState
    tasks: np.recarray
    """The users of the hover that was last priced."""
    pool: Ints
    """The users or hovers that a move has taken out."""
    keys: Floats
    """By which the pool is sorted."""
    candidates: Ints
    """The hovers that a move is choosing among."""
    seen: Ints
    gaps: Ints
    """The hovers after which a move has taken strings out."""
    urgent: Ints
    """Users of the routes that break a limit."""
    best: Written


@inlined
def start_of(route: int) -> int:
    return 2 * route


@inlined
def end_of(route: int) -> int:
    return 2 * route + 1


@inlined
def first_hover(w: Work) -> int:
    """The records before this one are the routes' ends."""
    return 2 * len(w.routes)


@inlined
def is_end(w: Work, h: int) -> bool:
    """Either of the two: a route's start is an end too."""
    return h < first_hover(w)


@inlined
def is_routed(w: Work, h: int) -> bool:
    """Whether h is a hover of this region that is in a route now, and not one of its ends."""
    return h >= first_hover(w) and w.hovers[h].route != NONE


@inlined
def depot_of(w: Work, vehicle: int) -> int:
    """It is also the index of that depot's quota."""
    return vehicle % len(w.depots)


@inlined
def day_of(w: Work, r: int, vehicle: int) -> int:
    """After the depots' quotas come the days of named aircraft, and last those of routes that have their own."""
    if w.depots[depot_of(w, vehicle)].aircraft > 0:
        return len(w.depots) + vehicle
    return len(w.quotas) - len(w.routes) + r


@inlined
def beside(w: Work, h: int, forwards: bool) -> int:
    return w.hovers[h].next if forwards else w.hovers[h].prev


@inlined
def neighbour(lists: np.ndarray, u: int, rank: int) -> int:
    # The lists hold 32-bit integers, for which every callee would be compiled a second time.
    return np.int64(lists[u, rank])  # type: ignore[return-value]


@inlined
def norm(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)
