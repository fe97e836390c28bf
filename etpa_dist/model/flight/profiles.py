"""The heights of a hop over terrain.

They are those of a string that is pulled taut between the least and the greatest height above the ground. Climbing and
descending cost ever more a metre the steeper they are, and a taut string is the cheapest path for every such cost.
"""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics
from etpa_dist.model.site.arrays import GROUND, SiteArrays
from etpa_dist.model.site.ground import crossings, ground_at, piece_end

_SPARE_M = 1e-3


@inner
def find_profile(p: Physics, s: SiteArrays, points: int) -> int:
    """Fill `s.gates` along the first points of `s.track`, and count them. There are none if no profile is found."""
    if points == 2 and _set_straight(p, s):
        return 2
    count = _set_gates(p, s, points)
    if count:
        _pull_taut(s, count)
    return count


@inlined
def _set_straight(p: Physics, s: SiteArrays) -> bool:
    """Set only the gates at the ends, if the line between them has room to spare at every line of the grid. Most do."""
    x, y, bulge_m = s.track[0, 0], s.track[0, 1], s.grids[GROUND].bulge_m
    dx, dy, first = s.track[1, 0] - x, s.track[1, 1] - y, ground_at(s, x, y)
    rise_m = ground_at(s, s.track[1, 0], s.track[1, 1]) - first
    below_m, above_m = p.max_height_m - p.altitude_m - bulge_m, p.altitude_m - p.min_height_m - bulge_m
    next_x, gap_x, next_y, gap_y = crossings(s, x, y, dx, dy)
    is_clear = below_m >= 0 and above_m >= 0
    for at, gap in ((next_x, gap_x), (next_y, gap_y)):
        while at < 1 and is_clear:
            is_clear = -below_m <= ground_at(s, x + at * dx, y + at * dy) - first - at * rise_m <= above_m
            at += gap
    start, end = s.gates[0], s.gates[1]
    start.along_m, start.z, start.next = 0.0, first + p.altitude_m, 1
    end.along_m, end.z = math.sqrt(dx * dx + dy * dy), first + rise_m + p.altitude_m
    return is_clear


@inlined
def _set_gates(p: Physics, s: SiteArrays, points: int) -> int:
    """A parabola lies between its chord and its two end tangents. So two gates a cell keep a track clear all along."""
    first = ground_at(s, s.track[0, 0], s.track[0, 1])
    _set_gate(p, s, 0, s.track[0, 0], s.track[0, 1], 0.0, first, 0.0)
    s.gates[0].z = first + p.altitude_m
    count, flown_m, most_bulge = 1, 0.0, (p.max_height_m - p.min_height_m) / 4
    for k in range(points - 1):
        x, y = s.track[k, 0], s.track[k, 1]
        dx, dy = s.track[k + 1, 0] - x, s.track[k + 1, 1] - y
        length_m, lines, begin = math.sqrt(dx * dx + dy * dy), crossings(s, x, y, dx, dy), 0.0
        while begin < 1 and length_m > 0:
            end, lines = piece_end(lines, begin, length_m)
            last, half = ground_at(s, x + end * dx, y + end * dy), (begin + end) / 2
            middle = ground_at(s, x + half * dx, y + half * dy)
            while abs(2 * middle - first - last) > most_bulge:  # the gate would be too narrow
                end, last, half = half, middle, (begin + half) / 2
                middle = ground_at(s, x + half * dx, y + half * dy)
            bulge = 2 * middle - first - last
            if count + 2 > len(s.gates) or math.isnan(bulge):
                return 0
            _set_gate(p, s, count, x + half * dx, y + half * dy, flown_m + half * length_m, (first + last) / 2, bulge)
            _set_gate(p, s, count + 1, x + end * dx, y + end * dy, flown_m + end * length_m, last, 0.0)
            count, begin, first = count + 2, end, last
        s.gates[count - 1].turns = 1
        flown_m += length_m
    s.gates[count - 1].low = s.gates[count - 1].high = first + p.altitude_m
    return count


@inlined
def _set_gate(
    p: Physics, s: SiteArrays, k: int, x: float, y: float, along_m: float, ground: float, bulge: float
) -> None:
    gate = s.gates[k]
    gate.x, gate.y, gate.along_m, gate.turns = x, y, along_m, 0
    gate.low = ground + max(bulge, 0.0) + p.min_height_m + _SPARE_M
    gate.high = ground + min(bulge, 0.0) + p.max_height_m - _SPARE_M


@inlined
def _pull_taut(s: SiteArrays, count: int) -> None:
    """From each bend, go straight while some slope passes all gates, and then bend at the gate that is in the way."""
    bend = 0
    while bend < count - 1:
        start = s.gates[bend]
        least, most, floor, roof = -math.inf, math.inf, bend, bend
        bend, z = count - 1, s.gates[count - 1].low
        for k in range(floor + 1, count):
            gate = s.gates[k]
            per_m = 1 / max(gate.along_m - start.along_m, 1e-12)
            low, high = (gate.low - start.z) * per_m, (gate.high - start.z) * per_m
            if low > most:
                bend, z = roof, s.gates[roof].high
                break
            if high < least:
                bend, z = floor, s.gates[floor].low
                break
            if low >= least:
                least, floor = low, k
            if high <= most:
                most, roof = high, k
        start.next, s.gates[bend].z = bend, z
