"""How long after one sortie's take-off another may not take off, as the two would come too near."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.pieces import Pieces
from etpa_dist.model.problem import Physics
from etpa_dist.model.routes.nearness import boxes_are_near, least_delay_s, segment_at

_SEGMENTS_A_BOX = 16
_MOST_SPANS = 32
"""For one pair of sorties. More are joined, which only keeps the two further apart."""
_LEAST_GAP_S = 1e-3
"""A piece may take no time, and rounding must not decide whether it came before another."""


class Traffic(NamedTuple):
    """The pieces, with a box around each few of them so that distant ones are passed over together."""

    pieces: Pieces
    boxes: Floats
    box_start: Ints
    """Box b holds the segments `box_start[b]:box_start[b + 1]`."""
    route_start: Ints
    """The same for the boxes of a route."""
    separation_m: float
    separation_s: float
    drift: float

    @property
    def longest_gap_s(self) -> float:
        """A sortie that landed this long ago is in nobody's way."""
        return self.separation_s + self.drift * float(self.pieces.sortie_s.max())


class Clashes(NamedTuple):
    """Sortie i may not take off strictly within any of `spans[i, j, :counts[i, j]]`, in seconds after sortie j."""

    spans: Floats
    counts: Ints


def traffic_of(pieces: Pieces, p: Physics) -> Traffic:
    rows = len(pieces.route)
    first_rows = np.searchsorted(pieces.route, np.arange(len(pieces.sortie_s) + 1))
    box_start = np.union1d(first_rows, np.arange(0, rows, _SEGMENTS_A_BOX))
    points = pieces.segment.reshape(-1, 2)
    boxes = np.hstack([extreme.reduceat(points, 2 * box_start[:-1]) for extreme in (np.minimum, np.maximum)])
    separation = float(p.separation_m), float(max(p.separation_s, _LEAST_GAP_S)), float(p.drift)
    return Traffic(pieces, boxes, box_start, np.searchsorted(box_start, first_rows), *separation)


def clashes_of(traffic: Traffic, routes: Ints, count: int) -> Clashes:
    """Of the first `count` of these routes with all of them."""
    clashes = Clashes(np.empty((count, len(routes), _MOST_SPANS, 2)), np.zeros((count, len(routes)), np.int64))
    if traffic.separation_m > 0:
        _find_clashes(traffic, routes, clashes)
    return clashes


@kernel
def _find_clashes(traffic: Traffic, routes: Ints, clashes: Clashes) -> None:
    spans, counts = clashes
    for i in range(len(counts)):
        for j in range(i + 1, len(routes)):
            counts[i, j] = _spans_of_pair(traffic, routes[i], routes[j], spans[i, j])
            if j < len(counts):
                counts[j, i] = counts[i, j]
                for k in range(counts[i, j]):
                    spans[j, i, k, 0], spans[j, i, k, 1] = -spans[i, j, k, 1], -spans[i, j, k, 0]


@inner
def _spans_of_pair(traffic: Traffic, route: int, other: int, spans: Floats) -> int:
    boxes, first, count = traffic.boxes, traffic.route_start, 0
    for box in range(first[route], first[route + 1]):
        for other_box in range(first[other], first[other + 1]):
            if boxes_are_near(segment_at(boxes, box), segment_at(boxes, other_box), traffic.separation_m):
                count = _add_spans_of_boxes(traffic, box, other_box, spans, count)
    return count


@inner
def _add_spans_of_boxes(traffic: Traffic, box: int, other_box: int, spans: Floats, count: int) -> int:
    pieces, first, within_m, gap_s = traffic.pieces, traffic.box_start, traffic.separation_m, traffic.separation_s
    for a in range(first[box], first[box + 1]):
        segment = segment_at(pieces.segment, a)
        if not boxes_are_near(segment, segment_at(traffic.boxes, other_box), within_m):
            continue
        for b in range(first[other_box], first[other_box + 1]):
            if not boxes_are_near(segment, segment_at(pieces.segment, b), within_m):
                continue
            after_s = least_delay_s(pieces, a, b, within_m, traffic.drift)
            if after_s > -math.inf:
                before_s = least_delay_s(pieces, b, a, within_m, traffic.drift)
                count = _add_span(spans, count, -before_s - gap_s, after_s + gap_s)
    return count


@inner
def _add_span(spans: Floats, count: int, low_s: float, high_s: float) -> int:
    """It takes in those that it overlaps. Returns how many there then are."""
    kept = 0
    for k in range(count):
        overlaps = spans[k, 0] < high_s and low_s < spans[k, 1]
        if overlaps or kept == len(spans) - 1:
            low_s, high_s = min(low_s, spans[k, 0]), max(high_s, spans[k, 1])
        else:
            spans[kept, 0], spans[kept, 1] = spans[k, 0], spans[k, 1]
            kept += 1
    spans[kept, 0], spans[kept, 1] = low_s, high_s
    return kept + 1
