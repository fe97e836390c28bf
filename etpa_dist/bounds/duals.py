"""The kernel that fits the users' duals to the hovers that could serve them. docs/bound.md has the proof."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, kernel


class Offers(NamedTuple):
    """A row for each user and each cell from which it could be served. In a cell, the shortest hovers come first."""

    cell_start: Ints
    user: Ints
    own: Floats
    """What the user costs there, whoever else is served."""
    shared: Floats
    """The least that a hover there costs besides, if it serves this user."""


def fit_duals(offers: Offers, group: int, duals: Floats, slack: Floats) -> None:
    """Lower `duals` until no `group` or fewer users pay more than a hover for them costs.

    Cells whose `slack` is positive are known to hold, and are passed over. The others get theirs anew.
    """
    _fit(offers, group, duals, slack, *np.empty((2, len(duals))), *np.empty((2, len(duals)), np.int64))


@kernel
def _fit(
    offers: Offers,
    group: int,
    duals: Floats,
    slack: Floats,
    surplus: Floats,
    lowest: Floats,
    payers: Ints,
    dropped: Ints,
) -> None:
    """The last four are room to work in.

    Down a cell's rows, `payers` are the `group` rows with the most `surplus` of dual over own cost so far.
    Each row notes whom it `dropped` from them, which may be itself, and the `lowest` surplus among them after it.
    """
    cell_start, user, own, shared = offers
    for cell in range(len(slack)):
        if slack[cell] > 0:
            continue
        first, rows = cell_start[cell], cell_start[cell + 1] - cell_start[cell]
        count, paid, spare = 0, 0.0, np.inf
        for row in range(rows):
            surplus[row] = duals[user[first + row]] - own[first + row]
            dropped[row] = row
            if surplus[row] > 0 and (count < group or surplus[row] > surplus[payers[count - 1]]):
                paid += surplus[row]
                if count == group:
                    count -= 1
                    dropped[row] = payers[count]
                    paid -= surplus[payers[count]]
                else:
                    dropped[row] = -1
                _insert(payers, count, surplus, row)
                count += 1
            spare = min(spare, shared[first + row] - paid)
            if paid > shared[first + row]:
                _refund(payers, count, surplus, paid - shared[first + row])
                paid = shared[first + row]
            lowest[row] = surplus[payers[count - 1]] if count else 0.0
        slack[cell] = max(spare, 0.0)
        if spare < 0:
            _keep_order(surplus, dropped, lowest, rows)
            for row in range(rows):
                i = user[first + row]
                duals[i] = min(duals[i], own[first + row] + max(surplus[row], 0.0))


@inlined
def _insert(payers: Ints, count: int, surplus: Floats, row: int) -> None:
    """The payers stand in order of falling surplus."""
    place = count
    while place > 0 and surplus[payers[place - 1]] < surplus[row]:
        payers[place] = payers[place - 1]
        place -= 1
    payers[place] = row


@inlined
def _refund(payers: Ints, count: int, surplus: Floats, excess: float) -> None:
    """In equal parts, as far as each payer's surplus goes."""
    for place in range(count - 1, -1, -1):
        part = min(surplus[payers[place]], excess / (place + 1))
        surplus[payers[place]] -= part
        excess -= part


@inlined
def _keep_order(surplus: Floats, dropped: Ints, lowest: Floats, rows: int) -> None:
    """Whoever was dropped from the payers must stay under all who were payers from then on."""
    ceiling = np.inf
    for row in range(rows - 1, -1, -1):
        ceiling = min(ceiling, lowest[row])
        if dropped[row] >= 0:
            surplus[dropped[row]] = min(surplus[dropped[row]], ceiling)
