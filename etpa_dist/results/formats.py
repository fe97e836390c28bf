"""The version that a run's stored files carry."""

from pathlib import Path

from etpa_dist.errors import InputError

FORMAT = 1


def require_known(found: object, path: Path) -> None:
    if found != FORMAT:
        raise InputError(f"{path} has format {found!r}, and this etpa-dist reads format {FORMAT}. Is it a newer one's?")
