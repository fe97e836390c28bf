"""A plan with what it means for each user."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.calls import calls_of
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import served_part
from etpa_dist.model.passes import pass_sending_s
from etpa_dist.model.plan import Plan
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
        joules[self.passes.user] = self.tx_power_w[self.passes.user] * pass_sending_s(self._problem, self)
        return self._of_served(joules)

    @cached_property
    def served_at_s(self) -> Floats:
        """When the UAV has each one's data, and leaves its hover or ends its pass."""
        writable = replace(self, layout=self.layout.writable(), duration_s=self.duration_s.copy())
        calls, seconds = calls_of(self._problem, writable), np.zeros(self._problem.size)
        seconds[calls.user] = calls.end_s + (self.schedule.start_s[calls.route] if self.schedule else 0.0)
        return self._of_served(seconds)

    @cached_property
    def landed_at_s(self) -> Floats:
        """When each one's data is back on the ground."""
        layout, duration_s = self.layout.writable(), self.duration_s.copy()
        if self.schedule:
            lands_s = self.schedule.end_s
        else:
            hovering_s = np.bincount(layout.route_of, duration_s, layout.routes)
            lands_s = flights_of(self._problem, layout, duration_s).seconds + hovering_s
        return self._of_served(lands_s[self.route_of_users])

    def _of_served(self, values: Floats) -> Floats:
        values = np.where(self.is_skipped, np.nan, values)
        values.flags.writeable = False
        return values


def detailed(problem: Problem, plan: Plan) -> DetailedPlan:
    return DetailedPlan(**{part.name: getattr(plan, part.name) for part in fields(Plan)}, _problem=problem)
