"""Whether every user gets its data across and its task done, at a hover or in a pass."""

import math

import numpy as np

from tests.checker.reading import TOLERANCE, differs, exceeds
from tests.checker.site import heights_along

_ENVIRONMENTS = {
    "free-space": (0, 0, 0, 0),
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1.0, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}
_ANTENNA_M = 2
_SAMPLES_A_PASS = 2000
_SIGHT_STEP_M = 5


def faults(scenario, sortie):
    for point in sortie.hovers:
        yield from _of_a_hover(scenario, point)
    passes = sortie.route.get("passes", [])
    if passes and not scenario.radio.get("in_flight"):
        yield "it has passes without in_flight"
    for entry in passes:
        yield from (f"the pass of user {entry['id']} {fault}" for fault in _of_a_pass(scenario, sortie, entry))
    yield from _of_overlaps(scenario, passes)


def sent_j(scenario, sortie):
    """What its users spend."""
    joules = sum(e["tx_power_w"] * _send_s(scenario, point, e) for point in sortie.hovers for e in point.entry["users"])
    for entry in sortie.route.get("passes", []):
        first_m, last_m = _sending_stretch(scenario, entry)
        joules += scenario.radio["tx_power_w"] * max(last_m - first_m, 0) / scenario.uav["speed_mps"]
    return joules


def association_faults(scenario, sorties):
    if scenario.radio["association"] != "nearest":
        return
    serving = [point for sortie in sorties for point in sortie.hovers if point.entry["users"]]
    places, hover_of_spot = np.array([point.xy for point in serving]), {}
    for point in serving:
        if np.count_nonzero(np.abs(places - point.xy) < 0.001) > 1:
            yield "two hovers are under 1 mm apart"
        for entry in point.entry["users"]:
            xy = scenario.users[entry["id"]].xy
            if (
                exceeds(abs(point.xy - xy), np.abs(places - xy).min())
                or hover_of_spot.setdefault(xy, point) is not point
            ):
                yield f"user {entry['id']} is not at its nearest hover"


def _rate_mbps(radio, user, xy, z, power_w):
    ground_m, height_m = np.abs(xy - user.xy), z - user.z
    if "rates" in radio:
        return np.interp(np.hypot(ground_m, height_m), *np.transpose(radio["rates"]))
    a, b, clear_db, blocked_db = _ENVIRONMENTS[radio["environment"]]
    clear = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(height_m, ground_m)) - a)))
    loss_db = clear * clear_db + (1 - clear) * blocked_db
    gain = radio["gain_at_1m"] / (ground_m**2 + height_m**2) * 10 ** (-loss_db / 10)
    noise_w = 10 ** (radio["noise_dbm"] / 10) / 1000
    return radio["bandwidth_mhz"] * np.log1p(power_w * gain / noise_w) / math.log(2)


def _send_s(scenario, point, entry):
    user = scenario.users[entry["id"]]
    if not user.data_mbit:
        return 0.0
    rate_mbps = float(_rate_mbps(scenario.radio, user, point.xy, point.z, entry["tx_power_w"]))
    return user.data_mbit / rate_mbps if rate_mbps > 0 else math.inf


def _computing_s(user, cpu_ghz):
    if not user.gigacycles:
        return 0.0
    return user.gigacycles / cpu_ghz if cpu_ghz > 0 else math.inf


def _is_hidden(scenario, user, xy, z):
    if not scenario.radio.get("line_of_sight"):
        return False
    return exceeds(0, heights_along(scenario, user.xy, user.z + _ANTENNA_M, xy, z).min())


def _of_a_hover(scenario, point):
    uav, radio, entries, duration_s = scenario.uav, scenario.radio, point.entry["users"], point.entry["duration_s"]
    in_turns, needed_s = radio.get("sharing") == "turns", [0.0]
    for entry in entries:
        user, share = scenario.users[entry["id"]], entry["tx_power_w"] / radio["tx_power_w"]
        if exceeds(abs(point.xy - user.xy), user.reach_m):
            yield f"user {entry['id']} is out of reach"
        if _is_hidden(scenario, user, point.xy, point.z):
            yield f"user {entry['id']} is out of sight"
        if exceeds(share, 1) or exceeds(0.001 if radio.get("power_control") else 1, share):
            yield f"user {entry['id']} has a tx_power_w that is not allowed"
        computing_s = _computing_s(user, uav["cpu_ghz"] if in_turns else entry["cpu_ghz"])
        needed_s.append(radio.get("connect_s", 0) + _send_s(scenario, point, entry) + computing_s)
    if exceeds(sum(needed_s) if in_turns else max(needed_s), duration_s):
        yield f"a hover of {duration_s} s is too short"
    if not in_turns and exceeds(sum(abs(entry["cpu_ghz"]) for entry in entries), uav["cpu_ghz"]):
        yield "a hover hands out more than cpu_ghz"
    if exceeds(len(entries), uav.get("max_users_per_hover")):
        yield "a hover has more than max_users_per_hover"
    if exceeds(duration_s, uav.get("max_hover_s")):
        yield "a hover lasts longer than max_hover_s"
    if "hold_step_s" in uav and differs(math.remainder(duration_s, uav["hold_step_s"]), 0):
        yield "a hover is no multiple of hold_step_s"


def _sending_stretch(scenario, entry):
    speed = scenario.uav["speed_mps"]
    computing_s = _computing_s(scenario.users[entry["id"]], entry["cpu_ghz"])
    return entry["from_m"] + speed * scenario.radio.get("connect_s", 0), entry["to_m"] - speed * computing_s


def _of_a_pass(scenario, sortie, entry):
    user, from_m, to_m = scenario.users[entry["id"]], entry["from_m"], entry["to_m"]
    if exceeds(0, from_m) or exceeds(from_m, to_m) or exceeds(to_m, sortie.length_m):
        yield "is not on the track"
        return
    crossed = [point for point in sortie.hovers if from_m + TOLERANCE < point.along_m < to_m - TOLERANCE]
    if any(point.at_rest for point in crossed):
        yield "crosses a hover"
    corners_m = [from_m, to_m, *(point.along_m for point in crossed)]
    if exceeds(np.abs(sortie.at(corners_m)[0] - user.xy).max(), user.reach_m):
        yield "is out of reach"
    places = zip(*sortie.at([*corners_m, *np.arange(from_m, to_m, _SIGHT_STEP_M)]), strict=True)
    if any(_is_hidden(scenario, user, xy, z) for xy, z in places):
        yield "is out of sight"
    first_m, last_m = _sending_stretch(scenario, entry)
    if exceeds(first_m, last_m):
        yield "is too short to connect and compute"
        return
    middles_m = first_m + (np.arange(_SAMPLES_A_PASS) + 0.5) / _SAMPLES_A_PASS * (last_m - first_m)
    rates = _rate_mbps(scenario.radio, user, *sortie.at(middles_m), scenario.radio["tx_power_w"])
    if exceeds(user.data_mbit, rates.mean() * (last_m - first_m) / scenario.uav["speed_mps"]):
        yield "is too short for its data"


def _of_overlaps(scenario, passes):
    most = 1 if scenario.radio.get("sharing") == "turns" else scenario.uav.get("max_users_per_hover")
    for metre in (entry["from_m"] + TOLERANCE for entry in passes):
        shares = [entry["cpu_ghz"] for entry in passes if entry["from_m"] <= metre < entry["to_m"]]
        if exceeds(len(shares), most):
            yield f"{len(shares)} passes overlap at {metre} m"
        if exceeds(sum(map(abs, shares)), scenario.uav["cpu_ghz"]):
            yield f"passes hand out more than cpu_ghz at {metre} m"
