"""What routes share: a depot's sorties, and an aircraft's day.

The annealer adds up a day's sorties and swaps. It does not see the waits that keep aircraft apart, so these are
measured now and then on a real schedule, and taken off the day's limit.
"""

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.crews import named_aircraft, route_crews
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.model.schedule.scheduling import scheduled
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.annealing.records import QUOTA


def first_own_day(problem: Problem) -> int:
    """The quotas before this one are those of the depots and the named aircraft."""
    return len(problem.depots) * (1 + int(named_aircraft(problem).max()))


def days_of(problem: Problem, crews: Ints) -> Ints:
    """The quota of each route's day, as `records.day_of` has it."""
    is_named = named_aircraft(problem)[crews % len(problem.depots)] > 0
    return np.where(is_named, len(problem.depots) + crews, first_own_day(problem) + np.arange(len(crews)))


def schedule_of(problem: Problem, layout: Layout) -> Schedule:
    """A quick one, whatever limits the layout breaks."""
    plan = scheduled(problem, price(problem, with_waypoints(problem, layout)), quick=True)
    assert plan.schedule
    return plan.schedule


class Quotas:
    def __init__(self, problem: Problem, routes: int, dealt_limits: Floats | None) -> None:
        """A region is dealt its limits, but for the days of routes that it opens."""
        self._problem, self._dealt = problem, dealt_limits
        self._first_day, self._first_own_day = len(problem.depots), first_own_day(problem)
        self.records = np.zeros(self._first_own_day + routes, QUOTA)
        self.records["limit"][: self._first_day] = problem.depots["max_routes"]
        self.records["is_day"][self._first_day :] = problem.is_timed
        self._waits_s: Floats = np.zeros(len(self.records))
        self._knows_waits = False
        if dealt_limits is not None:
            self.records["limit"][: len(dealt_limits)] = dealt_limits

    @property
    def are_dealt(self) -> bool:
        return self._dealt is not None

    def aim_at(self, horizon_s: float) -> int:
        """Days should end by then. Returns how many do not."""
        first = self._first_day if self._dealt is None else len(self._dealt)
        limits_s = horizon_s * (1 + ROUNDING) + self._problem.physics.swap_s - self._waits_s
        self.records["limit"][first:] = np.maximum(limits_s[first:], ROUNDING * horizon_s)
        days = self.records[self._first_day :]
        return int(np.count_nonzero(days["used"] > days["limit"]))

    def completion_s(self, days: Ints) -> float:
        """When the last of these days ends."""
        return float((self.records["used"] + self._waits_s)[days].max() - self._problem.physics.swap_s)

    def are_short_of_time(self) -> bool:
        """Whether the aircraft would be late even if they shared their work evenly."""
        named = named_aircraft(self._problem)
        exists = (np.arange(named.max())[:, None] < named).ravel()
        days = self.records[self._first_day : self._first_own_day][exists]
        return bool(named.all() and days["used"].sum() > days["limit"].sum())

    def measure_waits(self, layout: Layout) -> None:
        """The layout's routes have the annealer's places, so some may be empty."""
        problem, p = self._problem, self._problem.physics
        days = days_of(problem, route_crews(layout))[np.diff(layout.route_start) > 0]
        schedule = schedule_of(problem, without_waypoints(layout))
        waits_s = np.zeros(len(self.records))
        np.maximum.at(waits_s, days, schedule.end_s + p.swap_s)
        waits_s -= np.bincount(days, schedule.end_s - schedule.start_s + p.swap_s, len(waits_s))
        # One more aircraft would take off after all others.
        is_idle = np.bincount(days, minlength=len(waits_s)) == 0
        waits_s[is_idle] = waits_s.max() + p.take_off_s + p.separation_s
        # Waits jump as the plan changes. Under a deadline it is safer to overrate them.
        mean_s = (waits_s + self._waits_s) / 2 if self._knows_waits else waits_s
        self._waits_s, self._knows_waits = mean_s if p.minimises_time else np.maximum(waits_s, mean_s), True
