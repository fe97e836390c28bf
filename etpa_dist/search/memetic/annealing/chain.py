"""The annealing loop at one temperature, and the way in and out of the linked records."""

import math

from etpa_dist.jit import by_reference, inlined, inner, kernel
from etpa_dist.model.plan import Layout
from etpa_dist.search.memetic.annealing.edits import add_flight, attach, new_hover, reprice, unlink
from etpa_dist.search.memetic.annealing.journal import change, keep, undo
from etpa_dist.search.memetic.annealing.moves.insertion import insert_hover, insert_user
from etpa_dist.search.memetic.annealing.moves.nearest import redeploy, refit_boxes, shift_deployment
from etpa_dist.search.memetic.annealing.moves.planned import shift_hover, trade_users
from etpa_dist.search.memetic.annealing.moves.routing import exchange_legs, move_string
from etpa_dist.search.memetic.annealing.moves.ruin import rebuild_hovers, rebuild_routes
from etpa_dist.search.memetic.annealing.records import NONE, Work, leg
from etpa_dist.search.rng import below, uniform

MOVES = ("shift", "trade", "rebuild_hovers", "rebuild_routes", "exchange_legs", "move_string")
_WINDOW = 512
"""Moves are tried around this many users at a time, whose records then stay in the processor's cache."""


@kernel
def anneal(work: Work, moves: int, effort: int) -> None:
    """Try moves until either count is reached. A fresh `work.best` is first taken as the plan to work on."""
    w = by_reference(work)
    if w.control.fresh:
        _load(w, w.best)
    _fit_fleet(w)
    _try_moves(w, moves, effort)


@kernel
def write_current(work: Work, out: Layout) -> None:
    _write(by_reference(work), out)


@inner
def _try_moves(w: Work, moves: int, effort: int) -> None:
    control, now = w.control, w.totals[0]
    last_effort, refit_at = control.effort + effort, 0
    for _ in range(moves if len(w.focus) else 0):
        if w.p.nearest and control.effort >= refit_at:
            refit_boxes(w)
            refit_at = control.effort + 15 * len(w.users)
        u = _next_user(w)
        allowance = -control.temperature * w.users[u].heat * math.log(1 - uniform(w.rng))
        if _try_move(w, u, allowance) and change(w) <= allowance:
            keep(w)
            # Saving costs a pass over all users, so it is rationed.
            if now.energy < control.best_energy and control.effort > control.saved_at + 8 * len(w.users):
                _save_if_feasible(w)
        elif control.edited_routes + control.edited_hovers + control.edited_users:
            undo(w)
        control.moves += 1
        control.effort += 5
        control.overloaded_sum += now.overloaded
        control.faulty_sum += now.faulty
        if control.effort >= last_effort:
            break
    if now.energy < control.best_energy:
        _save_if_feasible(w)


@inlined
def _next_user(w: Work) -> int:
    count = len(w.focus)
    if count <= 4 * _WINDOW:
        return w.focus[below(w.rng, count)]
    w.control.cursor += 1
    return w.focus[(w.control.cursor // 16 + below(w.rng, _WINDOW)) % count]


@inner
def _try_move(w: Work, u: int, allowance: float) -> bool:
    draw = uniform(w.rng)
    if draw < w.mix[0]:
        return shift_deployment(w, u) if w.p.nearest else shift_hover(w, u, allowance)
    if draw < w.mix[1]:
        return trade_users(w, u, allowance)
    if draw < w.mix[2]:
        return redeploy(w, u) if w.p.nearest else rebuild_hovers(w, u, allowance)
    if draw < w.mix[3]:
        return rebuild_routes(w, u, allowance)
    if draw < w.mix[4]:
        return exchange_legs(w, u, allowance)
    return move_string(w, u, allowance)


@inner
def _save_if_feasible(w: Work) -> None:
    now = w.totals[0]
    if now.overloaded == 0 and now.faulty == 0 and now.flying <= w.p.max_routes and not w.control.stretched:
        w.control.best_energy, w.control.saved_at = now.energy, w.control.effort
        _write(w, w.best)


@inner
def _write(w: Work, out: Layout) -> None:
    count = 0
    for r in range(len(w.routes)):
        out.route_start[r] = count
        h = w.hovers[2 * r].next
        while h != 2 * r + 1:
            hover = w.hovers[h]
            out.hover_xy[count, 0], out.hover_xy[count, 1] = hover.x, hover.y
            u = hover.first
            while u != NONE:
                out.hover_of[u], u = count, w.users[u].next
            count, h = count + 1, hover.next
    out.route_start[len(w.routes)] = count


@inner
def _load(w: Work, layout: Layout) -> None:
    first = 2 * len(w.routes)
    for r in range(len(w.routes)):
        add_flight(w, r, leg(w, 2 * r, 2 * r + 1))
        for k in range(layout.route_start[r], layout.route_start[r + 1]):
            new_hover(w, layout.hover_xy[k, 0], layout.hover_xy[k, 1], w.hovers[2 * r + 1].prev)
    for u in range(len(w.users)):
        if layout.hover_of[u] >= 0:
            attach(w, u, first + layout.hover_of[u])
    for k in range(layout.route_start[len(w.routes)]):
        reprice(w, first + k)
    keep(w)
    for u in range(len(w.users)):
        if layout.hover_of[u] == NONE:
            insert_user(w, u, False, math.inf)
            keep(w)
    w.control.fresh = 0


@inner
def _fit_fleet(w: Work) -> None:
    """While too many UAVs fly, hand the hovers of the least loaded to the others, even if that overloads them."""
    for _ in range(w.totals[0].flying - w.control.max_flying):
        lightest, least = NONE, math.inf
        for r in range(len(w.routes)):
            route = w.routes[r]
            load = route.drain / min(w.p.battery_j, 1e300) + route.bits / w.p.storage_bits
            if route.whole and route.hovers > 0 and load < least:
                lightest, least = r, load
        count = w.routes[lightest].hovers
        for k in range(count):
            w.pool[k] = w.hovers[2 * lightest].next
            unlink(w, w.pool[k])
        for k in range(count):
            if not insert_hover(w, w.pool[k], math.inf):
                undo(w)
                return
        keep(w)
