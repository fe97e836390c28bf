"""Which sheet of a workbook, or which layer of map data, holds the users."""

from collections.abc import Callable, Sequence

from etpa_dist.errors import InputError
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import listed


def chosen_layer(
    noun: str, names: Sequence[str], likely: Callable[[], Sequence[str]], keys: FileKeys, notes: list[str]
) -> str:
    """The one that `users.sheet` names, or else the only `likely` one, or else the first."""
    if keys.sheet is not None:
        found = [name for name in names if name.strip().casefold() == keys.sheet.strip().casefold()]
        if not found:
            raise InputError(f"users.sheet is {keys.sheet!r}, but the {noun}s are {listed(names)}")
    else:
        found = list(likely()) if len(names) > 1 else []
        if len(found) > 1:
            raise InputError(f"the {noun}s {listed(found)} all hold positions: choose one with --set users.sheet=NAME")
    name = (found or names)[0]
    if len(names) > 1 and keys.sheet is None:
        notes.append(f"Read the {noun} {name!r}. To read another, set users.sheet.")
    return name
