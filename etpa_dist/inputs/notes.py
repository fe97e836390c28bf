"""Kinds of note on what was read. Code tells notes apart by these, never by their words."""


class Assumption(str):
    """A value that nobody gave, and that was filled in."""


class Caution(str):
    """The plan may not be what the user means."""


class ZoneCount(str):
    used: int
    ignored: dict[str, int]
    """By the reason."""


def warning(text: str) -> Caution:
    return Caution(f"Warning: {text}")
