"""What routes share: a depot's sorties, and an aircraft's day."""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import named_aircraft
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.state.records import QUOTA


def first_own_day(problem: Problem) -> int:
    """The quotas before this one are those of the depots and the named aircraft."""
    return len(problem.depots) * (1 + int(named_aircraft(problem).max()))


def days_of(problem: Problem, vehicles: Ints) -> Ints:
    """The quota of each route's day, as `records.day_of` has it."""
    is_named = named_aircraft(problem)[vehicles % len(problem.depots)] > 0
    return np.where(is_named, len(problem.depots) + vehicles, first_own_day(problem) + np.arange(len(vehicles)))


class Quotas:
    def __init__(self, problem: Problem, routes: int, dealt_limits: Floats | None) -> None:
        """A region is dealt its limits, but for the days of routes that it opens."""
        self._problem, self._dealt = problem, dealt_limits
        self._first_day, self._first_own_day = len(problem.depots), first_own_day(problem)
        self.records = np.zeros(self._first_own_day + routes, QUOTA)
        self.records["limit"][: self._first_day] = problem.depots["max_routes"]
        self.records["is_day"][self._first_day :] = problem.is_timed
        if dealt_limits is not None:
            self.records["limit"][: len(dealt_limits)] = dealt_limits

    @property
    def are_dealt(self) -> bool:
        return self._dealt is not None

    def aim_at(self, horizon_s: float) -> int:
        """Days should end by then. Returns how many do not."""
        first = self._first_day if self._dealt is None else len(self._dealt)
        self.records["limit"][first:] = horizon_s * (1 + ROUNDING) + self._problem.physics.swap_s
        days = self.records[self._first_day :]
        return int(np.count_nonzero(days["used"] > days["limit"]))

    def completion_s(self, days: Ints) -> float:
        """When the last of these days ends."""
        return float(self.records["used"][days].max() - self._problem.physics.swap_s)

    def are_short_of_time(self) -> bool:
        """Whether the aircraft would be late even if they shared their work evenly."""
        named = named_aircraft(self._problem)
        exists = (np.arange(named.max())[:, None] < named).ravel()
        days = self.records[self._first_day : self._first_own_day][exists]
        return bool(named.all() and days["used"].sum() > days["limit"].sum())
