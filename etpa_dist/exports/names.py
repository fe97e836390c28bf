"""What a plan and its sorties are called in every file that a crew reads."""

import base64
import hashlib
import json

import numpy as np

from etpa_dist.model.plan import Plan
from etpa_dist.scenario.scenario import Scenario

_ID_LENGTH = 6
_LEGIBLE = str.maketrans("IO", "89")
"""Those two letters would be read as 1 and 0."""


def mission_names(count: int) -> list[str]:
    """Of the sorties' files, without a suffix. They sort in the order of the plan's routes."""
    return [f"uav-{sortie:0{len(str(count))}}" for sortie in range(1, count + 1)]


def plan_id(scenario: Scenario, plan: Plan) -> str:
    """A digest of where, how and when the plan flies. It takes only what is stored, so it survives saving."""
    layout, uav, schedule = plan.layout, scenario.uav, plan.schedule
    depots = [depot.xy_m for depot in scenario.site.all_depots]
    settings = [scenario.projection, depots, uav.altitude_m, uav.speed_mps, schedule and schedule.aircraft]
    arrays = [layout.hover_xy, layout.route_start, layout.hover_of, plan.duration_s]
    if scenario.terrain and layout.z_m is not None:
        arrays.append(layout.z_m)
    arrays += plan.passes.taking(np.argsort(plan.passes.user))  # those that begin together are in no fixed order
    if schedule:
        arrays.append(schedule.start_s)
    digest = hashlib.sha256(json.dumps(settings).encode())
    for values in arrays:
        digest.update(np.asarray(values, "<f8").tobytes())
    return base64.b32encode(digest.digest())[:_ID_LENGTH].decode().translate(_LEGIBLE)
