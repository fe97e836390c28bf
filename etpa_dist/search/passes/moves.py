"""The moves. Each drafts new tracks or leaves some users waiting, and `chain.py` then serves whom it can."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.search.passes.costs import reprice_hover
from etpa_dist.search.passes.drafts import add_points, add_waypoint, last_point, new_draft, put, release
from etpa_dist.search.passes.state import NONE, NOW, WAITING, Work, lanes_of, mark, touch
from etpa_dist.search.passes.stretches import nearest_on_leg, place_on_leg
from etpa_dist.search.rng import below, uniform

Drafted = tuple[int, int]
"""The routes for which the first and the second draft are. Either may be NONE."""

_LEAST_STEP = 0.01
"""Of a user's reach."""
_MOST_FREED = 14


@inlined
def _step_m(w: Work) -> float:
    """On a log scale."""
    reach_m = max(w.users[below(w.rng, len(w.users))].pass_reach_m, 5 * w.dials.step_m)
    return 1.5 * reach_m * _LEAST_STEP ** uniform(w.rng)


@inlined
def _around(w: Work, size_m: float) -> float:
    return size_m * (uniform(w.rng) - uniform(w.rng))


@inner
def _any_point(w: Work) -> tuple[int, int]:
    """The route and the index of a hover or a waypoint. There is always one."""
    total = 0
    for r in range(w.dials.routes):
        total += w.routes[r].points - 2
    k, r = below(w.rng, total), 0
    while k >= w.routes[r].points - 2 and r < w.dials.routes - 1:
        k, r = k - (w.routes[r].points - 2), r + 1
    return r, k + 1


@inner
def _some_user(w: Work) -> int:
    """Most often one who is waiting, if there is one."""
    chosen, waiting = below(w.rng, len(w.users)), 0
    for u in range(len(w.users) if uniform(w.rng) < 0.7 else 0):
        if w.places[NOW, u] == WAITING:
            waiting += 1
            chosen = u if below(w.rng, waiting) == 0 else chosen
    return chosen


@inner
def _leg_near(w: Work, x: float, y: float, not_route: int, not_leg: int) -> tuple[int, int, float]:
    """The route, the leg and the share of it that are nearest, by distances that are blurred."""
    least, best, blur = math.inf, (NONE, 0, 0.0), _step_m(w) ** 2
    for r in range(w.dials.routes):
        for k in range(w.routes[r].points - 1):
            share, square = nearest_on_leg(w, r, k, x, y)
            if square < least and not (r == not_route and abs(k - not_leg) <= 1):
                square = (square + blur) / (1 - uniform(w.rng))
                if square < least:
                    least, best = square, (r, k, share)
    return best


@inlined
def _copied(w: Work, r: int) -> int:
    d = new_draft(w, 0, r)
    add_points(w, d, r, 0, w.routes[r].points - 1, True)
    return d


@inner
def shift_points(w: Work) -> Drafted:
    """Move a point, or both ends of a leg alike."""
    r, k = _any_point(w)
    d, size_m = _copied(w, r), _step_m(w)
    east_m, north_m = _around(w, size_m), _around(w, size_m)
    if uniform(w.rng) < 0.25:  # along one of its legs, which then keeps its passes
        point, other = w.points[r, k], w.points[r, k + 2 * below(w.rng, 2) - 1]
        share = east_m / (abs(other.along_m - point.along_m) + 1)
        east_m, north_m = share * (other.x - point.x), share * (other.y - point.y)
    for i in range(k, min(k + 1 + (uniform(w.rng) < 0.2), w.routes[r].points - 1)):
        point = w.points[d, i]
        put(w, point, point.x + east_m, point.y + north_m, _around(w, 0.2 * size_m))
    return r, NONE


@inner
def drop_point(w: Work) -> Drafted:
    """Cut a corner. Its neighbour may move some way towards it."""
    r, k = _any_point(w)
    d, last, gone = new_draft(w, 0, r), w.routes[r].points - 1, w.points[r, k]
    add_points(w, d, r, 0, k - 1, True)
    add_points(w, d, r, k + 1, last, True)
    _leave(w, r, k)
    w.points[d, k].is_changed = True
    other = k - below(w.rng, 2)
    if 0 < other < last - 1 and uniform(w.rng) < 0.6:
        point, share, size_m = w.points[d, other], uniform(w.rng), _step_m(w)
        x, y = point.x + share * (gone.x - point.x), point.y + share * (gone.y - point.y)
        put(w, point, x + _around(w, size_m), y + _around(w, size_m), 0.0)
        point.old_m += share * (gone.along_m - point.old_m)
    return r, NONE


@inlined
def _leave(w: Work, r: int, k: int) -> None:
    """Release the users of a point that no draft has."""
    if w.points[r, k].users:
        name = w.points[r, k].name
        for u in range(len(w.users)):
            if w.places[NOW, u] == name:
                w.places[NOW, u] = WAITING


@inner
def add_point(w: Work) -> Drafted:
    """Bend a leg towards a user, with a waypoint or with a hover. That may put an empty route to use again."""
    user = w.users[_some_user(w)]
    r, k, share = _leg_near(w, user.x, user.y, NONE, 0)
    spare = below(w.rng, w.dials.routes)
    if w.routes[spare].points == 2 and uniform(w.rng) < 0.5:
        r, k, share = spare, 0, 0.0
    d = new_draft(w, 0, r)
    add_points(w, d, r, 0, k, True)
    add_waypoint(w, d, r, k, share, True)
    point, size_m = last_point(w, d), _step_m(w)
    point.is_open = uniform(w.rng) < 0.25
    away_m = math.hypot(point.x - user.x, point.y - user.y) + 1e-9
    left = min(user.reach_m / away_m, 1.0) * math.sqrt(uniform(w.rng))
    size_m = min(size_m, max(user.reach_m - left * away_m, 0.0))
    x, y = user.x + left * (point.x - user.x), user.y + left * (point.y - user.y)
    put(w, point, x + _around(w, size_m), y + _around(w, size_m), 0.0)
    add_points(w, d, r, k + 1, w.routes[r].points - 1, True)
    return r, NONE


@inner
def switch_point(w: Work) -> Drafted:
    """Make a hover a waypoint, or a waypoint a hover. It may move too."""
    r, k = _any_point(w)
    point = w.points[_copied(w, r), k]
    if point.is_open:
        release(w, point)
    else:
        point.is_open = True
    size_m = _step_m(w) * below(w.rng, 2)
    put(w, point, point.x + _around(w, size_m), point.y + _around(w, size_m), 0.0)
    return r, NONE


@inner
def relocate_point(w: Work) -> Drafted:
    """Hand a point to another leg nearby."""
    r, k = _any_point(w)
    s, j, share = _leg_near(w, w.points[r, k].x, w.points[r, k].y, r, k - below(w.rng, 2))
    if s == NONE or (s == r and k - 1 <= j <= k):
        return NONE, NONE
    for which in range(1 + (s != r)):
        route = s if which else r
        d = new_draft(w, which, route)
        for i in range(w.routes[route].points):
            if route != r or i != k:
                add_points(w, d, route, i, i, True)
                last_point(w, d).is_changed = route == r and i == k + 1
            if route == s and i == j:
                add_points(w, d, r, k, k, True)
                point = last_point(w, d)
                old_m = (1 - share) * w.points[s, j].along_m + share * w.points[s, j + 1].along_m
                point.old_route, point.old_m, point.is_changed = s, old_m, True
    return r, s if s != r else NONE


@inner
def reconnect(w: Work) -> Drafted:
    """Cut two legs that are near each other, and join the ends the other way: 2-opt, within a route or between two.

    Each end keeps its leg up to about the cut, with a new waypoint there, or loses all of it.
    """
    r, k = _any_point(w)
    k, share = k - below(w.rng, 2), uniform(w.rng)
    x, y, _ = place_on_leg(w, r, k, share)
    s, j, other_share = _leg_near(w, x, y, r, k)
    if s == NONE:
        return NONE, NONE
    x, y, _ = place_on_leg(w, s, j, other_share)
    share = nearest_on_leg(w, r, k, x, y)[0] if uniform(w.rng) < 0.7 else share
    if s == r and j < k:
        k, j, share, other_share = j, k, other_share, share
    keeping, d = uniform(w.rng) * 1.5 - 0.5, new_draft(w, 0, r)
    _add_head(w, d, (r, k, share), keeping, False)
    if s == r:
        inherits = _add_stub(w, d, (r, j, other_share), keeping, False, False)
        add_points(w, d, r, j, k + 1, inherits)
        _add_stub(w, d, (r, k, share), keeping, True, True)
        _add_tail(w, d, (r, j, other_share), keeping, False)
        return r, NONE
    e = new_draft(w, 1, s)
    if uniform(w.rng) < 0.5:
        _add_tail(w, d, (s, j, other_share), keeping, False)
        _add_head(w, e, (s, j, other_share), keeping, False)
        _add_tail(w, e, (r, k, share), keeping, False)
    else:
        _add_tail(w, d, (s, j, other_share), keeping, True)
        _add_head(w, e, (s, j, other_share), keeping, True)
        _add_tail(w, e, (r, k, share), keeping, False)
    return r, s


@inner
def _add_head(w: Work, d: int, cut: tuple[int, int, float], keeping: float, is_backwards: bool) -> None:
    """From the depot to a cut. Backwards, it is the part of the route that lies after the cut."""
    r, k, _ = cut
    add_points(w, d, r, w.routes[r].points - 1 if is_backwards else 0, k + is_backwards, True)
    _add_stub(w, d, cut, keeping, is_backwards, True)


@inner
def _add_tail(w: Work, d: int, cut: tuple[int, int, float], keeping: float, is_backwards: bool) -> None:
    r, k, _ = cut
    inherits = _add_stub(w, d, cut, keeping, not is_backwards, False)
    add_points(w, d, r, k + 1 - is_backwards, 0 if is_backwards else w.routes[r].points - 1, inherits)


@inner
def _add_stub(w: Work, d: int, cut: tuple[int, int, float], keeping: float, is_after: bool, inherits: bool) -> bool:
    """With the chance `keeping`, a waypoint a little before or after a cut. Returns whether there is one."""
    r, k, share = cut
    gap = _step_m(w) / (w.points[r, k + 1].along_m - w.points[r, k].along_m + 1e-9)
    share += gap if is_after else -gap
    if not (0 < share < 1 and uniform(w.rng) < keeping):
        return False
    add_waypoint(w, d, r, k, share, inherits)
    return True


@inner
def join_routes(w: Work, r: int, s: int) -> Drafted:
    """Route r flies on over its depot, and then along route s."""
    d, e, last = _copied(w, r), new_draft(w, 1, s), w.routes[s].points - 1
    over_depot = last_point(w, d)
    w.dials.names += 1
    over_depot.name, over_depot.is_changed = w.dials.names, True
    add_points(w, d, s, 1, last, False)
    add_points(w, e, s, 0, 0, False)
    add_points(w, e, s, last, last, False)
    return r, s


@inner
def free_users(w: Work) -> None:
    """Leave a few users waiting who are near one another."""
    seed = w.users[_some_user(w)]
    square, near = (seed.pass_reach_m * (0.3 + 1.2 * uniform(w.rng))) ** 2, 0
    for u in range(len(w.users)):
        near += (w.users[u].x - seed.x) ** 2 + (w.users[u].y - seed.y) ** 2 <= square
    chance = (2 + below(w.rng, _MOST_FREED - 1)) / near
    mark(w, seed.x, seed.y)
    for r in range(w.dials.routes):
        for lane in range(lanes_of(w)):
            kept = 0
            for i in range(w.counts[r, lane]):
                u = w.passes[r, lane, i].user
                if (w.users[u].x - seed.x) ** 2 + (w.users[u].y - seed.y) ** 2 <= square and uniform(w.rng) < chance:
                    touch(w, r)
                    w.places[NOW, u] = WAITING
                    continue
                if kept < i:
                    w.passes[r, lane, kept] = w.passes[r, lane, i]
                kept += 1
            w.counts[r, lane] = kept
    for u in range(len(w.users)):
        is_near = (w.users[u].x - seed.x) ** 2 + (w.users[u].y - seed.y) ** 2 <= square
        if w.places[NOW, u] >= 0 and is_near and uniform(w.rng) < chance:
            _leave_hover(w, u)


@inner
def _leave_hover(w: Work, u: int) -> None:
    name, w.places[NOW, u] = w.places[NOW, u], WAITING
    for r in range(w.dials.routes):
        for k in range(1, w.routes[r].points - 1):
            if w.points[r, k].name == name:
                touch(w, r)
                reprice_hover(w, w.points[r, k], NONE)
