"""The heights of a hop over terrain.

They are those of a string that is pulled taut between the least and the greatest height above the ground. Climbing and
descending cost ever more a metre the steeper they are, and a taut string is the cheapest path for every such cost.

Over a fine raster the string keeps to the coarse envelope of the ground, unless that leaves it no room.
"""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.problem import Physics
from etpa_dist.model.site.arrays import ENVELOPE, GROUND, SiteArrays
from etpa_dist.model.site.envelope import clears_grid_lines, ground_between
from etpa_dist.model.site.ground import crossings, ground_at, piece_end

_SPARE_M = 1e-3


@inner
def find_profile(p: Physics, s: SiteArrays, points: int) -> int:
    """Give heights to the first of `s.points`, and add those at which the string bends.

    Returns how many there then are, or 0 if no profile is found.
    """
    if points == 2 and _set_straight(p, s):
        return 2
    is_fine = s.grids[GROUND].cell_m < s.grids[ENVELOPE].cell_m
    gates = _set_coarse_gates(p, s, points) if is_fine else 0
    if gates == 0:
        gates = _set_gates(p, s, points)
    if gates < 2:
        return 0
    _pull_taut(s, gates)
    return _gather_bends(s, gates, points > 2)


@inlined
def _set_straight(p: Physics, s: SiteArrays) -> bool:
    """Set the heights of the two ends, and say if the line between them clears the envelope. Most do."""
    a, b = s.points[0], s.points[1]
    a.z, b.z = ground_at(s, a.x, a.y) + p.altitude_m, ground_at(s, b.x, b.y) + p.altitude_m
    if a.x == b.x and a.y == b.y:
        return True
    if not (_clears(p, s, a.x, a.y, a.z) and _clears(p, s, b.x, b.y, b.z)):
        return False
    return clears_grid_lines(s, a, b, p.min_height_m + _SPARE_M, p.max_height_m - _SPARE_M)


@inlined
def _clears(p: Physics, s: SiteArrays, x: float, y: float, z: float) -> bool:
    low, high = _band_at(p, s, x, y)
    return low <= z <= high


@inlined
def _band_at(p: Physics, s: SiteArrays, x: float, y: float) -> tuple[float, float]:
    lowest, highest = ground_between(s, x, y)
    return highest + p.min_height_m + _SPARE_M, lowest + p.max_height_m - _SPARE_M


@inner
def _set_coarse_gates(p: Physics, s: SiteArrays, points: int) -> int:
    """One at each line of the envelope's grid. There are none if a gate is shut, or an end lies outside its own."""
    first, last = s.points[0], s.points[points - 1]
    start_z, end_z = ground_at(s, first.x, first.y) + p.altitude_m, ground_at(s, last.x, last.y) + p.altitude_m
    if not (_clears(p, s, first.x, first.y, start_z) and _clears(p, s, last.x, last.y, end_z)):
        return 0
    _set_coarse_gate(p, s, 0, first.x, first.y, 0.0)
    count, flown_m = 1, 0.0
    for k in range(points - 1):
        x, y = s.points[k].x, s.points[k].y
        dx, dy = s.points[k + 1].x - x, s.points[k + 1].y - y
        length_m, lines, end = math.sqrt(dx * dx + dy * dy), crossings(s.grids[ENVELOPE], x, y, dx, dy), 0.0
        while end < 1 and length_m > 0:
            end, lines = piece_end(lines, end, length_m)
            if count == len(s.gates):
                return 0
            if not _set_coarse_gate(p, s, count, x + end * dx, y + end * dy, flown_m + end * length_m):
                return 0
            count += 1
        s.gates[count - 1].turns = 1
        flown_m += length_m
    s.gates[0].z = start_z
    s.gates[count - 1].low = s.gates[count - 1].high = end_z
    return count


@inlined
def _set_coarse_gate(p: Physics, s: SiteArrays, k: int, x: float, y: float, along_m: float) -> bool:
    """Returns whether it is open."""
    gate = s.gates[k]
    gate.x, gate.y, gate.along_m, gate.turns = x, y, along_m, 0
    gate.low, gate.high = _band_at(p, s, x, y)
    return gate.low < gate.high


@inner
def _set_gates(p: Physics, s: SiteArrays, points: int) -> int:
    """A parabola lies between its chord and its two end tangents. So two gates a cell keep a track clear all along."""
    first = ground_at(s, s.points[0].x, s.points[0].y)
    _set_gate(p, s, 0, s.points[0].x, s.points[0].y, 0.0, first, 0.0)
    s.gates[0].z = first + p.altitude_m
    count, flown_m, most_bulge = 1, 0.0, (p.max_height_m - p.min_height_m) / 4
    for k in range(points - 1):
        x, y = s.points[k].x, s.points[k].y
        dx, dy = s.points[k + 1].x - x, s.points[k + 1].y - y
        length_m, lines, begin = math.sqrt(dx * dx + dy * dy), crossings(s.grids[GROUND], x, y, dx, dy), 0.0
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
def _gather_bends(s: SiteArrays, gates: int, has_corners: bool) -> int:
    """Make a point of each gate at which the track bends or turns, and count them."""
    count = bend = 0
    while bend < gates - 1:
        start, end = s.gates[bend], s.gates[s.gates[bend].next]
        count = _add_point(s, count, bend)
        for k in range(bend + 1, start.next if has_corners else 0):
            gate = s.gates[k]
            if gate.turns:
                gate.z = start.z + (end.z - start.z) * (gate.along_m - start.along_m) / (end.along_m - start.along_m)
                count = _add_point(s, count, k)
        bend = start.next
    return _add_point(s, count, bend)


@inlined
def _add_point(s: SiteArrays, count: int, k: int) -> int:
    point, gate = s.points[count], s.gates[k]
    point.x, point.y, point.z, point.along_m = gate.x, gate.y, gate.z, gate.along_m
    point.gate, point.is_corner = k, gate.turns
    return count + 1
