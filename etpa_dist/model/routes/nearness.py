"""When two aircraft are near each other on the map. Each flies a segment at a steady pace, or stays on a point."""

import math

from etpa_dist.arrays import Floats
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.pieces import Pieces

Segment = tuple[float, float, float, float]
"""The x and y of one end, and then of the other."""

_PARALLEL = 1e-9


@inlined
def segment_at(rows: Floats, row: int) -> Segment:
    return rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]


@inlined
def boxes_are_near(a: Segment, b: Segment, within_m: float) -> bool:
    """Whether the boxes that have these diagonals are. If not, nothing inside them is."""
    return (
        min(a[0], a[2]) - max(b[0], b[2]) < within_m
        and min(b[0], b[2]) - max(a[0], a[2]) < within_m
        and min(a[1], a[3]) - max(b[1], b[3]) < within_m
        and min(b[1], b[3]) - max(a[1], a[3]) < within_m
    )


@inner
def least_delay_s(pieces: Pieces, a: int, b: int, within_m: float, drift: float) -> float:
    """How long after piece b's sortie that of piece a must take off, to come second wherever the two are near.

    That is with the drift, and before `separation_s` is added. It is minus infinity if they are never near.

    A pair of points is a share of each segment. The pairs that are near form an ellipse, cut off by the unit square.
    The delay is the greater of two linear functions, so it peaks on the square's edge or where one touches the ellipse.
    """
    one, other = segment_at(pieces.segment, a), segment_at(pieces.segment, b)
    a_s, b_s = pieces.end_s[a] - pieces.begin_s[a], pieces.end_s[b] - pieces.begin_s[b]
    times = pieces.begin_s[a], a_s, pieces.begin_s[b], b_s
    most_s = -math.inf
    for end in range(2):
        for share in _near_shares(other, one[2 * end], one[2 * end + 1], within_m):
            most_s = max(most_s, _delay_s(times, float(end), share, drift))
        for share in _near_shares(one, other[2 * end], other[2 * end + 1], within_m):
            most_s = max(most_s, _delay_s(times, share, float(end), drift))
    for a_weight, b_weight in (((drift - 1) * a_s, b_s), (-a_s, (drift + 1) * b_s)):
        a_share, b_share = _touching_shares(one, other, within_m, a_weight, b_weight)
        most_s = max(most_s, _delay_s(times, a_share, b_share, drift))
    return most_s


@inlined
def _delay_s(times: tuple[float, float, float, float], a_share: float, b_share: float, drift: float) -> float:
    if not (0 <= a_share <= 1 and 0 <= b_share <= 1):
        return -math.inf
    a_aloft_s, b_aloft_s = times[0] + a_share * times[1], times[2] + b_share * times[3]
    return b_aloft_s - a_aloft_s + drift * max(a_aloft_s, b_aloft_s)


@inner
def _near_shares(a: Segment, x: float, y: float, within_m: float) -> tuple[float, float]:
    """The first and the last share of a segment that is near a point. Both are NaN if none is."""
    east, north, to_x, to_y = a[2] - a[0], a[3] - a[1], x - a[0], y - a[1]
    square = east * east + north * north
    if square == 0:
        return (0.0, 1.0) if to_x * to_x + to_y * to_y < within_m * within_m else (math.nan, math.nan)
    room = within_m * within_m * square - (east * to_y - north * to_x) ** 2
    if room <= 0:
        return math.nan, math.nan
    along, half = (east * to_x + north * to_y) / square, math.sqrt(room) / square
    first, last = max(along - half, 0.0), min(along + half, 1.0)
    return (first, last) if first < last else (math.nan, math.nan)


@inner
def _touching_shares(a: Segment, b: Segment, within_m: float, a_weight: float, b_weight: float) -> tuple[float, float]:
    """Of the near pairs of points on two whole lines, the one with the greatest weighted sum of shares, or NaN."""
    ux, uy, vx, vy = a[2] - a[0], a[3] - a[1], b[2] - b[0], b[3] - b[1]
    cross = ux * vy - uy * vx
    if cross * cross <= _PARALLEL**2 * (ux * ux + uy * uy) * (vx * vx + vy * vy):
        return math.nan, math.nan
    # The sum grows fastest as the step from b's point to a's goes this way.
    east, north = (a_weight * vy + b_weight * uy) / cross, -(a_weight * vx + b_weight * ux) / cross
    scale = within_m / (math.sqrt(east * east + north * north) + 1e-300)
    x, y = b[0] - a[0] + scale * east, b[1] - a[1] + scale * north
    return (x * vy - y * vx) / cross, (x * uy - y * ux) / cross
