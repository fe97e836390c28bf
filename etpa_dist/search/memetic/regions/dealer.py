"""The coordinator's side of dealt regions: one plan that cools over the whole run."""

import functools
import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.geometry import as_complex
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import serve
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import CAPACITIES, loads
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.demand import lone_sorties
from etpa_dist.search.island import Arrays, Elite
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.breeding.population import better, priced
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.neighbours import typical_log_spacing
from etpa_dist.search.memetic.building.renumbering import Renumbering
from etpa_dist.search.memetic.building.start import START_COOLED, adapted
from etpa_dist.search.memetic.building.waits import schedule_of
from etpa_dist.search.memetic.control.cooling import Cooling, cooling_for
from etpa_dist.search.memetic.kinds import is_one_tour, serving_is_free
from etpa_dist.search.memetic.regions import multipliers, shapes
from etpa_dist.search.memetic.regions.cutting import Cut, Part, cut_plan, join_regions, region_layouts, users_by_region
from etpa_dist.search.memetic.regions.draft import Draft, Serving, draft_of, feasible_from
from etpa_dist.search.memetic.regions.fences import fences_of, with_those_in_range
from etpa_dist.search.memetic.regions.improving import SETTLING_FROM, Outcome, RegionJob
from etpa_dist.search.memetic.regions.resizing import next_fleet, resized, shared_fleet
from etpa_dist.search.memetic.regions.sharing import quota_limits
from etpa_dist.search.memetic.state.tree import tree_order
from etpa_dist.search.rng import new_state
from etpa_dist.search.stored import elite_arrays, elite_from, field_arrays, fields_from, layout_arrays, layout_from

_FEWEST_USERS = 2000
_FEWEST_USERS_ALONE = 10_000
_FEWEST_HOVERS_A_REGION = 60
_FEWEST_ROUTES_A_REGION = 4
_MOST_USERS_A_REGION = 50_000
"""With more, an island gets several regions in turn. That bounds its memory."""


def is_worth_dealing(problem: Problem, islands: int) -> bool:
    """Whether the plan is so large that islands would gain less from whole plans of their own."""
    # Where hovers cost no time, they are few however many users there are.
    has_few_hovers = serving_is_free(problem) and problem.physics.max_users > 1 and problem.reach.any()
    fewest = _FEWEST_USERS if islands > 1 else _FEWEST_USERS_ALONE
    return problem.size >= fewest * (10 if has_few_hovers or is_one_tour(problem) else 1)


class _Dealt(NamedTuple):
    region: int
    users: Ints
    arrays: Arrays


class _Alone(NamedTuple):
    """How each user would be served alone. Only the odd ones are sent: not from overhead, or not from depot 0."""

    row: np.ndarray
    """By user: its place in the next two, or -1."""
    home: Ints
    xy: Floats


class RegionDealer:
    """Inside, users are renumbered. Plans that come and go have them in the scenario's order."""

    _draft: Draft
    _cooling: Cooling
    _uses_multipliers: bool
    _joined: tuple[Draft, Cooling]
    """As they were before `deal` changed them."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.best: Elite | None = None
        self._given, self._seed, self._epoch = problem, settings.seed, 0

    def found(self, start: Layout | None) -> None:
        problem = self._problem
        layout = first_plan(problem) if start is None else adapted(problem, self._users.inward(start))
        self._offer(priced(problem, layout))
        self._cooling = cooling_for(problem, layout).skipping(0.0 if start is None else START_COOLED)
        self._draft = draft_of(problem, layout, self._serving(layout))
        self._uses_multipliers = multipliers.suits_multipliers(problem, layout)
        self._joined = self._draft, self._cooling

    def deal(self, islands: int) -> list[Arrays]:
        problem, p = self._problem, self._problem.physics
        spare_uavs = self._fit_fleet()
        layout = self._draft.layout
        jobs = islands * math.ceil(problem.size / (islands * _MOST_USERS_A_REGION))
        count = max(1, min(jobs, len(layout.hover_xy) // _FEWEST_HOVERS_A_REGION))
        cut = cut_plan(problem, self._draft, self._regions_of_hovers(count))
        self._cut = cut = self._with_multipliers(cut) if self._charges_multipliers else cut
        fleets = shared_fleet(cut, loads(p, self._draft.used), spare_uavs, count)
        fences = fences_of(problem, layout, cut, count) if p.nearest and count > 1 else None
        quotas = self._quotas(cut, count)
        cooling = (
            multipliers.with_quadratic_penalty(self._cooling, layout) if self._charges_multipliers else self._cooling
        )
        job = field_arrays("job", RegionJob(cooling, self._quenches, self._charges_multipliers, self._log_spacing))
        users = {region: self._in_play(own, fences) for region, own in users_by_region(problem, layout, cut).items()}
        self._dealt = []
        for region, its_layout in zip(users, region_layouts(layout, cut, users), strict=True):
            arrays = self._region(region, users[region], fences) | layout_arrays("region", its_layout)
            arrays |= job | quotas[region] | {"max_flying": np.array(fleets[region])}
            self._dealt.append(_Dealt(region, users[region], arrays))
        # Islands beyond the number of regions work on one too, and the better result counts.
        return [
            {**self._dealt[k % len(self._dealt)].arrays, "rng": new_state(self._seed, self._epoch, k)}
            for k in range(jobs)
        ]

    def join(self, results: list[Arrays | None]) -> None:
        returned = {k: result for k, result in enumerate(results) if result is not None}
        if returned:
            self._take_back(returned)
        self._epoch, self._joined = self._epoch + 1, (self._draft, self._cooling)

    def snapshot(self) -> Arrays:
        draft, cooling = self._joined
        return {
            "epoch": np.array(self._epoch),
            "uses_tolls": np.array(self._uses_multipliers),
            **field_arrays("cooling", cooling),
            **layout_arrays("current", self._users.outward(draft.layout)),
            **draft.serving._asdict(),
            "tolls": draft.multipliers,
            **elite_arrays("best", self.best),
        }

    def restore(self, state: Arrays) -> None:
        self._epoch, self._cooling = int(state["epoch"]), fields_from(Cooling, "cooling", state)
        layout, self.best = self._users.inward(layout_from("current", state)), elite_from("best", state)
        # Earlier releases stored only some of the rest.
        self._uses_multipliers = bool(state.get("uses_tolls", False))
        stored = {name: np.array(state[name]) for name in Serving._fields if name in state}
        self._draft = draft_of(self._problem, layout, self._serving(layout)._replace(**stored), state.get("tolls"))
        self._joined = self._draft, self._cooling

    @property
    def _quenches(self) -> bool:
        return self._epoch % tuning.QUENCH_EVERY == 0 and self._cooling.progress < tuning.STRICT_FROM

    @property
    def _charges_multipliers(self) -> bool:
        if not self._uses_multipliers or self._epoch == 0:
            return False
        expected_after = self._cooling.progress * (self._epoch + 1) / self._epoch
        return expected_after < tuning.MULTIPLIERS_UNTIL

    @functools.cached_property
    def _users(self) -> Renumbering:
        return Renumbering(self._given)

    @property
    def _problem(self) -> Problem:
        return self._users.problem

    @functools.cached_property
    def _log_spacing(self) -> float:
        return typical_log_spacing(self._problem)

    @functools.cached_property
    def _alone(self) -> _Alone:
        home, xy, _ = lone_sorties(self._problem)
        odd = np.flatnonzero((home != 0) | (as_complex(xy) != as_complex(self._problem.xy)))
        row = np.full(len(home), -1, np.int32)
        row[odd] = np.arange(len(odd))
        return _Alone(row, home[odd], xy[odd])

    def _serving(self, layout: Layout) -> Serving:
        service = serve(self._problem, layout, np.full(len(layout.hover_xy), self._cooling.second_price))
        return Serving(service.duration_s, service.users_j)

    def _fit_fleet(self) -> int:
        """Drop the routes that are too many, and say how many more may fly."""
        layout = self._draft.layout
        if not self._uses_multipliers:
            self._cooling = self._cooling.with_fleet_for(self._problem, self._draft.used, len(layout.hover_xy))
        fleet = self._cooling.fleet.allowed(self._problem.physics, self._cooling.progress)
        self._draft = resized(self._problem, self._draft, min(fleet, layout.routes))
        return 0 if self._uses_multipliers else fleet - self._draft.layout.routes

    def _quotas(self, cut: Cut, count: int) -> list[Arrays]:
        problem, layout = self._problem, self._draft.layout
        if not problem.has_vehicles:
            return [{}] * count
        schedule = schedule_of(problem, layout) if problem.is_timed else None
        if schedule:
            self._cooling = self._cooling._replace(completion_s=schedule.completion_s)
        horizon_s = self._cooling.horizon(problem.physics).end_s
        return [{"quota_limits": limits} for limits in quota_limits(problem, layout, cut, schedule, horizon_s, count)]

    def _regions_of_hovers(self, count: int) -> Ints:
        layout, rng = self._draft.layout, np.random.default_rng((self._seed, self._epoch))
        by_routes = not self._uses_multipliers and layout.routes >= _FEWEST_ROUTES_A_REGION * count
        return (shapes.groups_of_routes if by_routes else shapes.patches)(self._problem, layout, count, rng)

    def _with_multipliers(self, cut: Cut) -> Cut:
        p, progress = self._problem.physics, self._cooling.progress
        targets = multipliers.target_loads(p, self._draft, progress)
        self._draft = self._draft._replace(multipliers=multipliers.revised(p, self._draft, cut, targets, progress))
        if self._quenches:
            targets = multipliers.target_loads(p, self._draft, progress=1.0)
        return cut._replace(fragments=multipliers.charged(p, cut, self._draft.multipliers, targets, progress))

    def _in_play(self, own: Ints, fences: Floats | None) -> Ints:
        problem = self._problem
        users = own if fences is None else with_those_in_range(problem, own, fences)
        return users[tree_order(problem.xy[users])] if problem.physics.nearest else users

    def _region(self, region: int, users: Ints, fences: Floats | None) -> Arrays:
        cut, alone = self._cut, self._alone
        pieces, rows = np.flatnonzero(cut.piece_region == region), alone.row[users]
        odd = np.flatnonzero(rows >= 0)
        return {
            "users": self._users.order[users].astype(np.int32),
            "odd_users": odd,
            "odd_home": alone.home[rows[odd]],
            "odd_xy": alone.xy[rows[odd]],
            **{field: values[pieces] for field, values in cut.fragments._asdict().items()},
            **({} if fences is None else {"fences": fences[users]}),
        }

    def _take_back(self, results: dict[int, Arrays]) -> None:
        problem, parts = self._problem, dict[int, Part]()
        outcomes = {k: fields_from(Outcome, "outcome", result) for k, result in results.items()}
        for k in sorted(outcomes, key=lambda k: (not outcomes[k].is_settled, outcomes[k].cost_j)):
            region, users, _ = self._dealt[k % len(self._dealt)]
            if region not in parts:
                serving = Serving._make(results[k][name] for name in Serving._fields)
                parts[region] = Part(users, layout_from("region", results[k]), serving)
        joined = draft_of(problem, *join_regions(self._draft, self._cut, parts), self._draft.multipliers)
        progress = max(outcome.progress for outcome in outcomes.values())
        # The islands wait for this, so it is not done in every epoch.
        if self._epoch % tuning.QUENCH_EVERY == 0 or progress >= SETTLING_FROM:
            # No move breaks a hover, so after one feasible plan all hovers are sound.
            self._offer(feasible_from(problem, joined, has_sound_hovers=self.best is not None))
        if self._quenches:
            self._learn_from(joined)
        else:
            self._go_on_from(joined, [outcome.prices for outcome in outcomes.values()])
        self._cooling = self._cooling._replace(progress=progress)

    def _learn_from(self, quenched: Draft) -> None:
        if self._epoch == 0:
            self._draft = quenched
        if self._uses_multipliers and self._cooling.progress < tuning.LAST_RESIZING:
            fleet = next_fleet(self._problem, self._draft, quenched, self._cooling.progress)
            self._draft = resized(self._problem, self._draft, fleet)

    def _go_on_from(self, joined: Draft, steered: list[np.ndarray]) -> None:
        p, prices = self._problem.physics, np.exp(np.log(steered).mean(axis=0))
        if self._charges_multipliers:
            prices[:CAPACITIES] = self._cooling.prices[:CAPACITIES]
        self._draft, self._cooling = joined, self._cooling._replace(prices=prices)
        self._cooling = self._cooling.with_second_price_for(p, joined.used, joined.layout.routes < p.max_routes)

    def _offer(self, elite: Elite | None) -> None:
        if elite and better(self.best, elite) is elite:
            self.best = elite._replace(layout=self._users.outward(elite.layout))
