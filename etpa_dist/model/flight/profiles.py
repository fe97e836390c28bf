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
    """Give heights to the first of `s.points`, and add those at which the string bends.

    Returns how many there then are, or 0 if no profile is found.
    """
    if points == 2 and _set_straight(p, s):
        return 2
    gates = _set_gates(p, s, points)
    if gates < 2:
        return 0
    _pull_taut(s, gates)
    return _gather_bends(s, gates)


@inlined
def _set_straight(p: Physics, s: SiteArrays) -> bool:
    """Set the heights of the two ends, and say if the line between them has room to spare at every line of the grid."""
    x, y, bulge_m = s.points[0].x, s.points[0].y, s.grids[GROUND].bulge_m
    dx, dy, first = s.points[1].x - x, s.points[1].y - y, ground_at(s, x, y)
    rise_m = ground_at(s, s.points[1].x, s.points[1].y) - first
    below_m, above_m = p.max_height_m - p.altitude_m - bulge_m, p.altitude_m - p.min_height_m - bulge_m
    next_x, gap_x, next_y, gap_y = crossings(s, x, y, dx, dy)
    is_clear = below_m >= 0 and above_m >= 0
    for at, gap in ((next_x, gap_x), (next_y, gap_y)):
        while at < 1 and is_clear:
            is_clear = -below_m <= ground_at(s, x + at * dx, y + at * dy) - first - at * rise_m <= above_m
            at += gap
    s.points[0].z, s.points[1].z = first + p.altitude_m, first + rise_m + p.altitude_m
    return is_clear or (dx == 0 and dy == 0)


@inlined
def _set_gates(p: Physics, s: SiteArrays, points: int) -> int:
    """A parabola lies between its chord and its two end tangents. So two gates a cell keep a track clear all along."""
    first = ground_at(s, s.points[0].x, s.points[0].y)
    _set_gate(p, s, 0, s.points[0].x, s.points[0].y, 0.0, first, 0.0)
    s.gates[0].z = first + p.altitude_m
    count, flown_m, most_bulge = 1, 0.0, (p.max_height_m - p.min_height_m) / 4
    for k in range(points - 1):
        x, y = s.points[k].x, s.points[k].y
        dx, dy = s.points[k + 1].x - x, s.points[k + 1].y - y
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


@inlined
def _gather_bends(s: SiteArrays, gates: int) -> int:
    """Make a point of each gate at which the track bends or turns, and count them."""
    count, last_bend, next_bend = 0, 0, 0
    for k in range(gates):
        gate = s.gates[k]
        if k == next_bend:
            last_bend, next_bend = k, gate.next
        elif gate.turns:
            start, end = s.gates[last_bend], s.gates[next_bend]
            gate.z = start.z + (end.z - start.z) * (gate.along_m - start.along_m) / (end.along_m - start.along_m)
        else:
            continue
        point = s.points[count]
        point.x, point.y, point.z, point.along_m = gate.x, gate.y, gate.z, gate.along_m
        point.gate, point.is_corner = k, gate.turns
        count += 1
    return count
