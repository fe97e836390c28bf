"""Phrases that messages share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def spelled(key: str) -> str:
    return key.replace("take_off", "take-off").replace("_", " ")


def rounded_down(wind_mps: float) -> str:
    """To a tenth, so that it promises no more than is covered. A rounding error does not cost that tenth."""
    return f"{math.floor(wind_mps * 10 + 1e-3) / 10:.1f}"


def suggestion(wanted: str, known: Iterable[str], form: str = "{}") -> str:
    """A sentence to append that names the nearest known word, if any is near."""
    return "".join(f" Did you mean {form.format(word)}?" for word in get_close_matches(wanted, list(known), 1))
