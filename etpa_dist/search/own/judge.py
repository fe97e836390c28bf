"""The energies of many layouts, and the amounts by which they break each limit."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model import audit, pricing
from etpa_dist.model.geometry import as_complex, heights_over_users
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import BATTERY, RANGE, STORAGE, allowed, route_usage
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.model.service.hovers import Service, serve_hovers
from etpa_dist.model.service.sight import is_hidden
from etpa_dist.search.etpa.nearest import columns
from etpa_dist.search.own.nearness import Nearness
from etpa_dist.search.own.population import VIOLATIONS
from etpa_dist.search.own.stack import Stack, stacked

# A search presses against its limits, and what it finds there must still pass the audit.
_TOLERANCE = audit.TOLERANCE / 2

_KEYS_OF_LIMITS = {BATTERY: ("battery_wh", 3600.0), STORAGE: ("storage_mbit", 1e6), RANGE: ("max_range_m", 1.0)}
"""Each row's key, and the size of that key's unit."""

_Amounts = Iterator[tuple[str, np.ndarray]]


class Judge:
    def __init__(self, problem: Problem) -> None:
        self._problem = self._repeated = problem
        # Once glibc has freed a block this large, it keeps the memory of a batch instead of asking for it again.
        np.empty(16_000_000, np.uint8)
        self._p, self._allowed = problem.physics, allowed(problem.physics)
        self._nearness = Nearness(problem.xy, _TOLERANCE) if self._p.nearest else None

    def judge(self, layouts: Sequence[Layout]) -> tuple[Floats, Floats]:
        """Each layout's energy, and its row of `VIOLATIONS`."""
        stack, problem = stacked(layouts), self._repeating(len(layouts))
        layout = stack.layout
        ground_m = _ground_distances(problem, layout)
        prices = pricing.second_prices(problem, layout)
        height_m = heights_over_users(problem, layout.hover_xy, layout.hover_of)
        service = serve_hovers(problem, layout.hover_of, ground_m, prices, height_m=height_m)
        used = route_usage(problem, layout, service.duration_s, service.bits)
        routes_j = used[:, BATTERY] + self._p.fixed_j
        energy_j = stack.summed_over_routes(routes_j) + stack.summed_over_hovers(service.users_j)

        amounts = np.zeros((len(layouts), len(VIOLATIONS)))
        for name, values in (
            *self._of_users(stack, problem, ground_m, service.users > 0),
            *self._of_hovers(stack, service),
            *self._of_routes(stack, service, used),
        ):
            amounts[:, VIOLATIONS.index(name)] = values
        return energy_j, amounts

    def _repeating(self, times: int) -> Problem:
        problem, repeated = self._problem, self._repeated
        if repeated.size != times * problem.size:
            repeated = self._repeated = problem.subset(np.tile(np.arange(problem.size), times))
        return repeated

    def _of_users(self, stack: Stack, problem: Problem, ground_m: Floats, is_serving: Flags) -> _Amounts:
        is_served = stack.layout.hover_of != UNSERVED
        if not is_served.all():
            yield "unserved", stack.summed_over_users(~is_served & np.isinf(problem.skip_j))
        if self._problem.reach.min() < math.inf:
            yield "reach_m", stack.summed_over_users(_excess(ground_m, problem.reach) * is_served)
        if self._p.line_of_sight:
            hidden = is_hidden(problem, problem.xy, stack.layout.hover_xy[stack.layout.hover_of])
            yield "line_of_sight", stack.summed_over_users(hidden & is_served)
        if self._nearness:
            yield "association", self._nearness.faults(stack, is_serving, ground_m)

    def _of_hovers(self, stack: Stack, service: Service) -> _Amounts:
        p, (x, y) = self._p, columns(stack.layout.hover_xy)
        if p.max_x < math.inf:
            outside_m = _excess(x, p.max_x) + _excess(-x, -p.min_x) + _excess(y, p.max_y) + _excess(-y, -p.min_y)
            yield "area_m", stack.summed_over_hovers(outside_m * (service.users > 0))
        yield "max_users_per_hover", stack.summed_over_hovers(np.maximum(service.users - p.max_users, 0))
        yield "max_hover_s", stack.summed_over_hovers(_excess(service.duration_s, p.max_hover_s))

    def _of_routes(self, stack: Stack, service: Service, used: Floats) -> _Amounts:
        p, route_of, routes = self._p, stack.layout.route_of, stack.layout.routes
        for row, (key, unit) in _KEYS_OF_LIMITS.items():
            yield key, stack.summed_over_routes(_excess(used[:, row] / unit, self._allowed[row] / unit))
        yield "max_count", np.maximum(stack.routes - p.max_routes, self._sorties_beyond_depots(stack.layout))
        yield "idle_routes", stack.summed_over_routes(np.bincount(route_of, service.users, routes) == 0)

    def _sorties_beyond_depots(self, layout: Layout) -> int:
        most = self._problem.depots["max_routes"]
        if len(most) == 1:
            return 0
        flying = np.bincount(route_depots(self._problem, layout), minlength=len(most))
        return int(np.maximum(flying - most, 0).sum())


def _ground_distances(problem: Problem, layout: Layout) -> Floats:
    """As those of the model, but for the last bit. `hypot` takes several times as long."""
    return np.abs(as_complex(layout.hover_xy).take(layout.hover_of) - as_complex(problem.xy))


def _excess(values: np.ndarray, limit: Floats | float) -> Floats:
    """How far each value passes its limit. One that is NaN gives NaN, which is not feasible either."""
    if np.ndim(limit) == 0 and values.max() <= limit < math.inf:
        return np.zeros(len(values))
    with np.errstate(invalid="ignore"):
        over = values - limit
    return np.where(over <= _TOLERANCE * np.maximum(1.0, np.abs(limit)), 0.0, over)
