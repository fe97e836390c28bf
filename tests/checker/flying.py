"""Where a sortie is when, and what flying it costs."""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np


@dataclass
class Point:
    xy: complex
    z: float
    entry: dict
    """What the plan says of it."""
    at_rest: bool
    turn: float = 0.0
    """|sin(θ/2)|, where the track turns by θ at a waypoint."""
    along_m: float = 0.0
    arrival_s: float = 0.0
    departure_s: float = 0.0


@dataclass
class Leg:
    start: Point
    end: Point
    seconds: float = 0.0

    @property
    def length_m(self):
        return abs(self.end.xy - self.start.xy)

    @property
    def rise_m(self):
        return self.end.z - self.start.z


class Sortie:
    def __init__(self, scenario, route):
        self.route, self.depot = route, scenario.depots[route.get("depot")]
        self.points = _points(scenario, route, complex(*self.depot["xy_m"]))
        self.hovers = self.points[1:-1]
        """With the waypoints."""
        self.legs = [Leg(*ends) for ends in pairwise(self.points)]
        for hop in _hops(self.legs):
            _time_hop(scenario.uav, hop)
        self.hover_s = sum(point.entry["duration_s"] for point in self.hovers)
        self.seconds = self._follow(scenario.uav)
        self.length_m = self.points[-1].along_m
        self.start_s = route.get("start_s", 0.0)
        self.end_s = self.start_s + self.seconds
        self.flight_j = self._flight_j(scenario.uav, scenario.site.get("wind_mps", 0))

    def _follow(self, uav):
        now = self.points[0].departure_s = uav["altitude_m"] / uav.get("climb_mps", math.inf)
        for leg in self.legs:
            point = leg.end
            point.along_m, point.arrival_s = leg.start.along_m + leg.length_m, now + leg.seconds
            if point is self.points[-1]:
                stay_s = uav["altitude_m"] / uav.get("descent_mps", math.inf)
            else:
                stay_s = uav.get("settle_s", 0) * point.at_rest + point.entry["duration_s"]
            now = point.departure_s = point.arrival_s + stay_s
        return now

    def _flight_j(self, uav, wind_mps):
        wind_w = 1.5 * 1.225 * uav.get("drag_area_m2", 0) * uav["speed_mps"] * wind_mps**2
        moving_s = sum(leg.seconds for leg in self.legs)
        still_s = self.seconds - moving_s - self.hover_s
        climbed_m = uav["altitude_m"] + sum(max(leg.rise_m, 0) for leg in self.legs)
        moving_j = (uav["flight_power_w"] + wind_w) * moving_s
        return moving_j + uav["hover_power_w"] * still_s + uav.get("climb_j_per_m", 0) * climbed_m

    def at(self, along_m):
        """The places on the map and the heights, so many metres along the track."""
        metres = [point.along_m for point in self.points]
        xy, z = [point.xy for point in self.points], [point.z for point in self.points]
        return np.interp(along_m, metres, xy), np.interp(along_m, metres, z)


def _points(scenario, route, depot):
    altitude_m = scenario.uav["altitude_m"]
    home_z = altitude_m + float(scenario.ground(depot))
    between = [
        Point(
            complex(entry["x_m"], entry["y_m"]),
            entry["z_m"] if "terrain" in scenario.site else altitude_m,
            entry,
            at_rest=bool(entry["users"] or entry["duration_s"]),
        )
        for entry in route["hovers"]
    ]
    return [Point(depot, home_z, {}, True), *between, Point(depot, home_z, {}, True)]


def _hops(legs):
    hop = []
    for leg in legs:
        hop.append(leg)
        if leg.end.at_rest:
            yield hop
            hop = []


def _time_hop(uav, legs):
    for before, after in pairwise(leg for leg in legs if leg.length_m > 0):
        angle = cmath.phase((after.end.xy - after.start.xy) / (before.end.xy - before.start.xy))
        after.start.turn = abs(math.sin(angle / 2))
    if "lag_s" in uav:
        for leg in legs:
            leg.seconds = _lagging_s(uav, leg)
        return
    speed, accel = uav["speed_mps"], uav.get("accel_mps2", math.inf)
    length_m = sum(leg.length_m for leg in legs)
    steady_s = [max(leg.length_m / speed, _vertical_s(uav, leg)) for leg in legs]
    seconds = _level_s(speed, accel, length_m, rests=2) + speed / accel * sum(leg.start.turn for leg in legs)
    seconds += sum(steady_s) - length_m / speed
    for leg, share in zip(legs, steady_s, strict=True):
        leg.seconds = seconds * share / sum(steady_s) if share else 0.0


def _level_s(speed, accel, length_m, rests):
    if length_m >= rests * speed**2 / (2 * accel):
        return length_m / speed + rests * speed / (2 * accel)
    return math.sqrt(2 * rests * length_m / accel)


def _vertical_s(uav, leg):
    key = "climb_mps" if leg.rise_m > 0 else "descent_mps"
    return abs(leg.rise_m) / uav.get(f"leg_{key}", uav.get(key, math.inf))


def _lagging_s(uav, leg):
    speed, accel, lag_s = uav["speed_mps"], uav.get("accel_mps2", math.inf), uav["lag_s"]
    rests = leg.start.at_rest + leg.end.at_rest
    level_s = _level_s(speed, accel, leg.length_m, rests) + speed / (2 * accel) * (leg.start.turn + leg.end.turn)
    vertical_s = _vertical_s(uav, leg)
    short_s = lag_s + math.sqrt(math.hypot(leg.length_m, leg.rise_m) / accel) if rests < 2 else 0.0
    return max(level_s, vertical_s + rests * min(lag_s, vertical_s), short_s)
