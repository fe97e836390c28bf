"""The queue at a take-off point that several aircraft share. Under separation they take off and land one at a time."""

import math

from etpa_dist.model.flight.hops import flight_s
from etpa_dist.model.problem import Physics

_CROSSINGS = 1.5
"""More sorties also cross each other, and fly further out and back. That costs about half as much as their queue."""
_CLEAR_GAIN = 0.07
"""Of the day. Near the best number of aircraft the day hardly changes, and a search does worse with more."""


def turn_s(p: Physics, sortie_s: float) -> float:
    """How long one sortie keeps the others from its depot, with its take-off and its landing."""
    clearing_s = flight_s(p, p.separation_m) + p.separation_s
    return float(p.take_off_s + p.landing_s + 2 * clearing_s + p.drift * sortie_s)


def queue_s(p: Physics, aircraft: int, sortie_s: float) -> float:
    """The mean time that an aircraft stands before its take-off and after its landing, for the others' turns."""
    return (aircraft - 1) / 2 * turn_s(p, sortie_s)


def useful_aircraft(p: Physics, work_s: float, sorties: int) -> int:
    """How many at one depot end the day soonest. `work_s` is the flying and serving, which takes `sorties` at least."""

    def day_s(aircraft: int) -> float:
        return work_s / aircraft + _CROSSINGS * queue_s(p, aircraft, work_s / aircraft)

    count = 1
    while day_s(count) - day_s(count + 1) > min(_CLEAR_GAIN * day_s(count), turn_s(p, 0.0)):
        count += 1
    # Where there are more sorties anyway, further aircraft save swaps until the depot is never free.
    sortie_s = work_s / sorties + p.take_off_s + p.landing_s
    return max(count, min(sorties, math.ceil((sortie_s + p.swap_s) / turn_s(p, sortie_s)) + 1))
