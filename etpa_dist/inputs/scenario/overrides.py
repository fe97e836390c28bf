"""`KEY=VALUE` as typed on a command line."""

import tomllib
from contextlib import suppress
from typing import Any

from etpa_dist.errors import InputError


def parse_override(text: str) -> tuple[str, Any]:
    """Split into a dotted key and a TOML value, a list that lacks its brackets, or a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"cannot read --set {text!r}: write KEY=VALUE, as in uav.battery_wh=60")
    if value.lower() in ("true", "false"):
        return key, value.lower() == "true"
    if not key.endswith(("_column", ".sheet", ".file")) or value[0] in "\"'":
        for spelling in (value, f"[{value}]") if value.strip(",") else ():
            with suppress(ValueError, RecursionError):
                return key, tomllib.loads(f"value = {spelling}")["value"]
    return key, value
