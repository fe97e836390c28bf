"""Phrases that messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(wanted: str, known: Iterable[str], form: str = "{}") -> str:
    """A sentence to append that names the nearest known word, if any is near."""
    return "".join(f" Did you mean {form.format(word)}?" for word in get_close_matches(wanted, list(known), 1))
