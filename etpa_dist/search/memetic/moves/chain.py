"""The annealing loop at one temperature, and the way in and out of the linked records.

Before each move it draws the *allowance*: the most that the move may add to energy and penalties and still be kept.
A move knows it, so it can give up early by returning False. Whatever it has edited by then is undone here.
"""

import math

from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.routes.limits import BATTERY, CAPACITIES, DAY
from etpa_dist.search.memetic.costs.detours import is_sketching
from etpa_dist.search.memetic.moves.edits import attach, measure_hop, new_hover, put_at, reprice, unlink
from etpa_dist.search.memetic.moves.insertion import insert_hover, insert_or_skip
from etpa_dist.search.memetic.moves.journal import change, has_edits, keep, undo
from etpa_dist.search.memetic.moves.nearest import redeploy, shift_deployment
from etpa_dist.search.memetic.moves.planned import shift_hover, trade_users
from etpa_dist.search.memetic.moves.pressure import moves_a_revision, revise_pressures
from etpa_dist.search.memetic.moves.routing import exchange_legs, move_string, swap_strings
from etpa_dist.search.memetic.moves.ruin import rebuild_hovers, rebuild_routes
from etpa_dist.search.memetic.moves.skipping import serve_skipped, skip_users
from etpa_dist.search.memetic.moves.stacks import join_stack, shift_stack
from etpa_dist.search.memetic.moves.vehicles import change_vehicle
from etpa_dist.search.memetic.state.boxes import refit_boxes
from etpa_dist.search.memetic.state.records import (
    NONE,
    NOW,
    PRICED,
    Work,
    Written,
    day_of,
    depot_of,
    end_of,
    first_hover,
    start_of,
)
from etpa_dist.search.rng import below, uniform

_WINDOW = 512
"""Moves are tried around this many users at a time, whose records then stay in the processor's cache."""
_MOVES_A_SLIDE = 16
_EFFORT_A_MOVE = 5
_SAME_TIME_S = 1e-6

# Each of these is a pass over all users, so it waits for this much effort a user.
_SAVE_AFTER, _REFIT_AFTER = 8, 15


@inner
def anneal(w: Work, moves: int, effort: int) -> None:
    """Try moves until either count is reached. The first call takes up the plan in `w.best`."""
    if not w.status.linked:
        _link_up(w, w.best)
    _fit_fleet(w)
    if len(w.focus):
        _try_moves(w, moves, w.meter.effort + effort)  # taking up a large plan can cost more than `effort`


@kernel
def write_current(work: Work, out: Written) -> None:
    _write(by_reference(work), out)


@inner
def _try_moves(w: Work, moves: int, effort: int) -> None:
    meter, now, refit_at, kept_at = w.meter, w.totals[NOW], 0, w.meter.moves
    revise_at, urgent_share = 0, 0.0
    while meter.moves < moves and meter.effort < effort:
        if w.dials.presses and meter.moves >= revise_at:
            urgent_share, revise_at = revise_pressures(w), meter.moves + moves_a_revision(w)
        if w.p.nearest and meter.effort >= refit_at:
            refit_boxes(w)
            refit_at = meter.effort + _REFIT_AFTER * len(w.users)
        u, draw = _next_user(w, urgent_share), uniform(w.rng)
        is_trade = w.mix.shift <= draw < w.mix.trade
        temperature = w.dials.trade_temperature if is_trade else w.dials.temperature
        allowance = -temperature * w.users[u].heat * math.log(1 - uniform(w.rng))
        is_good = _try_move(w, u, draw, allowance) and now.hovers > 0 and change(w) <= allowance
        if is_sketching(w):
            w.status.sketches = 0
            is_good = is_good and _change_by_true_hops(w) <= allowance
        if is_good:
            _count_broken(w, meter.moves - kept_at)
            kept_at = meter.moves
            keep(w)
            if meter.effort > meter.saved_at + _SAVE_AFTER * len(w.users):
                _save_if_best(w)
        elif has_edits(w):
            undo(w)
        meter.moves += 1
        meter.effort += _EFFORT_A_MOVE
    _count_broken(w, meter.moves - kept_at)
    _save_if_best(w)


@inner
def _change_by_true_hops(w: Work) -> float:
    for k in range(w.journal.edits.hovers):
        h = w.journal.hover_index[k]
        if w.hovers[h].route != NONE and w.hovers[h].next != NONE:
            measure_hop(w, h)
    return change(w)


@inlined
def _count_broken(w: Work, moves: int) -> None:
    for row in range(PRICED):
        w.meter.broken_sum[row] += moves * w.totals[NOW].broken[row]


@inlined
def _next_user(w: Work, urgent_share: float) -> int:
    if urgent_share > 0 and uniform(w.rng) < urgent_share:
        return w.urgent[below(w.rng, w.status.urgent)]
    count = len(w.focus)
    if count <= 4 * _WINDOW:
        return w.focus[below(w.rng, count)]
    w.status.cursor += 1
    return w.focus[(w.status.cursor // _MOVES_A_SLIDE + below(w.rng, _WINDOW)) % count]


@inlined
def _try_move(w: Work, u: int, draw: float, allowance: float) -> bool:
    """The tests of traits let an edition leave out the moves that it never draws."""
    if w.users[u].hover == NONE:
        return w.traits.has_optional_users and serve_skipped(w, u, allowance)
    if w.p.nearest and draw < w.mix.rebuild_hovers:
        return shift_deployment(w, u) if draw < w.mix.shift else redeploy(w, u)
    if (w.traits.movable or w.traits.sharing or w.traits.has_optional_users) and draw < w.mix.rebuild_hovers:
        return _try_planned_hovers(w, u, draw, allowance)
    if draw < w.mix.rebuild_routes:
        return rebuild_routes(w, u, allowance)
    if draw < w.mix.exchange_legs:
        return exchange_legs(w, u, allowance)
    if draw < w.mix.move_string:
        return move_string(w, u, allowance)
    if draw < w.mix.swap_strings:
        return swap_strings(w, u, allowance)
    if w.traits.has_vehicles and draw < w.mix.change_vehicle:
        return change_vehicle(w, u)
    return w.traits.has_optional_users and skip_users(w, u)


@inlined
def _try_planned_hovers(w: Work, u: int, draw: float, allowance: float) -> bool:
    if draw < w.mix.shift:
        return shift_hover(w, u, allowance)
    if draw < w.mix.trade:
        return trade_users(w, u, allowance)
    if draw < w.mix.stack:
        return join_stack(w, u, allowance) if uniform(w.rng) < 0.5 else shift_stack(w, u)
    return rebuild_hovers(w, u, allowance)


@inner
def _save_if_best(w: Work) -> None:
    now, status = w.totals[NOW], w.status
    if w.dials.stretched or now.flying > w.p.max_routes:
        return
    for row in range(PRICED):
        if now.broken[row] and not (row == DAY and w.dials.minimises_time):
            return
    cost_j = now.energy + now.skipped_j
    if w.dials.minimises_time:
        completion_s, w.meter.saved_at = _completion_s(w), w.meter.effort
        sooner_s = status.best_completion_s - completion_s
        is_better = sooner_s > _SAME_TIME_S or (sooner_s >= -_SAME_TIME_S and cost_j < status.best_energy)
    else:
        completion_s, is_better = 0.0, cost_j < status.best_energy
    if is_better and _crowded_depot(w) == NONE:
        status.best_energy, status.best_completion_s, w.meter.saved_at = cost_j, completion_s, w.meter.effort
        _write(w, w.best)


@inner
def _completion_s(w: Work) -> float:
    latest_s = -math.inf
    for r in range(len(w.routes)):
        if w.routes[r].hovers > 0:
            day = w.quotas[w.routes[r].day]
            latest_s = max(latest_s, day.used - day.limit)
    return w.dials.horizon_s + latest_s


@inner
def _crowded_depot(w: Work) -> int:
    """One with more sorties than it may have, or NONE."""
    for depot in range(len(w.depots)):
        if w.quotas[depot].used > w.quotas[depot].limit:
            return depot
    return NONE


@inner
def _write(w: Work, out: Written) -> None:
    for u in range(len(w.users)):
        out.hover_of[u] = w.users[u].hover
    count = 0
    for r in range(len(w.routes)):
        out.route_start[r], out.vehicle[r] = count, w.routes[r].vehicle
        h = w.hovers[start_of(r)].next
        while h != end_of(r):
            hover = w.hovers[h]
            out.hover_xy[count, 0], out.hover_xy[count, 1] = hover.x, hover.y
            u = hover.first
            while u != NONE:
                out.hover_of[u] = count
                u = w.users[u].next
            count += 1
            h = hover.next
    out.route_start[len(w.routes)] = count


@inner
def _link_up(w: Work, layout: Written) -> None:
    """Turn a layout into records, and insert or skip the users that it leaves unserved."""
    for h in range(first_hover(w)):
        put_at(w, w.hovers[h], w.hovers[h].x, w.hovers[h].y)
    for r in range(len(w.routes)):
        w.routes[r].day = day_of(w, r, w.routes[r].vehicle)
        measure_hop(w, start_of(r))
        for k in range(layout.route_start[r], layout.route_start[r + 1]):
            new_hover(w, layout.hover_xy[k, 0], layout.hover_xy[k, 1], w.hovers[end_of(r)].prev)
    for u in range(len(w.users)):
        if layout.hover_of[u] >= 0:
            attach(w, u, first_hover(w) + layout.hover_of[u])
    for k in range(layout.route_start[len(w.routes)]):
        reprice(w, first_hover(w) + k)
    keep(w)
    for u in range(len(w.users)):
        if layout.hover_of[u] == NONE:
            insert_or_skip(w, u, False, math.inf)
            keep(w)
    w.status.linked = 1


@inner
def _fit_fleet(w: Work) -> None:
    """While too many UAVs fly, hand the hovers of the least loaded to the others, even if that overloads them."""
    for _ in range(w.totals[NOW].flying):
        depot = _crowded_depot(w)
        if depot == NONE and w.totals[NOW].flying <= w.dials.max_flying:
            return
        r = _lightest_route(w, depot)
        count = w.routes[r].hovers
        for k in range(count):
            w.pool[k] = w.hovers[start_of(r)].next
            unlink(w, w.pool[k])
        for k in range(count):
            if not insert_hover(w, w.pool[k], math.inf):
                undo(w)
                return
        keep(w)


@inner
def _lightest_route(w: Work, depot: int) -> int:
    """Of this depot's, or of all for NONE."""
    lightest, least = NONE, math.inf
    for r in range(len(w.routes)):
        route, load = w.routes[r], 0.0
        for row in range(CAPACITIES):
            # Where nothing is limited, what they use still tells routes apart.
            load += route.used[row] / min(route.most[row], 1e200 if row == BATTERY else math.inf)
        if route.whole and route.hovers > 0 and depot in (NONE, depot_of(w, route.vehicle)) and load < least:
            lightest, least = r, load
    return lightest
