"""The link from a user to the UAV above it."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import inlined, inner, kernel
from etpa_dist.model.problem import Physics

_LEVEL = np.empty(0)


@inner
def snr_per_watt(p: Physics, ground_m: float, height_m: float) -> float:
    if p.rate_rows:
        rate = _listed_rate(p, math.sqrt(ground_m * ground_m + height_m * height_m))
        return math.expm1(math.log(2) * rate / p.bandwidth_hz) / p.max_power_w
    snr = p.gain_over_noise / (ground_m * ground_m + height_m * height_m)
    if p.blocked_db == 0:
        return snr
    elevation = math.degrees(math.atan2(height_m, ground_m))
    clear = 1 / (1 + p.sight_a * math.exp(-p.sight_b * (elevation - p.sight_a)))
    return snr * 10 ** (-(clear * p.clear_db + (1 - clear) * p.blocked_db) / 10)


@inner
def _listed_rate(p: Physics, distance_m: float) -> float:
    """Linear between the rows of `radio.rates`, and level beyond them."""
    nearer, further = 0, p.rate_rows - 1
    if distance_m <= p.rate_m[nearer]:
        return p.rate_bps[nearer]
    if distance_m >= p.rate_m[further]:
        return p.rate_bps[further]
    while further - nearer > 1:
        middle = (nearer + further) // 2
        nearer, further = (middle, further) if p.rate_m[middle] <= distance_m else (nearer, middle)
    share = (distance_m - p.rate_m[nearer]) / (p.rate_m[further] - p.rate_m[nearer])
    return p.rate_bps[nearer] + share * (p.rate_bps[further] - p.rate_bps[nearer])


@inner
def send_time(p: Physics, bits: float, snr: float) -> float:
    if bits == 0:
        return 0.0
    return bits * math.log(2) / (p.bandwidth_hz * math.log1p(snr)) if snr > 0 else math.inf


def given_heights(height_m: Floats | None) -> Floats:
    """Of hovers over their users, in the form that `height_over` reads."""
    return _LEVEL if height_m is None else height_m


@inlined
def height_over(p: Physics, height_m: Floats, user: int) -> float:
    return height_m[user] if len(height_m) else p.altitude_m


def send_times(
    scalars: np.recarray, bits: Floats, ground_m: Floats, power_w: Floats, height_m: Floats | None = None
) -> Floats:
    """Without `height_m`, each hover is `altitude_m` above its user."""
    return _send_times(scalars, bits, ground_m, power_w, given_heights(height_m))


@kernel
def _send_times(scalars: np.recarray, bits: Floats, ground_m: Floats, power_w: Floats, height_m: Floats) -> Floats:
    p = scalars[0]
    seconds = np.empty(len(bits))
    for i in range(len(bits)):
        seconds[i] = send_time(p, bits[i], power_w[i] * snr_per_watt(p, ground_m[i], height_over(p, height_m, i)))
    return seconds
