"""One run of the search for passes over some routes of a plan: loading them, cooling, and reading the best back."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import renumbered, users_per_hover
from etpa_dist.model.passes import tracks_of
from etpa_dist.model.plan import UNSERVED, Layout, Passes
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by, route_vehicles
from etpa_dist.model.service.cost import hovering_j, sending_j
from etpa_dist.model.service.cpu import new_tasks
from etpa_dist.model.service.radio import send_times
from etpa_dist.model.site.arrays import blank_arrays, records
from etpa_dist.search.passes import state
from etpa_dist.search.passes.chain import anneal
from etpa_dist.search.passes.state import BEST, DRAFTS, IN_A_PASS, NONE, NOW, WAITING, Work
from etpa_dist.search.passes.stretches import rate_table
from etpa_dist.search.rng import RngState

_FARTHEST_PASS, _STEP = 10.0, 0.2
"""In altitudes: from its user, and between the points at which its rate is taken."""
_MOST_LANES = 16
_COMPUTING_SHARE = 0.5
"""More lanes each have less of the CPU. A typical task may compute for this share of its user's reach."""
_HOT, _COLD = 0.4, 0.004
"""The temperature, as a share of what a hop costs in the plan to start from."""
_MOVES_A_USER = 300
"""With fewer, it starts cooler."""
_ROUNDS = 400
_WAITING = 0.7
"""The least price of a user who must be served, as a share of a hover for it alone."""
_WHOLE_SORTIES = 1.5
"""And as a multiple of what all sorties but one cost a user, on average."""
_EXCESS = 1.5
"""The least price of using a limit twice over, in sorties."""
_DEARER, _CHEAPER = 1.15, 0.97
"""What a round does to a price."""
_DEAREST = 1e4
_SETTLING, _POLISHING = 0.6, 0.85
"""From when on prices only rise, and when it goes back to its best plan."""
_JOINING = (0.2, 0.35, 0.5, 0.65)
"""When to try for a sortie fewer, and to give up the attempt before."""
_SQUEEZE = 1.08
"""It is tried if the other sorties have this much too little room at most."""


class Sketch(NamedTuple):
    """Routes with their waypoints and passes, not yet priced."""

    layout: Layout
    passes: Passes


class Effort(NamedTuple):
    """It ends at the first of the two."""

    moves: float
    seconds: float


def lanes_for(problem: Problem) -> int:
    p = problem.physics
    across_s = np.median(np.minimum(problem.reach, _FARTHEST_PASS * p.altitude_m)) / p.speed_mps
    affordable = _COMPUTING_SHARE * across_s / max(problem.work_s.mean(), 1e-9)
    return 1 if p.turns else int(np.clip(affordable, 1, min(p.max_users, _MOST_LANES)))


class Annealer:
    def __init__(self, problem: Problem, start: Sketch, most_s: Floats, lanes: int, rng: RngState) -> None:
        """`most_s` is how long each route may last."""
        p, layout = problem.physics, start.layout
        self._problem, self._vehicles = problem, route_vehicles(layout)
        dials = records(1, state.DIALS)[0]
        dials.routes, dials.names, dials.best_j = layout.routes, len(layout.hover_xy), math.inf
        dials.step_m = _STEP * p.altitude_m / (2 if problem.terrain else 1)
        dials.steepest = problem.terrain.steepest if p.line_of_sight and problem.terrain else 0.0
        users = _users(problem)
        rates, dials.rates_per_m = rate_table(problem, users.pass_reach_m.max(), dials.step_m)
        rows, most_points = DRAFTS * layout.routes + 2, 2 * int(np.diff(layout.route_start).max()) + 150
        self.work = Work(
            p=p,
            dials=dials,
            site=problem.airspace.arrays.for_one_thread() if problem.airspace else blank_arrays(),
            rng=rng,
            rates=rates,
            users=users,
            places=np.full((DRAFTS, problem.size), WAITING, np.int32),
            routes=records(rows, state.ROUTE),
            points=records((rows, 2 * most_points), state.POINT),
            passes=np.zeros((rows, lanes, min(problem.size, 4 * problem.size // lanes + 16)), state.PASS).view(
                np.recarray
            ),
            counts=np.zeros((rows, lanes), np.int64),
            is_touched=np.zeros(layout.routes, np.bool_),
            loose=np.zeros(problem.size, np.int64),
            keys=np.zeros(problem.size),
            tasks=new_tasks(problem.size),
        )
        self.work.routes.most_s[: layout.routes] = most_s
        self._load(start)
        flights = flights_of(problem, layout)
        hops = np.maximum(flights.stops, np.diff(layout.route_start) / 2).sum() + layout.routes
        self._hop_j = max(flight_j(p, flights.cruise_m.sum()) / hops + p.settle_j, users.least_j.mean(), 1e-9)
        sortie_j = max(flights.joules.mean() + p.fixed_j, self._hop_j)
        # At a lower price it would pay to give up whole sorties, which are hard to build again.
        average_j = _WHOLE_SORTIES * sortie_j * (layout.routes - 1) / problem.size
        users.waiting_j = np.where(users.is_optional, users.waiting_j, np.maximum(users.waiting_j, average_j))
        self._usual_waiting_j = users.waiting_j.copy()
        dials.excess_j = self._usual_excess_j = _EXCESS * sortie_j
        dials.makespan_w = p.minimises_time * sortie_j / flights.seconds.mean()
        self._before_joining: list[np.ndarray] | None = None

    def run(self, effort: Effort, must_stop: Callable[[], bool]) -> None:
        began, moves, progress, joinings = time.monotonic(), 0, 0.0, list(_JOINING)
        count, expected = 10, effort.moves
        anneal(self.work, 0, (NONE, NONE))
        while len(lightest := self._lightest_first()) > self._problem.physics.max_routes:
            anneal(self.work, 0, (int(lightest[1]), int(lightest[0])))
            if len(self._lightest_first()) == len(lightest):
                break
        while progress < 1 and not must_stop():
            hot = _HOT * min(1.0, expected / (_MOVES_A_USER * self._problem.size)) ** 0.5
            self.work.dials.temperature_j = self._hop_j * max(hot, _COLD) ** (1 - progress) * _COLD**progress
            joined = (NONE, NONE)
            if joinings and progress > joinings[0]:
                del joinings[0]
                joined = self._routes_to_join(may_try=bool(joinings))
            anneal(self.work, count, joined)
            moves += count
            before, progress = progress, max(moves / effort.moves, (time.monotonic() - began) / effort.seconds)
            self._adjust_prices(min((progress - before) * _ROUNDS, 20), may_fall=progress < _SETTLING)
            if before < _POLISHING <= progress:
                self._return_to_best()
            expected = max(moves, 1) / max(progress, 1e-9)
            count = int(np.clip(expected / _ROUNDS, 20, min(5 * count, 1000)))

    def _adjust_prices(self, rounds: float, may_fall: bool) -> None:
        """What stays broken gets dearer."""
        w = self.work
        is_missed = (w.places[NOW] == WAITING) & (w.users.is_optional == 0)
        cheaper = _CHEAPER ** (rounds * may_fall)
        fallen_j = np.maximum(w.users.waiting_j * cheaper, self._usual_waiting_j)
        risen_j = np.minimum(w.users.waiting_j * _DEARER**rounds, self._usual_waiting_j + 2 * self._usual_excess_j)
        w.users.waiting_j = np.where(is_missed, risen_j, fallen_j)
        if self._is_overloaded():
            w.dials.excess_j = min(w.dials.excess_j * _DEARER ** (rounds / 3), _DEAREST * self._usual_excess_j)
        else:
            w.dials.excess_j = max(w.dials.excess_j * cheaper, self._usual_excess_j)

    def _return_to_best(self) -> None:
        """From here on, to break a limit costs so much that the state stays feasible."""
        w, count = self.work, self.work.dials.routes
        if self.best_j < math.inf:
            for array in (w.routes, w.points, w.passes, w.counts):
                array[:count] = array[BEST * count : (BEST + 1) * count]
            w.places[NOW] = w.places[BEST]
        w.users.waiting_j = np.where(w.users.is_optional, w.users.waiting_j, w.users.waiting_j + self._usual_excess_j)
        w.dials.excess_j = _DEAREST * self._usual_excess_j

    def _shares(self) -> Floats:
        """Of each route's battery, storage and time, beyond what take-off and landing use."""
        p, routes = self._problem.physics, self.work.routes[: self.work.dials.routes].view(np.recarray)
        still_s = p.take_off_s + p.landing_s
        used = (routes.drain_j - p.launch_j, routes.hover_bits + routes.pass_bits, routes.seconds - still_s)
        room = (p.battery_j - p.launch_j, p.storage_bits, routes.most_s - still_s)
        return np.maximum([amount / np.maximum(most, 1e-9) for amount, most in zip(used, room, strict=True)], 0.0)

    def _is_overloaded(self) -> bool:
        return bool(self._shares().max() > 1 + 1e-9)

    def _routes_to_join(self, may_try: bool) -> tuple[int, int]:
        """The two lightest, if the others could nearly take up the excess. An attempt that has failed is undone."""
        w, count = self.work, self.work.dials.routes
        arrays = [w.places[NOW], w.routes[:count], w.points[:count], w.passes[:count], w.counts[:count]]
        if self._before_joining and self._shares().max() > 1.01:
            for array, saved in zip(arrays, self._before_joining, strict=True):
                array[:] = saved
            w.dials.excess_j, w.users.waiting_j = self._usual_excess_j, self._usual_waiting_j
        self._before_joining = None
        lightest = self._lightest_first()
        if not may_try or len(lightest) < 2 or self._shares().sum(axis=1).max() > _SQUEEZE * (len(lightest) - 1):
            return NONE, NONE
        self._before_joining = [array.copy() for array in arrays]
        w.dials.excess_j = self._usual_excess_j
        return int(lightest[1]), int(lightest[0])

    def _lightest_first(self) -> Ints:
        """The routes that fly."""
        flying = np.flatnonzero(self.work.routes.points[: self.work.dials.routes] > 2)
        return flying[np.argsort(self._shares().max(axis=0)[flying], kind="stable")]

    def _load(self, start: Sketch) -> None:
        w, (layout, passes) = self.work, start
        tracks, users = tracks_of(self._problem, layout), users_per_hover(layout)
        for r in range(layout.routes):
            hovers = np.arange(*layout.route_start[r : r + 2])
            w.routes[r].points = len(hovers) + 2
            points = w.points[r, : len(hovers) + 2].view(np.recarray)
            points.x, points.y, points.z = tracks.xyz[tracks.start[r] : tracks.start[r + 1]].T
            points["name"][1:-1], points.users[1:-1], points.is_open[1:-1] = hovers, users[hovers], users[hovers] > 0
        w.places[NOW] = np.where(layout.hover_of == UNSERVED, WAITING, layout.hover_of)
        free_m = np.zeros(w.counts.shape)
        for user, r, from_m, to_m in zip(*passes, strict=True):
            lane = free_m[r].argmin()
            if w.counts[r, lane] < w.passes.shape[2]:
                w.passes[r, lane, w.counts[r, lane]] = (from_m, to_m, 0, 0, user, True)
                w.counts[r, lane] += 1
                free_m[r, lane], w.places[NOW, user] = to_m, IN_A_PASS

    @property
    def best_j(self) -> float:
        """With the price of time, where that is minimised."""
        return float(self.work.dials.best_j)

    def best(self) -> Sketch | None:
        """Without the routes that serve nobody. `None` if no state was feasible."""
        w = self.work
        if w.dials.best_j == math.inf:
            return None
        rows = BEST * w.dials.routes + np.arange(w.dials.routes)
        flies = np.array([w.counts[row].any() or w.points[row, : w.routes[row].points]["users"].any() for row in rows])
        tracks = [w.points[row, 1 : w.routes[row].points - 1] for row in rows[flies]]
        points = np.concatenate(tracks)
        index_of = np.full(w.dials.names + 1, UNSERVED)
        index_of[points["name"][points["users"] > 0]] = np.flatnonzero(points["users"] > 0)
        layout = Layout(
            np.column_stack((points["x"], points["y"])),
            np.cumsum([0, *map(len, tracks)]),
            renumbered(np.maximum(w.places[BEST], UNSERVED), index_of),
            z_m=points["z"].copy() if self._problem.airspace else None,
        )
        layout = flown_by(layout, self._vehicles[flies]) if self._problem.has_vehicles else layout
        route, lane, index = np.nonzero(np.arange(w.passes.shape[2]) < w.counts[rows[flies], :, None])
        found = w.passes[rows[flies][route], lane, index]
        return Sketch(layout, Passes(found.user.astype(np.int64), route, found.from_m.copy(), found.to_m.copy()))


def _users(problem: Problem) -> np.recarray:
    p, users = problem.physics, records(problem.size, state.USER)
    users.x, users.y = problem.xy.T
    users.z = problem.terrain.heights_at(problem.xy) if problem.terrain else 0.0
    users.reach_m, users.bits, users.work_s = problem.reach, problem.bits, problem.work_s
    users.pass_reach_m = np.minimum(problem.reach, _FARTHEST_PASS * p.altitude_m)
    send_s = send_times(problem.scalars, problem.bits, np.zeros(problem.size), np.full(problem.size, p.max_power_w))
    users.least_j = sending_j(p, send_s) * (not p.power_control)
    alone_j = flight_j(p, p.ramp_m + p.altitude_m) + hovering_j(p, p.settle_s + p.connect_s + send_s + problem.work_s)
    users.is_optional = np.isfinite(problem.skip_j)
    users.waiting_j = np.where(users.is_optional, problem.skip_j, _WAITING * (alone_j + sending_j(p, send_s)) + 1e-6)
    return users
