"""What a change of route would add to its hops, in the model's cruise metres."""

from etpa_dist.jit import inlined
from etpa_dist.model.flight.hops import hop_m
from etpa_dist.search.memetic.annealing.records import Work


@inlined
def hop_between(w: Work, a: int, b: int) -> float:
    return hop_to(w, a, w.hovers[b].x, w.hovers[b].y)


@inlined
def hop_to(w: Work, a: int, x: float, y: float) -> float:
    return hop_m(w.p, w.hovers[a].x, w.hovers[a].y, x, y)


@inlined
def detour_m(w: Work, a: int, x: float, y: float) -> float:
    """For a further stop at a point, right after hover a."""
    return hop_to(w, a, x, y) + hop_to(w, w.hovers[a].next, x, y) - w.hovers[a].hop_m


@inlined
def shift_m(w: Work, h: int, x: float, y: float) -> float:
    """For hover h at another point."""
    hover = w.hovers[h]
    return hop_to(w, hover.prev, x, y) + hop_to(w, hover.next, x, y) - w.hovers[hover.prev].hop_m - hover.hop_m
