"""The stage after the search for hovers: it anneals groups of neighbouring routes on threads, and joins them."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.flight.waypoints import with_short_legs, with_waypoints
from etpa_dist.model.geometry import inside_area, renumbered
from etpa_dist.model.passes import counted_out
from etpa_dist.model.plan import NO_PASSES, UNSERVED, Layout, Passes, Plan
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import named_aircraft, route_depots, route_vehicles
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.feasible import feasible_with_passes
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.passes.annealer import Annealer, Effort, Sketch, lanes_for
from etpa_dist.search.rng import new_state

EVALUATIONS_A_MOVE = 20
"""A move takes about as long as this many of the search for hovers."""
_LEAST_MOVES = 500
_GROUP_USERS, _GROUP_ROUTES = 2000, 24
"""The most in a group of several routes. A move takes time in proportion to its group."""
_MOST_RIVALS = 4
"""The most runs on one group, of which the best is kept."""


class _Group(NamedTuple):
    routes: Ints
    users: Ints


def warm_up(problem: Problem) -> None:
    """Compile the stage's kernels, or load them."""
    one_user = problem.subset(np.arange(1))
    layout = Layout(np.nan_to_num(inside_area(one_user, one_user.xy)), np.array([0, 1]), np.array([0])).writable()
    sketch = Sketch(with_waypoints(one_user, layout), NO_PASSES)
    Annealer(one_user, sketch, np.full(1, math.inf), 1, new_state(0)).run(Effort(1, math.inf), lambda: False)


def with_best_passes(
    problem: Problem,
    start: Plan | None,
    settings: SearchSettings,
    threads: int,
    seconds: float,
    must_stop: Callable[[], bool],
) -> list[Plan]:
    """Feasible plans that the start has become. Without one, it begins from a plan that may break the fleet's limits.

    Under a budget of evaluations they depend on the arguments alone, and not on `threads`.
    """
    ends_at = time.monotonic() + seconds
    start = start or price(problem, with_waypoints(problem, first_plan(problem).writable()))
    groups, most_s, lanes = _groups(problem, start), _longest_sorties_s(problem, start), lanes_for(problem)
    rivals = max(min(settings.islands or 1, _MOST_RIVALS) // len(groups), 1)
    jobs = [(number, rival) for number in range(len(groups)) for rival in range(rivals)]
    moves = max((settings.evaluations or math.inf) / (EVALUATIONS_A_MOVE * rivals), _LEAST_MOVES)

    def anneal(job: int) -> tuple[float, Sketch | None]:
        group = groups[jobs[job][0]]
        part, rng = problem.subset(group.users), new_state(settings.seed, *jobs[job])
        part.physics.max_routes = max(part.physics.max_routes - start.layout.routes + len(group.routes), 1)
        annealer = Annealer(part, _part_of(start, group), most_s[group.routes], lanes, rng)
        left_s = (ends_at - time.monotonic()) / math.ceil((len(jobs) - job) / threads)
        annealer.run(Effort(moves * len(group.users) / problem.size, max(left_s, 1e-3)), must_stop)
        return annealer.best_j, annealer.best()

    with ThreadPoolExecutor(threads) as pool:
        results = list(pool.map(anneal, range(len(jobs))))
    plans = []
    # The annealer knows no waits in a schedule, so its best need not be the best plan.
    for rank in range(rivals if problem.is_timed else 1):
        sketches = []
        for number, group in enumerate(groups):
            _, sketch = sorted(results[number * rivals : (number + 1) * rivals], key=lambda result: result[0])[rank]
            sketches.append(sketch or _part_of(start, group))
        layout, passes = _joined(problem, groups, sketches)
        layout = layout if problem.physics.max_leg_m == math.inf else with_short_legs(problem, layout)
        cpu_ghz = np.full(len(passes.user), problem.physics.cpu_hz / 1e9 / lanes)
        if plan := feasible_with_passes(problem, layout, passes, cpu_ghz):
            plans.append(plan)
    return plans


def _groups(problem: Problem, plan: Plan) -> list[_Group]:
    """Halve the routes by where their users are. A user who is skipped goes with the nearest who is not."""
    route_of, served = plan.route_of_users, np.flatnonzero(~plan.is_skipped)
    if len(served) < problem.size:
        route_of = np.where(
            route_of == UNSERVED, route_of[served[KDTree(problem.xy[served]).query(problem.xy)[1]]], route_of
        )
    sizes = np.bincount(route_of, minlength=plan.layout.routes)
    sums = [np.bincount(route_of, values, plan.layout.routes) for values in problem.xy.T]
    centres = np.column_stack(sums) / np.maximum(sizes, 1)[:, None]
    groups, waiting = [], [np.arange(plan.layout.routes)]
    while waiting:
        routes = waiting.pop()
        if len(routes) == 1 or (sizes[routes].sum() <= _GROUP_USERS and len(routes) <= _GROUP_ROUTES):
            groups.append(_Group(np.sort(routes), np.flatnonzero(np.isin(route_of, routes))))
        else:
            widest = centres[routes, np.ptp(centres[routes], axis=0).argmax()]
            waiting += np.array_split(routes[np.argsort(widest, kind="stable")], 2)
    return groups


def _longest_sorties_s(problem: Problem, plan: Plan) -> Floats:
    """Each sortie's share of its aircraft's day, less the waits that the plan has now."""
    p, layout = problem.physics, plan.layout
    if not problem.is_timed:
        return np.full(layout.routes, math.inf)
    sortie_s, is_shared = pieces_of(problem, plan).sortie_s, named_aircraft(problem)[route_depots(problem, layout)] > 0
    _, day = np.unique(np.where(is_shared, route_vehicles(layout), -1 - np.arange(layout.routes)), return_inverse=True)
    aloft_s, ends_s = np.bincount(day, sortie_s), np.zeros(day.max() + 1)
    if plan.schedule:
        np.maximum.at(ends_s, day, plan.schedule.end_s)
    else:
        ends_s = aloft_s + p.swap_s * (np.bincount(day) - 1)
    spare_s = min(p.deadline_s, ends_s.max() if p.minimises_time else math.inf) - ends_s
    return sortie_s * np.maximum(1 + spare_s / np.maximum(aloft_s, 1e-9), 0.01)[day] + 1e-7


def _part_of(plan: Plan, group: _Group) -> Sketch:
    layout, sizes = plan.layout, np.diff(plan.layout.route_start)[group.routes]
    route, rank = counted_out(sizes)
    hovers, place = layout.route_start[group.routes][route] + rank, np.full(len(layout.hover_xy), UNSERVED)
    place[hovers] = np.arange(len(hovers))
    part = layout.taking(hovers, np.append(0, np.cumsum(sizes)), renumbered(layout.hover_of[group.users], place))
    passes = plan.passes.taking(np.isin(plan.passes.route, group.routes))
    user, route = np.searchsorted(group.users, passes.user), np.searchsorted(group.routes, passes.route)
    return Sketch(part, passes._replace(user=user, route=route))


def _joined(problem: Problem, groups: list[_Group], sketches: list[Sketch]) -> Sketch:
    hover_of, route_start, all_passes = np.full(problem.size, UNSERVED), [0], []
    for group, (layout, passes) in zip(groups, sketches, strict=True):
        hover_of[group.users] = renumbered(layout.hover_of, route_start[-1] + np.arange(len(layout.hover_xy)))
        all_passes.append(passes._replace(user=group.users[passes.user], route=passes.route + len(route_start) - 1))
        route_start += (route_start[-1] + layout.route_start[1:]).tolist()

    def stacked(name: str) -> np.ndarray | None:
        parts = [getattr(sketch.layout, name) for sketch in sketches]
        return None if any(part is None for part in parts) else np.concatenate(parts)

    xy = np.vstack([sketch.layout.hover_xy for sketch in sketches])
    layout = Layout(xy, np.array(route_start), hover_of, stacked("crew"), stacked("z_m")).writable()
    return Sketch(layout, Passes._make(map(np.concatenate, zip(*all_passes, strict=True))))
