"""What kind of problem it is, and so how it is annealed."""

import math

import numpy as np

from etpa_dist.model.flight.hops import flight_s
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.demand import hover_demand
from etpa_dist.search.memetic import tuning
from etpa_dist.search.memetic.moves.editions import ANY, ONLY_ROUTES, PLAIN, Edition

_FEWEST_STOPS = 50
_NO_TIME = 1e-7
"""Of the time that it takes to cross the site."""


def traits_of(problem: Problem) -> dict[str, bool]:
    """The flags of `TRAITS`."""
    p = problem.physics
    return {
        "free_serving": serving_is_free(problem),
        "movable": bool(not p.nearest and problem.reach.any()),
        "sharing": bool(p.max_users > 1),
        "has_range": problem.has_range,
        "has_vehicles": problem.has_vehicles,
        "is_timed": problem.is_timed,
        "has_optional_users": problem.has_optional_users,
    }


def edition_for(problem: Problem) -> Edition:
    """The quickest that suits it. It also suits any region of it."""
    traits = traits_of(problem)
    for edition in (ONLY_ROUTES, PLAIN):
        flags = {name: traits[name] if name in traits else problem.physics[name] for name in edition.facts}
        if flags == edition.facts:
            return edition
    return ANY


def serving_is_free(problem: Problem) -> bool:
    """Whether time spent on users costs nothing, so that only flight and storage count."""
    p = problem.physics
    if p.line_of_sight:
        return False
    if not (problem.bits.any() or problem.work_s.any() or p.connect_s > 0):
        return True
    is_unpriced = hovering_j(p, 1.0) == 0 and p.user_weight == 0 and p.max_hover_s == math.inf
    return bool(is_unpriced and (not problem.is_timed or _serving_is_instant(problem)))


def _serving_is_instant(problem: Problem) -> bool:
    serving_s = hover_demand(problem, problem.xy, np.arange(problem.size)).duration_s.sum()
    return bool(serving_s <= _NO_TIME * flight_s(problem.physics, np.ptp(problem.xy)))


def is_plain(problem: Problem) -> bool:
    """Whether routes can be joined and cut anew with no thought of vehicles or skipped users."""
    return not (problem.has_vehicles or problem.has_optional_users)


def is_one_tour(problem: Problem) -> bool:
    """Whether nothing is left to decide but the order of one long route, with straight hops."""
    p = problem.physics
    is_unlimited = p.battery_j == p.storage_bits == math.inf and is_plain(problem) and not p.has_site
    return bool(is_unlimited and problem.size >= _FEWEST_STOPS and _has_only_routes(problem))


def _is_range_bound(problem: Problem) -> bool:
    """Whether only routes are left to decide, from one depot, and a battery limits their length."""
    if problem.physics.battery_j == math.inf or not _has_only_routes(problem):
        return False
    return serving_is_free(problem) and is_plain(problem)


def _has_only_routes(problem: Problem) -> bool:
    return problem.physics.max_users == 1 and not problem.physics.nearest and not problem.reach.any()


def recipe_for(problem: Problem) -> tuning.Recipe:
    recipe = _by_hovers(problem)
    mix, total = recipe.mix, sum(recipe.mix)
    if problem.has_vehicles:
        mix = mix._replace(change_vehicle=tuning.VEHICLE_CHANGES * total)
    if problem.has_optional_users:
        rebuilds = mix.rebuild_hovers + tuning.REBUILDS_WITH_SKIPS * total
        mix = mix._replace(rebuild_hovers=rebuilds, skip_users=tuning.SKIPS * total)
    return recipe._replace(mix=mix)


def _by_hovers(problem: Problem) -> tuning.Recipe:
    p, is_free = problem.physics, serving_is_free(problem)
    if p.nearest:
        return tuning.FREE_SERVING._replace(mix=tuning.NEAREST.mix) if is_free else tuning.NEAREST
    recipe = tuning.FREE_SERVING if is_free else tuning.PLANNED
    if p.ramp_m == 0:
        recipe = recipe._replace(mix=recipe.mix._replace(stack=0))
    if not problem.reach.any():
        recipe = recipe._replace(mix=recipe.mix._replace(shift=0, stack=0))
    if is_one_tour(problem):
        return tuning.ONE_TOUR
    if _is_range_bound(problem):
        return tuning.RANGE_BOUND
    if _has_only_routes(problem):
        return tuning.ROUTING if is_free else tuning.ROUTING._replace(hot=recipe.hot, cold=recipe.cold)
    return recipe
