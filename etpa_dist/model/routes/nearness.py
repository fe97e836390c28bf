"""Whether two segments on the map come near each other. Each is a row of x and y, and x and y."""

from etpa_dist.arrays import Floats
from etpa_dist.jit import inlined, inner

Segment = tuple[float, float, float, float]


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


@inlined
def are_near(a: Segment, b: Segment, within_m: float) -> bool:
    return boxes_are_near(a, b, within_m) and _squared_gap(a, b) < within_m * within_m


@inner
def _squared_gap(a: Segment, b: Segment) -> float:
    if _straddles(a, b) and _straddles(b, a):
        return 0.0
    return min(_to_point(a, b[0], b[1]), _to_point(a, b[2], b[3]), _to_point(b, a[0], a[1]), _to_point(b, a[2], a[3]))


@inlined
def _straddles(a: Segment, line: Segment) -> bool:
    x, y, east, north = line[0], line[1], line[2] - line[0], line[3] - line[1]
    return (east * (a[1] - y) - north * (a[0] - x)) * (east * (a[3] - y) - north * (a[2] - x)) < 0


@inlined
def _to_point(a: Segment, x: float, y: float) -> float:
    """The squared distance."""
    east, north = a[2] - a[0], a[3] - a[1]
    along, squared_length = (x - a[0]) * east + (y - a[1]) * north, east * east + north * north
    share = min(max(along / squared_length, 0.0), 1.0) if squared_length > 0 else 0.0
    return (a[0] + share * east - x) ** 2 + (a[1] + share * north - y) ** 2
