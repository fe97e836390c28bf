"""The coordinator's side of dealt regions: one plan that cools over the whole run."""

import functools
import math
from typing import NamedTuple

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, serve, stored_bits
from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Arrays, Elite
from etpa_dist.search.memetic.annealing.annealer import Flown
from etpa_dist.search.memetic.annealing.cooling import Cooling, cooling_for
from etpa_dist.search.memetic.annealing.fleet import route_loads
from etpa_dist.search.memetic.annealing.penalties import Penalties
from etpa_dist.search.memetic.breeding.population import better, priced
from etpa_dist.search.memetic.building.construction import construct
from etpa_dist.search.memetic.building.repair import repaired
from etpa_dist.search.memetic.building.start import START_COOLED, adapted
from etpa_dist.search.memetic.building.tree import tree_order, working_order
from etpa_dist.search.memetic.kinds import serving_is_free
from etpa_dist.search.memetic.regions.cutting import Cut, cut_plan, fences_of, join_regions, region_layout, region_users
from etpa_dist.search.memetic.regions.improving import Outcome
from etpa_dist.search.memetic.tuning import URGENT_FROM
from etpa_dist.search.rng import new_state
from etpa_dist.search.stored import elite_arrays, elite_from, field_arrays, fields_from, layout_arrays, layout_from
from etpa_dist.settings.search import SearchSettings

_FEWEST_USERS = 2000
_FEWEST_HOVERS_A_REGION = 60


def is_worth_dealing(problem: Problem, islands: int) -> bool:
    """Whether the plan is so large that islands would gain less from whole plans of their own."""
    # Where hovers cost no time, they are few however many users there are.
    has_few_hovers = serving_is_free(problem) and problem.physics.max_users > 1 and problem.reach.any()
    return islands > 1 and problem.size >= _FEWEST_USERS * (10 if has_few_hovers else 1)


class _Loads(NamedTuple):
    hover_drain: Floats
    flown: Flown
    energy_j: float


class RegionDealer:
    _loads: _Loads
    _layout: Layout
    _cooling: Cooling
    _tried_j: float
    """The energy of the plan when it was last priced as a candidate."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.best: Elite | None = None
        self._problem, self._seed, self._epoch = problem, settings.seed, 0

    def found(self, start: Layout | None) -> None:
        problem = self._problem
        self._layout = construct(problem) if start is None else adapted(problem, start.writable())
        self.best = priced(problem, self._layout)
        self._cooling = cooling = cooling_for(problem, self._layout)
        self._loads = _loads_of(problem, self._layout, cooling)
        self._tried_j = self._loads.energy_j if self.best else math.inf
        if start is not None:
            self._cooling = cooling.skipping(START_COOLED)

    def deal(self, islands: int) -> list[Arrays]:
        problem, layout, p = self._problem, self._layout, self._problem.physics
        count = max(1, min(islands, len(layout.hover_xy) // _FEWEST_HOVERS_A_REGION))
        drain, flown, _ = self._loads
        self._cooling = self._cooling.with_fleet_for(p, flown, len(layout.hover_xy))
        fleet = self._cooling.allowed_fleet(p)
        rng = np.random.default_rng((self._seed, self._epoch))
        # Only a region with whole routes can give one up.
        count = 1 if layout.routes > fleet and layout.routes < 4 * count else count
        self._cut = cut = cut_plan(problem, layout, drain, count, rng)
        room = 1 - route_loads(p, flown)
        fleets = _share_fleet(cut, room[layout.route_of[cut.piece_start[:-1]]], fleet - layout.routes, count)
        fences = fences_of(problem, layout, cut, count) if p.nearest and count > 1 else None
        regions = [self._region(cut, region, fences, fleets[region]) for region in range(count)]
        self._dealt = [(region, arrays) for region, arrays in enumerate(regions) if len(arrays["users"])]
        # Islands beyond the number of regions work on one too, and the better result counts.
        return [
            {**self._dealt[k % len(self._dealt)][1], "rng": new_state(self._seed, self._epoch, k)}
            for k in range(islands)
        ]

    def join(self, results: list[Arrays | None]) -> None:
        improved = {}
        for k, (region, dealt) in enumerate(self._dealt):
            if rivals := [result for result in results[k :: len(self._dealt)] if result is not None]:
                winner = min(rivals, key=_rank)
                improved[region] = dealt["users"], layout_from("region", winner)
        self._epoch += 1
        if not improved:
            return
        self._layout = join_regions(self._layout, self._cut, improved)
        outcomes = [fields_from(Outcome, "outcome", result) for result in results if result is not None]
        penalties = Penalties._make(np.exp(np.log([outcome.penalties for outcome in outcomes]).mean(axis=0)).tolist())
        cooling = self._cooling._replace(penalties=penalties, progress=max(outcome.progress for outcome in outcomes))
        self._cooling = cooling.hurried_if_short(self._problem.physics, self._loads.flown)
        self._loads = _loads_of(self._problem, self._layout, self._cooling)
        self._update_best(not any(outcome.is_broken for outcome in outcomes))

    def _update_best(self, seems_feasible: bool) -> None:
        # The islands wait for this, so small gains are let go until the end.
        if self._cooling.progress > URGENT_FROM or self._loads.energy_j < 0.99 * self._tried_j:
            self._tried_j = self._loads.energy_j
            found = priced(self._problem, self._layout) if seems_feasible else None
            self.best = better(self.best, found or priced(self._problem, repaired(self._problem, self._layout)))

    def snapshot(self) -> Arrays:
        return {
            "epoch": np.array(self._epoch),
            **field_arrays("cooling", self._cooling),
            "tried_j": np.array(self._tried_j),
            **layout_arrays("current", self._layout),
            **elite_arrays("best", self.best),
        }

    def restore(self, state: Arrays) -> None:
        self._epoch, self._cooling = int(state["epoch"]), fields_from(Cooling, "cooling", state)
        self._tried_j = float(state["tried_j"])
        self._layout, self.best = layout_from("current", state), elite_from("best", state)
        self._loads = _loads_of(self._problem, self._layout, self._cooling)

    @functools.cached_property
    def _order(self) -> Ints:
        return working_order(self._problem)

    def _region(self, cut: Cut, region: int, fences: Floats | None, max_flying: int) -> Arrays:
        problem = self._problem
        users = self._order[region_users(problem, self._layout, cut, region, fences)[self._order]]
        if problem.physics.nearest and len(users):
            users = users[tree_order(problem.xy[users])]
        layout = region_layout(self._layout, cut, region, users)
        return {
            "users": users.astype(np.int32),
            **layout_arrays("region", layout._replace(hover_of=layout.hover_of.astype(np.int32))),
            **{field: values[cut.piece_region == region] for field, values in cut.fragments._asdict().items()},
            **({} if fences is None else {"fences": fences[users]}),
            "max_flying": np.array(max_flying),
            **field_arrays("cooling", self._cooling),
        }


def _rank(result: Arrays) -> tuple[bool, float]:
    outcome = fields_from(Outcome, "outcome", result)
    return not outcome.is_settled, outcome.cost_j


def _loads_of(problem: Problem, layout: Layout, cooling: Cooling) -> _Loads:
    p = problem.physics
    service = serve(problem, layout, np.full(len(layout.hover_xy), cooling.second_price))
    route_drain = battery_use(problem, layout, service.duration_s)
    energy_j = route_drain.sum() + service.users_j.sum() + p.fixed_j * layout.routes
    return _Loads(p.hover_w * service.duration_s, Flown(route_drain, stored_bits(problem, layout)), float(energy_j))


def _share_fleet(cut: Cut, room: Floats, spare: int, count: int) -> Ints:
    """How many whole routes each region may have. Those with most `room` give routes up, and get new ones last."""
    whole = cut.fragments.whole
    fleets = np.bincount(cut.piece_region[whole], minlength=count)
    rooms = np.bincount(cut.piece_region[whole], room[whole], count).astype(np.float64)
    if spare >= 0:
        return fleets + spare // count + (np.argsort(np.argsort(rooms, kind="stable")) < spare % count)
    for _ in range(-spare):
        roomiest = np.where(fleets > 1, rooms, -np.inf).argmax()
        rooms[roomiest] -= 1
        fleets[roomiest] -= fleets[roomiest] > 1
    return fleets
