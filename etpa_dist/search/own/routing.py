"""What a candidate leaves open: the routes of bare positions, and the vehicles of a layout."""

from functools import partial

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import home_depots
from etpa_dist.model.geometry import inside_area
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa import parts
from etpa_dist.search.etpa.routing import Router
from etpa_dist.search.etpa.service import Association, Served
from etpa_dist.search.memetic.building.vehicles import at_each_depot, with_aircraft
from etpa_dist.search.rng import RngState, new_state


class Routing:
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        cluster = parts.cluster_of(settings) if settings.etpa.cluster else _one_group
        self._router_of = partial(Router, cluster=cluster, order=parts.order_of(settings, problem, usual="greedy"))
        self._problem, self._rng = problem, new_state(settings.seed)
        self._association, self._router = Association(problem, prunes=True), self._router_of(problem)
        self._is_plain = not (problem.has_vehicles or problem.has_optional_users)

    def layout_of(self, xy: Floats) -> Layout:
        """Each user goes to its nearest hover, and each hover to its nearest depot."""
        served = self._association.by_nearest(self._outside_zones(xy))
        if self._is_plain:
            return self._routed(self._router, served)

        def at_one_depot(problem: Problem, users: Ints) -> Layout:
            hovers, hover_of = np.unique(served.hover_of[users], return_inverse=True)
            own = Association(problem, prunes=True).as_given(served.xy[hovers], hover_of)
            return self._routed(self._router_of(problem), own)

        depot_of_user = home_depots(self._problem, served.xy)[served.hover_of]
        return at_each_depot(self._problem, np.where(self._skipped(served), UNSERVED, depot_of_user), at_one_depot)

    def with_vehicles(self, layout: Layout, depots: Ints | None) -> Layout:
        """Without `depots`, each route takes off from the depot that is nearest to its first hover."""
        if depots is None:
            first_hovers = layout.hover_xy.take(layout.route_start[:-1], axis=0, mode="clip")
            depots = home_depots(self._problem, first_hovers)
        layout = flown_by(layout, depots)
        is_idle = np.bincount(layout.route_of[layout.hover_of[layout.hover_of >= 0]], minlength=layout.routes) == 0
        return layout if is_idle.any() else with_aircraft(self._problem, layout)

    def _outside_zones(self, xy: Floats) -> Floats:
        if not self._problem.airspace:
            return xy.copy()
        moved = inside_area(self._problem, xy)
        return np.where(np.isnan(moved), xy, moved)

    def _skipped(self, served: Served) -> np.ndarray:
        """Optional users who are out of reach, unless that is everybody."""
        problem = self._problem
        is_far = np.hypot(*(problem.xy - served.xy[served.hover_of]).T) > problem.reach
        skipped = is_far & np.isfinite(problem.skip_j)
        return skipped & ~skipped.all()

    def _routed(self, router: Router, served: Served) -> Layout:
        # Each gets the same random numbers, so that its energy depends on its positions alone.
        routed = router.route(served, self._rng.copy())
        assert routed is not None, "there is no ceiling"
        return routed.layout


def _one_group(xy: Floats, most_groups: int, rng: RngState) -> Ints:
    return np.zeros(len(xy), np.int64)
