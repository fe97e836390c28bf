"""The temperature over one anneal, whose progress runs from 0 to 1."""

from typing import NamedTuple

from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.control.scale import Scale
from etpa_dist.search.memetic.kinds import recipe_for, serving_is_free
from etpa_dist.search.memetic.tuning import EFFORT_TO_MELT

_FREEZING = 0.02
"""Over this last share of an anneal the temperature falls to 0."""
_FEW_ROUTES = 6


class Temperature(NamedTuple):
    hot: float
    cold: float
    heat_capacity: float = 1.0
    """The energy that a hover and its hop save by cooling to 0, in temperatures."""
    quench_until: float = 0.0
    """Up to here it stays cold, so that a run that is stopped early has a good plan."""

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
        return self._replace(hot=max(self.hot * min(1.0, effort_a_user / EFFORT_TO_MELT) ** 0.8, 2 * self.cold))


def temperature_for(problem: Problem, scale: Scale, routes: int) -> Temperature:
    recipe = recipe_for(problem)
    only_order_matters = serving_is_free(problem) or not problem.reach.any()
    # A large fleet can shrink a little at a time, and so keep a feasible plan at hand throughout.
    heat_capacity = (0.2 if only_order_matters else 1.0) * min(1.0, _FEW_ROUTES / routes) / scale.worth
    return Temperature(recipe.hot * scale.hover_j, recipe.cold * scale.hover_j, heat_capacity)
