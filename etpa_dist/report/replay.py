"""What the map's time slider plays. Times count from the first take-off, and values are straight between them."""

from typing import Any

import numpy as np

from etpa_dist.exports.names import mission_names
from etpa_dist.model.detailed_plan import detailed
from etpa_dist.model.flight.draining import drains_of
from etpa_dist.model.mission import Mission
from etpa_dist.model.problem import problem_of
from etpa_dist.report.plan_map import user_stride
from etpa_dist.report.style import colour


def replay_of(mission: Mission) -> dict[str, Any]:
    scenario, plan, hovers, uavs = mission
    layout, schedule, problem = plan.layout, plan.schedule, problem_of(scenario)
    starts_s = schedule.start_s if schedule else np.zeros(layout.routes)
    p, sorties = problem.physics, []
    for route, (name, drain) in enumerate(zip(mission_names(layout.routes), drains_of(problem, plan), strict=True)):
        stops, start_s, total_s = slice(*layout.route_start[route : route + 2]), starts_s[route], uavs.total_s[route]
        # It is at each point of its track twice: when it arrives, and when it leaves.
        stays_s = np.column_stack((hovers.arrival_s[stops], hovers.departure_s[stops])).ravel()
        seconds = np.concatenate(([0.0, p.take_off_s], stays_s, [total_s - p.landing_s, total_s]))
        x, y, _ = np.repeat(mission.track(route), 2, axis=0).T
        sortie = {
            "file": name,
            "aircraft": schedule.aircraft[route] if schedule else None,
            "colour": colour(route),
            "track": {"s": start_s + seconds, "x": x, "y": y},
            "drain": {"s": start_s + drain.seconds, "wh": (drain.joules / 3600).astype(np.float32)},
        }
        sorties.append(sortie)
    served_s = detailed(problem, plan).served_at_s[~plan.is_skipped]
    return {
        "sorties": sorties,
        "end_s": float((starts_s + uavs.total_s).max()),
        "battery_wh": scenario.uav.battery_wh,
        "has_passes": bool(len(plan.passes.user)),
        "served_s": served_s[:: user_stride(len(served_s))],  # in the order of the map's trace of users
    }
