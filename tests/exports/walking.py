"""Fly exported files by the autopilots' own rules. It shares no code with the product, and never sees the plan."""

import json
import math
from itertools import pairwise

from pymavlink import mavwp
from pyproj import Geod

EARTH = Geod(ellps="WGS84")
WAYPOINT, RETURN, LAND, TAKE_OFF, CHANGE_SPEED = 16, 20, 21, 22, 178
DEFAULT_SPEED_MPS = {"px4": 5, "ardupilot": 10}


class Aircraft:
    """It keeps the time and the energy of what it is told to fly."""

    def __init__(self, uav, home, wind_mps=0.0):
        self.uav, self.track, self.height_m = uav, [home], 0.0
        self.moving_w = uav.flight_power_w + 1.5 * 1.225 * uav.drag_area_m2 * uav.speed_mps * wind_mps**2
        self.seconds = self.joules = 0.0
        self.stays = []

    def spend(self, seconds, watts):
        self.seconds += seconds
        self.joules += seconds * watts

    def take_off(self, height_m):
        self.spend(height_m / self.uav.climb_mps, self.uav.hover_power_w)
        self.joules += height_m * self.uav.climb_j_per_m
        self.height_m = height_m

    def come_to_rest(self, speed):
        legs = [EARTH.inv(*start[::-1], *end[::-1]) for start, end in pairwise(self.track) if start != end]
        length, accel = sum(leg[2] for leg in legs), self.uav.accel_mps2
        seconds = length / speed + speed / accel if length >= speed**2 / accel else 2 * math.sqrt(length / accel)
        for (_, backwards, _), (onwards, _, _) in pairwise(legs):
            seconds += speed / accel * abs(math.sin(math.radians(onwards - backwards + 180) / 2))
        self.spend(seconds, self.moving_w)
        self.track = self.track[-1:]

    def hold(self, seconds):
        arrival_s = self.seconds
        self.spend(self.uav.settle_s + seconds, self.uav.hover_power_w)
        self.stays.append((arrival_s, self.seconds))

    def land(self):
        self.spend(self.height_m / self.uav.descent_mps, self.uav.hover_power_w)
        self.height_m = 0.0


def read_items(path):
    """Home, and each item as its command and seven parameters."""
    if path.suffix == ".plan":
        mission = json.loads(path.read_text())["mission"]
        items = [(item["command"], *item["params"]) for item in mission["items"]]
        return tuple(mission["plannedHomePosition"][:2]), items
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    home, *items = loader.wpoints
    return (home.x, home.y), [(i.command, i.param1, i.param2, i.param3, i.param4, i.x, i.y, i.z) for i in items]


def walked(home, items, autopilot, uav, px4_cap_mps=12, wind_mps=0.0):
    aircraft, speed, previous = Aircraft(uav, home, wind_mps), DEFAULT_SPEED_MPS[autopilot], None
    for command, hold_s, new_speed, _, _, lat, lon, height_m in items:
        if command == TAKE_OFF:
            aircraft.take_off(height_m)
        elif command == CHANGE_SPEED and autopilot == "px4":
            speed = min(new_speed, px4_cap_mps)
        elif command == CHANGE_SPEED:
            speed = speed if previous == TAKE_OFF else new_speed
        elif command == WAYPOINT:
            assert height_m == aircraft.height_m
            aircraft.track.append((lat, lon))
            hold_s = math.floor(hold_s) if autopilot == "ardupilot" else hold_s
            if hold_s:
                aircraft.come_to_rest(speed)
                aircraft.hold(hold_s)
        else:
            aircraft.track.append({LAND: (lat, lon), RETURN: home}[command])
            aircraft.come_to_rest(speed if command == LAND else DEFAULT_SPEED_MPS[autopilot])
            aircraft.land()
        previous = command
    assert (aircraft.track, aircraft.height_m) == ([home], 0)
    return aircraft
