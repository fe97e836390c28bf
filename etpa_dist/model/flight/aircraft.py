"""From the aircraft's keys to the few numbers that price its flight. A key that is left out costs nothing."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.scenario.tables import Uav

_AIR_KG_M3 = 1.225


class Aircraft(NamedTuple):
    speed_mps: float
    flight_j_per_m: float
    """At full speed, in the wind."""
    ramp_m: float
    """The distance in which it reaches full speed and comes to rest again."""
    settle_s: float
    settle_j: float
    take_off_s: float
    landing_s: float
    launch_j: float
    """One take-off and one landing."""
    run_per_rise: float
    run_per_fall: float
    """The metres that it could cruise while it climbs one, and while it descends one."""
    climb_j_per_m: float
    rise_worth: float
    """The metres of cruising that cost as much as `climb_j_per_m`."""
    times_legs: float
    """1 with `lag_s`, when a hop is timed leg by leg. Otherwise 0."""
    lag_m: float
    """The metres that it could cruise in `lag_s`."""
    uncut_m: float
    """A longer leg loses time to the waypoints that `max_leg_m` puts on it. Infinite where they are free."""


def aircraft_of(uav: Uav, wind_mps: float | None) -> Aircraft:
    take_off_s = uav.altitude_m / (uav.climb_mps or math.inf)
    landing_s = uav.altitude_m / (uav.descent_mps or math.inf)
    settle_s = uav.settle_s or 0.0
    flight_j_per_m = (uav.flight_power_w + wind_power_w(uav, wind_mps or 0.0)) / uav.speed_mps
    climb_j_per_m = uav.climb_j_per_m or 0.0
    return Aircraft(
        speed_mps=uav.speed_mps,
        flight_j_per_m=flight_j_per_m,
        ramp_m=uav.speed_mps**2 / (uav.accel_mps2 or math.inf),
        settle_s=settle_s,
        settle_j=uav.hover_power_w * settle_s,
        take_off_s=take_off_s,
        landing_s=landing_s,
        launch_j=uav.hover_power_w * (take_off_s + landing_s) + climb_j_per_m * uav.altitude_m,
        run_per_rise=uav.speed_mps / (uav.leg_climb_mps or uav.climb_mps or math.inf),
        run_per_fall=uav.speed_mps / (uav.leg_descent_mps or uav.descent_mps or math.inf),
        climb_j_per_m=climb_j_per_m,
        rise_worth=climb_j_per_m / flight_j_per_m if flight_j_per_m else 0.0,
        times_legs=float(uav.lag_s is not None),
        lag_m=uav.speed_mps * (uav.lag_s or 0.0),
        uncut_m=math.inf if uav.lag_s is None else uav.max_leg_m or math.inf,
    )


def wind_power_w(uav: Uav, wind_mps: float) -> float:
    """The most that a steady wind from any direction adds to the mean power of the hops of a closed route."""
    return 1.5 * _AIR_KG_M3 * (uav.drag_area_m2 or 0.0) * uav.speed_mps * wind_mps**2


def strongest_wind_mps(uav: Uav, spare_w: Floats) -> Floats:
    """The wind whose power is `spare_w`, up to the aircraft's own speed. It needs a `drag_area_m2`."""
    return np.minimum(np.sqrt(np.maximum(spare_w, 0.0) / wind_power_w(uav, 1.0)), uav.speed_mps)
