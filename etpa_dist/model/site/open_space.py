"""The part of the map that routes use: legal, connected to a depot, and with no more corners than it needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.site.obstacles import GAP_M, Obstacles, Space
from etpa_dist.model.site.outlines import outline_of

TABLED_CORNERS = 1200
"""Up to so many, the shortest ways between all of them are found beforehand."""
_FEW_CORNERS = 50
_MANY_ZONES = TABLED_CORNERS // 4
_WIDENING = 4


class Places(NamedTuple):
    """What must stay reachable."""

    users: Floats
    reach_m: Floats
    area: Floats
    """The box in which hovers must stand."""


def open_space(obstacles: Obstacles, box: Floats, places: Places) -> Space:
    """Its edge is simplified inwards. Around those whom that cuts off it is put back, ever further until none is."""
    whole, depots = shapely.box(*box.ravel()), obstacles.depots
    coarse, room_m = _coarse_space(obstacles, whole), obstacles.margin_m / _WIDENING
    if not shapely.contains_xy(coarse, depots).all():
        coarse |= obstacles.surely_legal(_squares(depots, 2 * obstacles.margin_m) & whole)
    space, lost = _led_to(coarse, depots), np.arange(len(places.users))
    while len(lost := lost[~_reaches(space, places, lost)]) and room_m < whole.length:
        window = _squares(places.users[lost], np.minimum(places.reach_m[lost], whole.length) + room_m)
        leading = _leading_out(obstacles.surely_legal(window & whole), window, depots)
        lost = lost[_reaches(leading, places, lost)]
        if len(lost):
            spots = nearest_in(_in_area(leading, places.area), places.users[lost])
            coarse |= leading & _squares(spots, room_m)
            space = _led_to(coarse, depots)
        room_m *= _WIDENING
    return space


def are_shut_out(obstacles: Obstacles, box: Floats, places: Places) -> Flags:
    """A proof, for each user, that no route gets within its reach. It looks ever further around them, up to the box."""
    is_shut_out, room_m = np.zeros(len(places.users), bool), obstacles.margin_m
    in_doubt = np.flatnonzero(places.reach_m < np.inf)
    while len(in_doubt) and room_m < _WIDENING * np.ptp(box, axis=0).sum():
        window = _squares(places.users[in_doubt], places.reach_m[in_doubt] + room_m)
        legal = obstacles.perhaps_legal(window)
        home = _led_to(legal, obstacles.depots)
        is_shut_in = shapely.contains_xy(window, obstacles.depots).all() and not home.dwithin(window.boundary, GAP_M)
        leading = home if is_shut_in else _leading_out(legal, window, obstacles.depots)
        is_shut_out[in_doubt] = ~_reaches(leading, places, in_doubt, GAP_M)
        in_doubt, room_m = in_doubt[~is_shut_out[in_doubt]], room_m * _WIDENING
    return is_shut_out


def _coarse_space(obstacles: Obstacles, whole: Space) -> Space:
    """As fine as the table of ways allows. If that would take too much, it is fine and goes without a table."""
    finest_m = min(obstacles.margin_m / 20, 1.0)
    if len(obstacles.zones_near(whole)) > _MANY_ZONES:
        return obstacles.roughly_legal(whole, finest_m / 2)
    legal = _led_to(obstacles.surely_legal(whole), obstacles.depots)
    if outline_of(legal).juts.sum() <= _FEW_CORNERS:
        return legal
    for slack_m in finest_m * 2.0 ** np.arange(4):
        coarse = _simplified(legal, slack_m)
        if outline_of(coarse).juts.sum() <= TABLED_CORNERS:
            return coarse
    return _simplified(legal, finest_m)


def _simplified(space: Space, slack_m: float) -> Space:
    return space.simplify(slack_m).buffer(-1.01 * slack_m, join_style="mitre", mitre_limit=1.5) & space


def _squares(centres: Floats, half_m: Floats | float) -> Space:
    return shapely.union_all(shapely.box(*(centres.T - half_m), *(centres.T + half_m)))


def _parts(space: Space, is_kept: Callable[[np.ndarray], Flags]) -> Space:
    parts = shapely.get_parts(space)
    parts = parts[shapely.area(parts) > 0]
    return shapely.MultiPolygon(parts[is_kept(parts)].tolist())


def _led_to(space: Space, depots: Floats) -> Space:
    return _parts(space, lambda parts: shapely.intersects(shapely.multipoints(depots), parts))


def _leading_out(space: Space, window: Space, depots: Floats) -> Space:
    """The parts of the space in a window that hold a depot, or that may lead to one as they go on beyond it."""
    exits = shapely.GeometryCollection([window.boundary, shapely.multipoints(depots)])
    shapely.prepare(exits)
    return _parts(space, lambda parts: shapely.dwithin(exits, parts, GAP_M / 10))


def _reaches(space: Space, places: Places, users: np.ndarray, spare_m: float = -4 * GAP_M) -> Flags:
    """Whether the space has a point within each one's reach. Hovers keep clear of its edge, which takes a little."""
    xy = places.users[users]
    gap_m = np.hypot(*(nearest_in(_in_area(space, places.area), xy) - xy).T)
    return gap_m <= np.maximum(places.reach_m[users] + spare_m, 0.0)


def hover_space(space: Space, area: Floats) -> Space:
    return _in_area(space.buffer(-2 * GAP_M, join_style="mitre"), area)


def _in_area(space: Space, area: Floats) -> Space:
    if np.isinf(area).any():
        return space
    # The area may be a line or a point.
    return space & shapely.MultiPoint([area[0], area[1], area.diagonal(), area[::-1].diagonal()]).convex_hull


def nearest_in(space: Space, xy: Floats) -> Floats:
    """NaN if the space is empty."""
    if space.is_empty:
        return np.full(xy.shape, np.nan)
    space = shapely.from_wkb(space.wkb)  # a prepared geometry must not be shared between threads
    shapely.prepare(space)
    nearest, outside = xy.copy(), ~shapely.intersects_xy(space, xy)
    nearest[outside] = shapely.get_coordinates(shapely.shortest_line(space, shapely.points(xy[outside])))[::2]
    return nearest
