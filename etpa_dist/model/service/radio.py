"""The link from a user to the UAV above it."""

import math

import numpy as np

from etpa_dist.jit import inner, kernel
from etpa_dist.model.arrays import Floats
from etpa_dist.model.problem import Physics


@inner
def snr_per_watt(p: Physics, ground_m: float) -> float:
    snr = p.gain_over_noise / (ground_m * ground_m + p.altitude_m * p.altitude_m)
    if p.blocked_db == 0:
        return snr
    elevation = math.degrees(math.atan2(p.altitude_m, ground_m))
    clear = 1 / (1 + p.sight_a * math.exp(-p.sight_b * (elevation - p.sight_a)))
    return snr * 10 ** (-(clear * p.clear_db + (1 - clear) * p.blocked_db) / 10)


@inner
def send_time(p: Physics, bits: float, snr: float) -> float:
    if bits == 0:
        return 0.0
    return bits * math.log(2) / (p.bandwidth_hz * math.log1p(snr)) if snr > 0 else math.inf


@kernel
def send_times(scalars: np.recarray, bits: Floats, ground_m: Floats, power_w: Floats) -> Floats:
    p = scalars[0]
    seconds = np.empty(len(bits))
    for i in range(len(bits)):
        seconds[i] = send_time(p, bits[i], power_w[i] * snr_per_watt(p, ground_m[i]))
    return seconds
