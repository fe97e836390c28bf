"""Pull routes taut: the shortest flight in a given order, with each hover in reach of its users.

The problem is convex, but moving one hover at a time stalls on it, since hovers on a straight stretch pin each other.
This is Newton's method on all hovers at once, with a stiffening penalty for leaving a reach. The Hessian is banded.
"""

import numpy as np
from scipy.linalg import LinAlgError, solveh_banded

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import legs_into, legs_of
from etpa_dist.model.geometry import inside_area, served_part
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem

_SOFTNESS = (1e-2, 1e-3, 1e-4, 1e-5)
"""In typical legs: how far a reach gives way, and over what length the corner of a zero leg is rounded."""
_STEPS = 8


def pulled_taut(problem: Problem, layout: Layout, leg_m: float) -> Layout:
    """A proposal, to be priced: it minds only straight distance, so it suits problems in which serving is free."""
    problem, served, _ = served_part(problem, layout)
    xy = layout.hover_xy
    for softness in _SOFTNESS:
        relaxed = _Relaxed(problem, served, softness * leg_m)
        value = relaxed.value(xy)
        for _ in range(_STEPS):
            step = relaxed.newton_step(xy)
            for _ in range(12):
                if (lower := relaxed.value(xy + step)) < value:
                    break
                step = step / 3
            else:
                break
            xy, value, gain = xy + step, lower, value - lower
            if gain < 1e-7 * abs(value):
                break
    return layout._replace(hover_xy=_as_far_as_reach_allows(problem, served, inside_area(problem, xy)))


class _Relaxed:
    def __init__(self, problem: Problem, layout: Layout, soft_m: float) -> None:
        self._users, self._hover_of, self._soft_m = problem.xy, layout.hover_of, soft_m
        # Two legs pull a hover out of this smaller reach by less than it has been shrunk.
        self._reach = np.minimum(problem.reach, 1e12 * soft_m) - 2 * soft_m
        self._leg_into = legs_into(layout)
        _, self._from_xy, self._to_xy, *_ = legs_of(problem, layout)

    def value(self, xy: Floats) -> float:
        beyond = self._offsets(xy)[2]
        return float(
            self._legs(xy)[1].sum() + beyond @ beyond / (2 * self._soft_m) + self._soft_m * np.log(beyond).sum()
        )

    def newton_step(self, xy: Floats) -> Floats:
        into, hovers = self._leg_into, len(xy)
        legs, lengths = self._legs(xy)
        along = legs / lengths[:, None]
        leg_xx, leg_xy, leg_yy = (1.00001 - along[:, 0] ** 2, -along.prod(axis=1), 1.00001 - along[:, 1] ** 2) / lengths
        offset, ground, beyond = self._offsets(xy)
        (out_x, out_y), force = offset.T / ground, beyond / self._soft_m
        bend = force / ground
        stiffness = force * beyond / (beyond**2 + self._soft_m**2) - bend

        def summed(of_users: Floats) -> np.ndarray:
            return np.bincount(self._hover_of, of_users, hovers)

        gradient = along[into] - along[into + 1] + np.column_stack((summed(force * out_x), summed(force * out_y)))
        linked = np.append(np.diff(into) == 1, False)
        bands = np.zeros((4, hovers, 2))
        bands[0, :, 0] = leg_xx[into] + leg_xx[into + 1] + summed(stiffness * out_x**2 + bend)
        bands[0, :, 1] = leg_yy[into] + leg_yy[into + 1] + summed(stiffness * out_y**2 + bend)
        bands[1, :, 0] = leg_xy[into] + leg_xy[into + 1] + summed(stiffness * out_x * out_y)
        bands[1, :, 1] = bands[3, :, 0] = -leg_xy[into + 1] * linked
        bands[2, :, 0], bands[2, :, 1] = -leg_xx[into + 1] * linked, -leg_yy[into + 1] * linked
        try:
            return solveh_banded(bands.reshape(4, -1), -gradient.ravel(), lower=True, check_finite=False).reshape(-1, 2)
        except LinAlgError:  # rounding, where reaches and legs differ by many orders of magnitude
            return np.zeros_like(xy)

    def _legs(self, xy: Floats) -> tuple[Floats, Floats]:
        self._to_xy[self._leg_into] = self._from_xy[self._leg_into + 1] = xy
        legs = self._to_xy - self._from_xy
        return legs, np.sqrt(legs[:, 0] ** 2 + legs[:, 1] ** 2 + self._soft_m**2)

    def _offsets(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """Each user's offset to its hover, its length, and a smooth form of how far that passes the reach."""
        offset = xy[self._hover_of] - self._users
        ground = np.sqrt(offset[:, 0] ** 2 + offset[:, 1] ** 2 + self._soft_m**2)
        excess = ground - self._reach
        rounded = (np.abs(excess) + np.sqrt(excess**2 + 4 * self._soft_m**2)) / 2
        return offset, ground, np.where(excess > 0, rounded, self._soft_m**2 / rounded)


def _as_far_as_reach_allows(problem: Problem, layout: Layout, target: Floats) -> Floats:
    way = target - layout.hover_xy
    step, offset = way[layout.hover_of], layout.hover_xy[layout.hover_of] - problem.xy
    square, along = (step**2).sum(axis=1) + 1e-300, (offset * step).sum(axis=1)
    room = np.sqrt(np.maximum(along**2 - square * ((offset**2).sum(axis=1) - problem.reach**2), 0))
    share = np.ones(len(way))
    np.minimum.at(share, layout.hover_of, np.maximum(room - along, 0) / square)
    return layout.hover_xy + share[:, None] * way
