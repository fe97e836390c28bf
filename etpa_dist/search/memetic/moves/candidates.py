"""List the hovers and legs that are worth a look, each once, in `Work.candidates`. A leg is named by its start."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.search.memetic.moves.vehicles import spare_route
from etpa_dist.search.memetic.state.records import NONE, Work, end_of, first_hover, is_routed, start_of
from etpa_dist.search.rng import below

_ROUTES_SAMPLED = 4
_FEW_LEGS = 12
_MOST_EDITED_HOVERS = 40


@inlined
def clear_list(w: Work) -> None:
    w.status.mark += 1
    w.status.listed = 0


@inlined
def list_hover(w: Work, h: int) -> None:
    w.status.listed = _listed(w, h, w.status.listed)


@inlined
def _listed(w: Work, h: int, count: int) -> int:
    """The hover is always written, and counted only if it is new, since a branch here would be mispredicted."""
    is_new = w.seen[h] != w.status.mark
    w.seen[h], w.candidates[count] = w.status.mark, h
    return count + is_new


@inner
def list_hovers_of(w: Work, users: np.ndarray) -> None:
    count = w.status.listed
    for k in range(len(users)):
        h = w.users[users[k]].hover
        if h >= 0:
            longer = _listed(w, h, count)
            count = count if w.hovers[h].route == NONE else longer
    w.status.listed = count
    w.meter.effort += len(users) // 2


@inlined
def list_likeliest_legs(w: Work) -> None:
    """Turn the listed hovers into the legs that touch them, and add those where this move has made room."""
    _list_legs_into(w, 0)
    _list_edited_end_legs(w)
    for k in range(w.status.gaps):
        r = w.hovers[w.gaps[k]].route
        if r != NONE and w.routes[r].hovers > 0:
            list_hover(w, w.gaps[k])


@inner
def list_legs(w: Work, u: int, first: int) -> None:
    """The same for the hovers listed from `first` on. It adds long legs too, which no user near u leads to."""
    _list_legs_into(w, first)
    _list_edited_end_legs(w)
    for _ in range(_ROUTES_SAMPLED):
        _list_end_legs(w, below(w.rng, len(w.routes)))
    if w.status.listed < _FEW_LEGS:
        _list_edited_legs(w)
        if w.traits.has_optional_users:
            _list_random_legs(w)
    spare = spare_route(w, u)
    if spare != NONE:
        list_hover(w, start_of(spare))
    elif w.status.listed == 0:
        for r in range(len(w.routes)):
            _list_end_legs(w, r)


@inlined
def _list_legs_into(w: Work, first: int) -> None:
    count = w.status.listed
    for k in range(first, count):
        count = _listed(w, w.hovers[w.candidates[k]].prev, count)
    w.status.listed = count


@inlined
def _list_edited_end_legs(w: Work) -> None:
    for k in range(min(w.journal.edits.routes, 2 * _ROUTES_SAMPLED)):
        _list_end_legs(w, w.journal.route_index[k])


@inlined
def _list_end_legs(w: Work, r: int) -> None:
    is_grounded = w.routes[r].hovers == 0 and w.routes[r].whole
    if not is_grounded:
        list_hover(w, start_of(r))
        list_hover(w, w.hovers[end_of(r)].prev)


@inner
def _list_edited_legs(w: Work) -> None:
    """The legs around the gaps that this move has made."""
    for k in range(min(w.journal.edits.hovers, _MOST_EDITED_HOVERS)):
        h = w.journal.hover_index[k]
        if is_routed(w, h):
            list_hover(w, h)


@inner
def _list_random_legs(w: Work) -> None:
    """For a user whose neighbours are skipped too."""
    for _ in range(_FEW_LEGS):
        h = first_hover(w) + below(w.rng, max(w.status.hovers_used - first_hover(w), 1))
        if is_routed(w, h):
            list_hover(w, h)
