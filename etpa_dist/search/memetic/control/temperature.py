"""The temperature over one anneal, whose progress runs from 0 to 1."""

from typing import NamedTuple

from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.control.scale import Scale
from etpa_dist.search.memetic.kinds import recipe_for, serving_is_free
from etpa_dist.search.memetic.tuning import EFFORT_TO_MELT

_FREEZING = 0.02
"""Over this last share of an anneal the temperature falls to 0."""
_FEW_ROUTES = 6
_LEAST_SHARE = 1e-3


class Temperature(NamedTuple):
    hot: float
    cold: float
    heat_capacity: float = 1.0
    """The energy that a hover and its hop save by cooling to 0, in temperatures."""
    quench_until: float = 0.0
    """Up to here it stays cold, so that a run that is stopped early has a good plan."""
    coldest_start: float = 0.0
    """However little time there is."""

    def at(self, progress: float) -> float:
        if progress < self.quench_until:
            return 2 * self.cold
        return self.hot * (self.cold / self.hot) ** progress * min(1.0, (1 - progress) / _FREEZING)

    def heat_j(self, progress: float) -> float:
        """How much dearer a hover and its hop are now than they will be when cold."""
        return self.heat_capacity * self.at(progress)

    def skipping(self, share: float) -> "Temperature":
        """Begin at the temperature that this share of the anneal would reach."""
        return self._replace(hot=self.hot * (self.cold / self.hot) ** share)

    def within(self, effort_a_user: float) -> "Temperature":
        """Begin colder where there is too little time to melt a plan and freeze it again."""
        return self._replace(hot=max(self.hot * _melted(effort_a_user), 2 * self.cold, self.coldest_start))

    def wholly_within(self, effort_a_user: float) -> "Temperature":
        """End colder too. A short search of a large plan gains most from trades of users, and those want a descent."""
        share = max(_melted(effort_a_user), _LEAST_SHARE)
        return self._replace(hot=share * self.hot, cold=share * self.cold)


def _melted(effort_a_user: float) -> float:
    return min(1.0, effort_a_user / EFFORT_TO_MELT) ** 0.8


def temperature_for(problem: Problem, scale: Scale, routes: int) -> Temperature:
    recipe = recipe_for(problem)
    only_order_matters = serving_is_free(problem) or not problem.reach.any()
    # A large fleet can shrink a little at a time, and so keep a feasible plan at hand throughout.
    heat_capacity = (0.2 if only_order_matters else 1.0) * min(1.0, _FEW_ROUTES / routes) / scale.worth
    # Hovers settle by their energy, whatever the makespan weight.
    weight = scale.worth if problem.physics.minimises_time and not only_order_matters else 1.0
    hot, cold = recipe.hot * scale.hover_j, recipe.cold * (scale.hover_j / weight)
    return Temperature(hot, cold, heat_capacity, coldest_start=2 * weight * cold)
