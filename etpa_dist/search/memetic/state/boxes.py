"""Under nearest association, find the users whom a hover could draw away, through the boxes of their k-d tree.

The boxes are a heap: box b has the halves 2b and 2b + 1.
"""

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.state.records import Work

NO_BOX = 0
_ROOT = 1


@inlined
def next_box(w: Work, box: int, x: float, y: float, radius: float) -> int:
    """The next leaf with a user whose hover may be within `radius` of a point. It begins and ends with NO_BOX."""
    first_leaf = len(w.boxes) // 2
    box = _ROOT if box == NO_BOX else _skipped(box)
    while box != NO_BOX:
        node = w.boxes[box]
        dx, dy = max(node.min_x - x, x - node.max_x, 0.0), max(node.min_y - y, y - node.max_y, 0.0)
        w.meter.effort += 1
        if dx * dx + dy * dy > (node.ground + radius) ** 2:
            box = _skipped(box)
        elif box < first_leaf:
            box *= 2
        else:
            w.meter.effort += 2
            break
    return box


@inlined
def _skipped(box: int) -> int:
    """The box that follows this one and all inside it."""
    while box & 1:  # a second half, so its parent is done too
        box >>= 1
    return NO_BOX if box == NO_BOX else box + 1


@inlined
def widen_boxes(w: Work, u: int) -> None:
    leaves = len(w.boxes) // 2
    box = leaves + ((u + 1) * leaves - 1) // len(w.users)
    while box != NO_BOX and w.boxes[box].ground < w.users[u].ground:
        w.boxes[box].ground = w.users[u].ground
        box >>= 1


@inner
def refit_boxes(w: Work) -> None:
    """Narrow the boxes again: moves only ever widen them, even those that are undone."""
    for box in range(len(w.boxes)):
        w.boxes[box].ground = 0.0
    for u in range(len(w.users)):
        widen_boxes(w, u)
