"""The versions that a run's stored files carry. A plan has its scenario's."""

from pathlib import Path

from etpa_dist.errors import InputError

FORMAT = 1
"""Of summaries, tables and studies."""


def require_known(found: object, path: Path, newest: int = FORMAT) -> None:
    if found not in range(1, newest + 1):
        raise InputError(
            f"{path} has format {found!r}, and this etpa-dist reads up to format {newest}. Is it a newer one's?"
        )
