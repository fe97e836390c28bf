"""The users as the search has them: in `working_order`, and without optional ones whom no sortie can serve."""

import numpy as np

from etpa_dist.arrays import Flags
from etpa_dist.model.flight.hops import hops_of_length_m
from etpa_dist.model.flight.sorties import home_depots, sortie_j, sortie_s
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.demand import hover_demand, own_hovers
from etpa_dist.search.memetic.state.tree import working_order


class Renumbering:
    def __init__(self, given: Problem) -> None:
        self._size, order, is_hopeless = given.size, working_order(given), _hopeless(given)
        if is_hopeless.all():  # then the search finds no plan, and says so
            is_hopeless[:] = False
        self.order = order[~is_hopeless[order]]
        self.problem = given.subset(self.order)
        self.problem.physics.forgone_j += given.skip_j[is_hopeless].sum()

    def inward(self, layout: Layout) -> Layout:
        return layout._replace(hover_of=layout.hover_of[self.order]).writable()

    def outward(self, layout: Layout) -> Layout:
        hover_of = np.full(self._size, UNSERVED)
        hover_of[self.order] = layout.hover_of
        return layout._replace(hover_of=hover_of)


def _hopeless(problem: Problem) -> Flags:
    p, is_hopeless = problem.physics, np.isfinite(problem.skip_j)
    if not is_hopeless.any():
        return is_hopeless
    depots = home_depots(problem, problem.xy)
    # Flight alone rules out most, which saves looking for a hover for them.
    out_m = np.maximum(np.hypot(*(problem.xy - problem.depot_xy[depots]).T) - problem.reach, 0)
    trip_m = 2 * hops_of_length_m(p, out_m)
    may_fit = is_hopeless & (sortie_j(p, trip_m, 1, 1) <= p.battery_j) & (sortie_s(p, trip_m, 1) <= p.deadline_s)
    for depot in np.unique(depots[may_fit]).tolist():
        users = np.flatnonzero(may_fit & (depots == depot))
        part = problem.subset(users).at_depot(depot)
        is_hopeless[users] = hover_demand(part, own_hovers(part), np.arange(part.size)).broken
    return is_hopeless
