"""Where the energy of a sortie's flight goes, and how much wind its battery would cover."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.aircraft import strongest_wind_mps, wind_power_w
from etpa_dist.model.flight.hops import flight_s
from etpa_dist.model.flight.sorties import Flights
from etpa_dist.model.problem import Physics
from etpa_dist.scenario.scenario import Scenario


class FlightParts(NamedTuple):
    """Joules by route. They add up to its flight."""

    cruising: Floats
    """Its length at full speed, in still air."""
    stops: Floats
    """Braking, settling, speeding up again, and turning at waypoints."""
    take_off_and_landing: Floats
    wind: Floats
    hills: Floats
    """Climbing after take-off, and slowing down on steep legs."""

    def totals(self) -> dict[str, float]:
        """Level flight has no part for hills."""
        return {part: float(joules.sum()) for part, joules in self._asdict().items() if part != "hills" or joules.any()}


def flight_parts(scenario: Scenario, p: Physics, flights: Flights) -> FlightParts:
    uav, lost_s = scenario.uav, flight_s(p, flights.cruise_m - flights.length_m - flights.slopes_m)
    return FlightParts(
        cruising=uav.flight_power_w * flight_s(p, flights.length_m),
        stops=uav.flight_power_w * lost_s + p.settle_j * flights.stops,
        take_off_and_landing=np.full(len(flights.stops), p.launch_j),
        wind=wind_power_w(uav, scenario.site.wind_mps or 0.0) * flight_s(p, flights.cruise_m),
        hills=uav.flight_power_w * flight_s(p, flights.slopes_m) + p.climb_j_per_m * flights.climbed_m,
    )


def winds_covered_mps(scenario: Scenario, p: Physics, flights: Flights, drain_j: Floats) -> Floats | None:
    """For each route, the strongest steady wind that its battery covers. `None` without a battery or a drag area."""
    uav = scenario.uav
    if uav.battery_wh is None or uav.drag_area_m2 is None:
        return None
    moving_s = flight_s(p, flights.cruise_m)
    unused_w = np.divide(p.battery_j - drain_j, moving_s, out=np.full(len(moving_s), np.inf), where=moving_s > 0)
    return strongest_wind_mps(uav, unused_w + wind_power_w(uav, scenario.site.wind_mps or 0.0))
