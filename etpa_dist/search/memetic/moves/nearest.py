"""Moves under nearest association, where users follow from the hovers' positions.

What such a move costs shows only once the users have changed hovers, so none is rejected early for its cost. One
gives up only where its result would not be valid: see `release` and `capture`.
"""

import math

from etpa_dist.jit import inner
from etpa_dist.search.memetic.moves.association import capture, release
from etpa_dist.search.memetic.moves.edits import new_hover, place, reprice_stale
from etpa_dist.search.memetic.moves.insertion import cheapest_leg_near
from etpa_dist.search.memetic.moves.points import Point, in_area, onto_leg, random_step
from etpa_dist.search.memetic.state.records import NONE, Work, is_routed, neighbour, norm
from etpa_dist.search.rng import below, uniform

_STRAIGHTEN_RATE, _PAIR_RATE = 0.1, 0.2
_PARTNERS = 10
_REPLACE_RATE, _ADD_RATE = 0.6, 0.2
_BESIDE_RATE = 0.6
_LOCAL_STEP_RATE = 0.6


@inner
def shift_deployment(w: Work, u: int) -> bool:
    """Shift a user's hover. Now and then it heads for the line between its neighbours, or a second one shifts too."""
    h = w.users[u].hover
    hover = w.hovers[h]
    x, y = _step_from(w, h, w.dials.octaves)
    kind = uniform(w.rng)
    if kind < _STRAIGHTEN_RATE:
        x, y = onto_leg(w, hover.prev, hover.next, x, y)
        share = uniform(w.rng)
        x, y = hover.x + share * (x - hover.x), hover.y + share * (y - hover.y)
    dx, dy = x - hover.x, y - hover.y
    partner = w.users[w.near[u, below(w.rng, min(_PARTNERS, w.near.shape[1]))]].hover
    if not _shift(w, h, x, y):
        return False
    has_partner = partner != h and is_routed(w, partner) and w.hovers[partner].users > 0
    if has_partner and kind > 1 - _PAIR_RATE:
        # Along with it, their border moves. Against it, the border stays.
        sign = 1.0 if uniform(w.rng) < 0.5 else -1.0
        if not _shift(w, partner, w.hovers[partner].x + sign * dx, w.hovers[partner].y + sign * dy):
            return False
    reprice_stale(w)
    return True


@inner
def redeploy(w: Work, u: int) -> bool:
    """Replace a user's hover by one near a neighbour, or add one near the user, or drop its hover."""
    kind, h = uniform(w.rng), w.users[u].hover
    if kind < _REPLACE_RATE:
        is_valid = _add_near(w, neighbour(w.near, u, below(w.rng, w.near.shape[1]))) and _drop(w, h)
    elif kind < _REPLACE_RATE + _ADD_RATE:
        is_valid = _add_near(w, u)
    else:
        is_valid = _drop(w, h)
    if is_valid:
        reprice_stale(w)
    return is_valid


@inner
def _add_near(w: Work, u: int) -> bool:
    user = w.users[u]
    # Hovers may stand far from their users. One beside another then splits its users, and costs little flight.
    if is_routed(w, user.hover) and uniform(w.rng) < _BESIDE_RATE:
        x, y = _step_from(w, user.hover, 4.0)
    else:
        x, y = random_step(w, user.x, user.y, w.dials.step_m, 3.0)
    x, y = in_area(w, x, y)
    after = cheapest_leg_near(w, u, x, y)
    return after != NONE and capture(w, new_hover(w, x, y, after))


@inner
def _drop(w: Work, h: int) -> bool:
    """From infinitely far a hover loses all its users, and is then given up when it is priced."""
    return release(w, h, math.inf, math.inf)


@inner
def _shift(w: Work, h: int, x: float, y: float) -> bool:
    x, y = in_area(w, x, y)
    if not release(w, h, x, y):
        return False
    place(w, h, x, y)
    return capture(w, h)


@inner
def _step_from(w: Work, h: int, octaves: float) -> Point:
    """A point near a hover, on the scale of the whole plan or of the distance to its nearer neighbour."""
    hover, longest = w.hovers[h], w.dials.step_m
    if uniform(w.rng) < _LOCAL_STEP_RATE:
        before, after = w.hovers[hover.prev], w.hovers[hover.next]
        longest = 1.5 * min(norm(before.x - hover.x, before.y - hover.y), norm(after.x - hover.x, after.y - hover.y))
    return random_step(w, hover.x, hover.y, longest, octaves)
