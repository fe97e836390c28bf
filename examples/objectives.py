"""Objectives of your own. Each gets a feasible, priced plan, and returns the number to minimise.

etpa solve field --algorithm etpa --set objective.function=objectives:mean_age_s
"""

import numpy as np


def mean_age_s(plan):
    """How old the data is when it lands. Skipped users are NaN in a plan's arrays."""
    return np.nanmean(plan.landed_at_s - plan.served_at_s)


def worst_user_j(plan):
    """The largest energy that any one user spends on sending."""
    return np.nanmax(plan.user_energy_j)
