"""What kind of problem it is, and so how it is annealed."""

import math

from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic import tuning


def serving_is_free(problem: Problem) -> bool:
    """Whether time spent on users costs nothing, so that only flight and storage count."""
    p = problem.physics
    unpriced = p.hover_w == 0 and p.user_weight == 0 and p.max_hover_s == math.inf
    return bool(unpriced or not (problem.bits.any() or problem.work_s.any()))


def recipe_for(problem: Problem) -> tuning.Recipe:
    p, is_free = problem.physics, serving_is_free(problem)
    if p.nearest:
        return tuning.FREE_SERVING._replace(mix=tuning.NEAREST.mix) if is_free else tuning.NEAREST
    recipe = tuning.FREE_SERVING if is_free else tuning.PLANNED
    if p.ramp_m == 0 or not problem.reach.any():
        recipe = recipe._replace(mix=recipe.mix._replace(stack=0))
    only_routes = p.max_users == 1 and not problem.reach.any()
    if only_routes:
        return tuning.ROUTING if is_free else tuning.ROUTING._replace(hot=recipe.hot, cold=recipe.cold)
    return recipe
