"""A plan with what it means for each user."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import arrivals_s, flights_of, stays_s
from etpa_dist.model.geometry import served_part
from etpa_dist.model.plan import UNSERVED, Plan
from etpa_dist.model.pricing import sending_s
from etpa_dist.model.problem import Problem


@dataclass(frozen=True, eq=False)
class DetailedPlan(Plan):
    """The arrays that it adds are read-only, in the order of the users, and NaN for one who is skipped.

    Times count from the first take-off. Without a schedule, all UAVs take off at once.
    """

    _problem: Problem = field(kw_only=True, repr=False)

    @cached_property
    def user_energy_j(self) -> Floats:
        """What each spends on sending, before `user_energy_weight`."""
        problem, layout, served = served_part(self._problem, self.layout.writable())
        power_w, joules = self.tx_power_w[served], np.full(self._problem.size, np.nan)
        joules[served] = power_w * sending_s(problem, layout, power_w)
        return self._of_served(joules)

    @cached_property
    def served_at_s(self) -> Floats:
        """When the UAV has each one's data, and leaves its hover."""
        problem, layout, duration_s = self._problem, self.layout.writable(), self.duration_s.copy()
        leaves_s = arrivals_s(problem, layout, duration_s) + stays_s(problem.physics, layout, duration_s)
        if self.schedule:
            leaves_s += self.schedule.start_s[layout.route_of]
        return self._of_served(leaves_s[layout.hover_of])

    @cached_property
    def landed_at_s(self) -> Floats:
        """When each one's data is back on the ground."""
        layout, duration_s = self.layout.writable(), self.duration_s.copy()
        if self.schedule:
            lands_s = self.schedule.end_s
        else:
            hovering_s = np.bincount(layout.route_of, duration_s, layout.routes)
            lands_s = flights_of(self._problem, layout, duration_s).seconds + hovering_s
        return self._of_served(lands_s[layout.route_of[layout.hover_of]])

    def _of_served(self, values: Floats) -> Floats:
        values = np.where(self.layout.hover_of == UNSERVED, np.nan, values)
        values.flags.writeable = False
        return values


def detailed(problem: Problem, plan: Plan) -> DetailedPlan:
    return DetailedPlan(**{part.name: getattr(plan, part.name) for part in fields(Plan)}, _problem=problem)
