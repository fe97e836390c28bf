"""A naive second opinion on a run's folder, written from the docs. It imports nothing of the product.

Lines and times are sampled, so it can miss a fault of a few centimetres, but it never invents one.
"""

import math
from collections import Counter

from tests.checker import fleet, radio, site
from tests.checker.flying import Sortie
from tests.checker.reading import differs, exceeds, read_plan, read_scenario


def check(folder, plan=None):
    """The `violations` of the folder's plan, or of the one given, and what it truly costs."""
    scenario, plan = read_scenario(folder), plan or read_plan(folder)
    if violations := list(_of_the_roll(scenario, plan)):
        return {"violations": violations}
    sorties = [Sortie(scenario, route) for route in plan["routes"]]
    for number, sortie in enumerate(sorties, 1):
        faults = [*_of_a_sortie(scenario, sortie), *site.faults(scenario, sortie), *radio.faults(scenario, sortie)]
        violations += [f"route {number}: {fault}" for fault in faults]
    violations += [*radio.association_faults(scenario, sorties), *fleet.faults(scenario, sorties)]
    report = {
        "energy_j": _energy_j(scenario, sorties),
        "skipped_j": sum(scenario.users[name].skip_cost_j for name in plan.get("skipped", [])),
        "completion_s": max(sortie.end_s for sortie in sorties),
    }
    stated, true = plan | plan.get("energy_j", {}), report | report["energy_j"]
    for key in ("skipped_j", "completion_s", *report["energy_j"]):
        if key in stated and differs(stated[key], true[key]):
            violations.append(f"the plan states {key} = {stated[key]}, but it is {true[key]}")
    return report | {"violations": violations}


def _served_by(route):
    return [user["id"] for hover in route["hovers"] for user in hover["users"]] + [
        user["id"] for user in route.get("passes", [])
    ]


def _of_the_roll(scenario, plan):
    """Every user is in one hover, in one pass, or skipped."""
    skipped = plan.get("skipped", [])
    named = Counter(skipped + [name for route in plan["routes"] for name in _served_by(route)])
    yield from (f"there is no user {name}" for name in named if name not in scenario.users)
    for name, user in scenario.users.items():
        if named[name] != 1:
            yield f"user {name} is named {named[name]} times"
        if user.skip_cost_j is None and name in skipped:
            yield f"user {name} may not be skipped"
    if not (plan["routes"] and all(map(_served_by, plan["routes"]))):
        yield "the plan or a route serves nobody"
    for route in plan["routes"]:
        if not all(math.isfinite(hover[key]) for hover in route["hovers"] for key in ("x_m", "y_m", "duration_s")):
            yield "a hover has a number that is not finite"
        if route.get("depot") not in scenario.depots:
            yield f"there is no depot {route.get('depot')}"


def _of_a_sortie(scenario, sortie):
    uav = scenario.uav
    drawn_wh = (sortie.flight_j + uav["hover_power_w"] * sortie.hover_s) / 3600
    for key, used in {
        "battery_wh": drawn_wh / (1 - uav.get("reserve", 0)),
        "storage_mbit": sum(scenario.users[name].data_mbit for name in _served_by(sortie.route)),
        "max_leg_m": max(leg.length_m for leg in sortie.legs),
        "max_range_m": max(abs(point.xy - sortie.points[0].xy) for point in sortie.points),
    }.items():
        if exceeds(used, uav.get(key)):
            yield f"it needs {key} = {used}"
    if differs(sortie.route.get("length_m", sortie.length_m), sortie.length_m):
        yield f"its length_m is {sortie.length_m}"
    for point in sortie.hovers:
        if point.at_rest and abs(point.entry.get("arrival_s", point.arrival_s) - point.arrival_s) > 0.001:
            yield f"an arrival_s of {point.entry['arrival_s']} should be {point.arrival_s}"


def _energy_j(scenario, sorties):
    parts = {
        "flight": sum(sortie.flight_j for sortie in sorties),
        "hover": scenario.uav["hover_power_w"] * sum(sortie.hover_s for sortie in sorties),
        "fixed": scenario.uav["fixed_cost_j"] * len(sorties),
        "users": scenario.objective["user_energy_weight"] * sum(radio.sent_j(scenario, sortie) for sortie in sorties),
    }
    return {"total": sum(parts.values()), **parts}
