"""Limits far above real use, beyond which input is refused before it can exhaust memory."""

MAX_USERS = 5_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2_000
MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SCENARIO_BYTES = 1_000_000
MAX_NESTING = 100
MAX_MAGNITUDE = 1e12
"""Of a user's coordinate, data size, work or reach."""
