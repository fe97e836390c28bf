"""Small moves under planned association: shift a hover, or trade users between two."""

from etpa_dist.jit import inner
from etpa_dist.search.memetic.annealing.edits import attach, detach, set_quote
from etpa_dist.search.memetic.annealing.moves.placement import better_point, try_position
from etpa_dist.search.memetic.annealing.moves.points import random_step, within_reach
from etpa_dist.search.memetic.annealing.moves.ruin import rebuild_hovers
from etpa_dist.search.memetic.annealing.quotes import is_in_reach, quote
from etpa_dist.search.memetic.annealing.records import NONE, NOW, Work, neighbour
from etpa_dist.search.rng import below, uniform

_REBUILD_RATE = 0.03


@inner
def shift_hover(w: Work, u: int, allowance: float) -> bool:
    h = w.users[u].hover
    # Where time is free, the best point is cheap to find and nearly always right.
    if uniform(w.rng) < (0.7 if w.traits.free_serving else 0.07):
        x, y = better_point(w, h)
    else:
        octaves = max(7.0 if w.traits.free_serving else 1.5, w.dials.octaves)
        x, y = random_step(w, w.hovers[h].x, w.hovers[h].y, w.dials.step_m, octaves)
        x, y = within_reach(w, h, x, y)
    return try_position(w, h, x, y, allowance)


@inner
def trade_users(w: Work, u: int, allowance: float) -> bool:
    """Hand a user to a hover nearby, in exchange for one of its users or for none."""
    others = w.alike if uniform(w.rng) < 0.7 else w.near
    v = neighbour(others, u, below(w.rng, others.shape[1]))
    a, b = w.users[u].hover, w.users[v].hover
    if b < 0 or a == b:
        return False
    source, target = w.hovers[a], w.hovers[b]
    if not is_in_reach(w.users[u], target.x, target.y):
        # Where users are sparse, most trades end here, and only hovers that move can regroup them.
        return uniform(w.rng) < _REBUILD_RATE and rebuild_hovers(w, u, allowance)
    if target.users < w.p.max_users and uniform(w.rng) < 0.5:
        v = NONE
    elif uniform(w.rng) < 0.3:
        v = target.first
        for _ in range(below(w.rng, target.users)):
            v = w.users[v].next
    if v != NONE and not is_in_reach(w.users[v], source.x, source.y):
        return False
    at_target = quote(w, b, target.x, target.y, v, u)
    at_source = quote(w, a, source.x, source.y, u, v)
    added = at_source.energy - source.energy + at_target.energy - target.energy
    may_save_elsewhere = w.totals[NOW].overloaded > 0 and source.route != target.route
    empties = v == NONE and source.users == 1
    if at_source.fault > 0 or at_target.fault > 0 or (added > allowance and not (empties or may_save_elsewhere)):
        return False
    detach(w, u)
    if v != NONE:
        detach(w, v)
        attach(w, v, a)
    attach(w, u, b)
    set_quote(w, b, at_target)
    set_quote(w, a, at_source)
    return True
