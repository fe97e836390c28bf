"""The aircraft that DJI Pilot 2 flies, by their codes in WPML."""

from typing import NamedTuple

from etpa_dist.errors import InputError

_THIRD_PARTY_PAYLOAD = 65534


class Model(NamedTuple):
    drone: int
    sub_type: int
    payload: int
    obeys_straight_line: bool = True
    """Whether DJI documents `useStraightLine` for it throughout."""


MODELS = {
    "m3e": Model(77, 0, 66),
    "m3t": Model(77, 1, 67),
    "m3m": Model(77, 2, 68),
    "m30": Model(67, 0, 52),
    "m30t": Model(67, 1, 53),
    "m300": Model(60, 0, _THIRD_PARTY_PAYLOAD, obeys_straight_line=False),
    "m350": Model(89, 0, _THIRD_PARTY_PAYLOAD, obeys_straight_line=False),
}
USUAL_MODEL = "m3e"


def model_named(name: str) -> Model:
    if name.lower() not in MODELS:
        raise InputError(f"unknown --aircraft {name!r:.40}. Give one that DJI Pilot 2 flies: {', '.join(MODELS)}")
    return MODELS[name.lower()]
