"""A deployment, a clustering and an ordering method of your own for ETPA. `own_parts.toml` compares them."""

import numpy as np


def move_one_hover(users_xy, parents, rng):
    """A new deployment: a good parent, with one hover moved above a random user."""
    hovers_xy = parents[rng.integers(len(parents), size=2).min()]
    hovers_xy[rng.integers(len(hovers_xy))] = rng.choice(users_xy)
    return hovers_xy


def west_and_east(hovers_xy, rng):
    """A group for each hover."""
    return hovers_xy[:, 0] > np.median(hovers_xy[:, 0])


def sweep(hovers_xy, depot_xy, rng):
    """A flying order: once around the group's middle, starting on the depot's side."""
    middle = hovers_xy.mean(axis=0)
    around, home = (hovers_xy - middle) @ (1, 1j), (depot_xy - middle) @ (1, 1j)
    return np.argsort(np.angle(-around * np.conj(home)))
