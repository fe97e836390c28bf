"""The users as the search has them: in `working_order`, and without optional ones whom no sortie can serve."""

import numpy as np

from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.demand import lone_sorties
from etpa_dist.search.memetic.state.tree import working_order


class Renumbering:
    def __init__(self, given: Problem) -> None:
        self._size, order, is_hopeless = given.size, working_order(given), np.isfinite(given.skip_j)
        is_hopeless[is_hopeless] = ~lone_sorties(given.subset(np.flatnonzero(is_hopeless))).fits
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
