"""Made-up sites with zones and hills, and a naive twin of the rules for flying over them."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from etpa_dist.scenario.terrain import Terrain
from tests.model import naive
from tests.scenarios import FLYING, make_scenario

HEIGHTS = {"min_height_m": 60.0, "max_height_m": 120.0}


def box(x0, y0, x1, y1):
    return [(float(x), float(y)) for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))]


def star(rng, centre, radius_m, corners=9):
    """A ring with bays."""
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    radii = radius_m * rng.uniform(0.35, 1, corners)
    return (centre + radii[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))).tolist()


def hills(rng, height_m=150.0, cell_m=50.0, half_m=1500.0, roughness=0.05):
    """Rolling and rough, around the origin."""
    x, y = np.meshgrid(*[np.arange(-half_m, half_m, cell_m) / 300] * 2)
    shift = rng.uniform(0, 6, 2)
    waves = np.sin(x + shift[0]) * np.cos(0.7 * y + shift[1])
    heights = 500 + height_m * (waves + roughness * rng.normal(size=x.shape))
    return Terrain(-half_m, -half_m, cell_m, heights)


def site_scenario(xy, terrain=None, **keys):
    return replace(make_scenario(xy, **(FLYING | HEIGHTS | {"speed_mps": 12.0} | keys)), terrain=terrain)


def ground_of(terrain):
    rows, columns = terrain.heights_m.shape
    x = terrain.west_m + terrain.cell_m * (np.arange(columns) + 0.5)
    y = terrain.south_m + terrain.cell_m * (np.arange(rows) + 0.5)
    return RegularGridInterpolator((x, y), terrain.heights_m.T, bounds_error=False)


def tracks(scenario, layout):
    """Of each route: its points in space from over its depot and back, and at which of them it rests."""
    depots = scenario.site.all_depots
    for first, end in itertools.pairwise(layout.route_start):
        depot = depots[0 if layout.crew is None else layout.crew[first] % len(depots)].xy_m
        home = (*depot, scenario.uav.altitude_m + (ground_of(scenario.terrain)(depot) if scenario.terrain else 0))
        points = np.vstack((home, np.column_stack((layout.hover_xy, layout.z_m))[first:end], home))
        yield points, [True, *np.isin(np.arange(first, end), layout.hover_of), True]


def sampled(points, step_m=0.5):
    legs = itertools.pairwise(points)
    return np.vstack([np.linspace(a, b, int(math.dist(a[:2], b[:2]) / step_m) + 2) for a, b in legs])


def clearance_m(ring, xy):
    """From each point to the ring. It is negative inside."""
    corners, points = np.array(ring) @ [1, 1j], (xy[:, :2] @ [1, 1j])[:, None]
    edges = np.roll(corners, -1) - corners
    share = np.clip(((points - corners) / edges).real, 0, 1)
    turns = np.angle((np.roll(corners, -1) - points) / (corners - points)).sum(axis=1)
    return np.abs(corners + share * edges - points).min(axis=1) * np.where(np.abs(turns) > np.pi, -1, 1)


def trespasses(scenario, layout):
    site, uav, faults = scenario.site, scenario.uav, set()
    for points, rests in tracks(scenario, layout):
        along = sampled(points)
        if any(clearance_m(ring, along).min() < site.clearance_m - 1e-6 for ring in site.no_fly_m or ()):
            faults.add("zone")
        if site.boundary_m and clearance_m(site.boundary_m, along).max() > 1e-6 - site.clearance_m:
            faults.add("boundary")
        if scenario.terrain:
            ground = ground_of(scenario.terrain)
            above_m = along[:, 2] - ground(along[:, :2])
            if not (above_m.min() >= uav.min_height_m - 1e-6 and above_m.max() <= uav.max_height_m + 1e-6):
                faults.add("height")
            if not np.allclose(points[rests, 2] - ground(points[rests, :2]), uav.altitude_m):
                faults.add("hover")
    return faults


def flights(scenario, layout):
    """The seconds and the joules of each route, but for serving."""
    uav = scenario.uav
    wind_w = 1.5 * 1.225 * uav.drag_area_m2 * uav.speed_mps * (scenario.site.wind_mps or 0) ** 2
    for points, rests in tracks(scenario, layout):
        stops = np.flatnonzero(rests)
        moving_s = sum(naive.hop_s(uav, points[a : b + 1]) for a, b in itertools.pairwise(stops))
        climbed_m = uav.altitude_m + np.maximum(np.diff(points[:, 2]), 0).sum()
        still_s = uav.altitude_m / uav.climb_mps + uav.altitude_m / uav.descent_mps + uav.settle_s * (len(stops) - 2)
        joules = (uav.flight_power_w + wind_w) * moving_s + uav.hover_power_w * still_s + uav.climb_j_per_m * climbed_m
        yield moving_s + still_s, joules


def send_s(scenario, plan):
    """Of the users who are served."""
    layout, served = plan.layout, np.flatnonzero(plan.layout.hover_of >= 0)
    xy, hover = scenario.users.xy_m[served], layout.hover_of[served]
    height_m = layout.z_m[hover] - (ground_of(scenario.terrain)(xy) if scenario.terrain else 0)
    snr = naive.snr_per_watt(scenario, np.hypot(*(xy - layout.hover_xy[hover]).T), height_m) * plan.tx_power_w[served]
    return scenario.users.data_mbit[served] / (scenario.radio.bandwidth_mhz * np.log2(1 + snr))
