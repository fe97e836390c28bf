"""How far from its users and depots a route may go. A box is its lower left and its upper right corner."""

from collections.abc import Sequence

import numpy as np

from etpa_dist.arrays import Floats

FARTHEST_DETOUR_M = 20_000.0
"""No route leaves the box of the users and depots by more, so zones beyond need not be kept."""
_LEAST_ROOM_M = 300.0


def box_around(xy: Floats, room_m: float = 0.0) -> Floats:
    return np.array([xy.min(axis=0) - room_m, xy.max(axis=0) + room_m])


def flying_box(places: Floats, rings: Sequence[Floats], margin_m: float, farthest_m: float) -> Floats:
    """Around the places, and around every chain of rings that a route between them might have to skirt."""
    box = box_around(places)
    ring_boxes = np.array([box_around(ring, 2 * margin_m) for ring in rings]).reshape(-1, 2, 2)
    unmet = ring_boxes[((ring_boxes[:, 0] < box[0]) | (ring_boxes[:, 1] > box[1])).any(axis=1)]
    chained = [box]
    for link in chained:
        meets = ((unmet[:, 0] <= link[1]) & (unmet[:, 1] >= link[0])).all(axis=1)
        chained += list(unmet[meets])
        unmet = unmet[~meets] if meets.any() else unmet
    box = box_around(np.vstack(chained))
    room_m = max(_LEAST_ROOM_M, 0.05 * np.ptp(places, axis=0).max())
    return np.clip(box_around(box, room_m), *box_around(places, farthest_m))
