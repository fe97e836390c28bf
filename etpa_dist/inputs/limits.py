"""Limits far above real use, beyond which input is refused before it can exhaust memory."""

from etpa_dist.errors import InputError

MAX_USERS = 10_000_000
MAX_DEPOTS = 1_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
MAX_FILE_BYTES = 750_000_000
"""On disk, and again once unpacked. It holds `MAX_USERS` drawn users in plain form."""
MAX_ZONE_FILE_BYTES = 100_000_000
MAX_ZONE_CORNERS = 400_000
"""Of those zones that a route can come near."""
MAX_TERRAIN_CELLS = 40_000_000
"""Under the site. The raster may be of any size."""
MAX_SCENARIO_BYTES = 25_000_000
"""It holds `MAX_ZONE_CORNERS` in plain form."""
MAX_LEGS_A_HOP = 100_000
MAX_NESTING = 100
MAX_ID_LENGTH = 500
MAX_MAGNITUDE = 1e12
"""Of a user's coordinate, data size, work or reach."""


def refuse_beyond(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(f"more than {limit:,} {what}, which is the limit: leave out what the mission does not need")


def refuse_large_table(rows: int, columns: int) -> None:
    refuse_beyond(rows, MAX_USERS, "rows")
    refuse_beyond(columns, MAX_COLUMNS, "columns")
    refuse_beyond(rows * columns, MAX_CELLS, "cells")
