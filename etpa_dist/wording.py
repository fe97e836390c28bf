"""Phrases that messages share."""

import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def elapsed(seconds: float) -> str:
    """Hours, minutes and seconds, as a stopwatch shows them."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def day_in_brief(aircraft: int, completion_s: float) -> str:
    return f"{aircraft:,} aircraft, and the last landing is {elapsed(completion_s)} after the first take-off"


def skipped_in_brief(skipped: int, users: int, skipped_j: float) -> str:
    verb = "is" if skipped == 1 else "are"
    return f"{skipped:,} of {counted(users, 'user')} {verb} left, at a cost of {skipped_j:,.0f} J"


def spelled(key: str) -> str:
    return key.replace("take_off", "take-off").replace("_", " ")


def rounded_down(wind_mps: float) -> str:
    """To a tenth, so that it promises no more than is covered. A rounding error does not cost that tenth."""
    return f"{math.floor(wind_mps * 10 + 1e-3) / 10:.1f}"


def most_saved(cost_j: float, bound_j: float) -> str:
    """The share of a plan's cost that lies above the bound. It is rounded up, so that it stays true."""
    share = 1 - bound_j / cost_j if cost_j > bound_j else 0.0
    return f"{math.ceil(share * 1000) / 1000:.1%}"


def says_something(cost_j: float, bound_j: float) -> bool:
    """Whether the bound is worth showing without a word on why it is loose. Skip costs often leave it near 0."""
    return bound_j >= cost_j / 2


def unpriced_flight(parts: Mapping[str, float]) -> str:
    """A caution about those parts of flight that a real UAV pays for and this plan does not, if there are any."""
    if parts["stops"] and parts["take_off_and_landing"]:
        return ""
    free = ["take-off", "landing"] if not parts["take_off_and_landing"] else []
    free += ["braking", "settling"] if not parts["stops"] else []
    return f"Here {', '.join(free[:-1])} and {free[-1]} cost nothing. The flight preset prices them."


def own_channels(factor: float | None, passes: int) -> str:
    """A caution for a plan that takes no shared channel into account. `factor` is `None` for any other."""
    if factor is None:
        return ""
    effects = [f"the holds would be {factor:,.1f} times as long"] if factor > 1 or not passes else []
    effects += ["no two passes could overlap"] if passes else []
    return (
        f"Each user is assumed to have its own channel. On a shared one, as Wi-Fi, Bluetooth and LoRa have, "
        f"{' and '.join(effects)}. Set radio.sharing=turns to plan for that."
    )


def suggestion(wanted: str, known: Iterable[str], form: str = "{}") -> str:
    """A sentence to append that names the nearest known word, if any is near."""
    return "".join(f" Did you mean {form.format(word)}?" for word in get_close_matches(wanted, list(known), 1))


def battery_limit(usable_j: float, reserve: float, table: str = "uav.") -> str:
    """What a sortie may draw, by the keys that the user has set."""
    usable_wh = usable_j / 3600
    pack = f"{table}battery_wh = {usable_wh / (1 - reserve):g}"
    return f"the {usable_wh:g} Wh that {table}reserve = {reserve:g} leaves of {pack}" if reserve else pack
