"""Feasible deployments where random ones are not: with many users, clusters of users, or a reach."""

import functools

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.search.demand import own_hovers
from etpa_dist.search.etpa.service import Association, Served

_CAREFUL_ROUNDS = 12
_ROUNDS = 16
_USERS_PER_FIRST_HOVER = 8


class Repair:
    """Adds hovers above the users of broken ones. Adding never gives an old hover more to do, so this settles."""

    def __init__(self, association: Association) -> None:
        self._association = association
        self._problem = association.problem

    def first_hovers(self, generator: np.random.Generator) -> Floats:
        """Above random users, and few enough for `mend` to decide where more are needed."""
        size = self._problem.size
        per_hover = min(int(self._problem.physics.max_users), _USERS_PER_FIRST_HOVER)
        return self._own_hovers[generator.permutation(size)[: -(-size // per_hover)]]

    def mend(self, served: Served) -> Served:
        """The result is still broken only where no way was found."""
        for attempt in range(_ROUNDS):
            if not served.demand.broken.any():
                return served
            extra = self._extra_hovers(served, one_each=attempt < _CAREFUL_ROUNDS)
            if not len(extra):
                break
            served = self._association.by_nearest(np.concatenate((served.xy, extra)))
        return served if self._problem.physics.nearest else self._share_out(served)

    def _extra_hovers(self, served: Served, one_each: bool) -> Floats:
        """For the farthest user of each broken hover, or for all their users."""
        users = served.demand.broken[served.hover_of].nonzero()[0]
        hover, wanted = served.hover_of[users], self._own_hovers[users]
        offset = wanted - served.xy[hover]
        squared = offset[:, 0] ** 2 + offset[:, 1] ** 2
        if not one_each:
            return wanted[squared > 0]
        order = np.lexsort((-squared, hover))
        farthest = order[np.diff(hover[order], prepend=-1) > 0]
        return wanted[farthest[squared[farthest] > 0]]

    def _share_out(self, served: Served) -> Served:
        """Give several hovers to users whom no position can part, as `planned` association allows."""
        most = self._problem.physics.max_users
        while served.demand.broken.any():
            users = served.demand.broken[served.hover_of].nonzero()[0]
            users = users[np.lexsort((self._problem.bits[users], served.hover_of[users]))]
            hover = served.hover_of[users]
            count = served.demand.users[hover]
            if ((count == 1) & (served.xy[hover] == self._own_hovers[users]).all(axis=1)).any():
                break
            rank = np.arange(len(users)) - np.searchsorted(hover, hover)
            opens = rank % np.where(count > most, most, (count + 1) // 2) == 0
            hover_of = (np.cumsum(~served.demand.broken) - 1)[served.hover_of]
            hover_of[users] = np.count_nonzero(~served.demand.broken) + np.cumsum(opens) - 1
            xy = np.concatenate((served.xy[~served.demand.broken], self._own_hovers[users[opens]]))
            served = self._association.as_given(xy, hover_of)
        return served

    @functools.cached_property
    def _own_hovers(self) -> Floats:
        return own_hovers(self._problem)
