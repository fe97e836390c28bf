"""What a file says of each user's task: data size, work, reach, and the cost of skipping it."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import Assumption
from etpa_dist.inputs.schema import UserKeys
from etpa_dist.inputs.tables.headers import called, index_of, refuse_twins, vocabulary, words
from etpa_dist.inputs.tables.numbers import as_floats, numbers_of
from etpa_dist.inputs.tables.sheet import Column, Sheet, listed

# By symbol: megabits in one, then its name and other spellings.
_UNITS = {
    "bit": (1e-6, "bits bit"),
    "kbit": (1e-3, "kilobits kilobit kbit kbits"),
    "Mbit": (1.0, "megabits megabit mbit mbits"),
    "Gbit": (1e3, "gigabits gigabit gbit gbits"),
    "B": (8e-6, "bytes byte"),
    "kB": (8e-3, "kilobytes kilobyte kb kbyte kbytes"),
    "MB": (8.0, "megabytes megabyte mb mbyte mbytes"),
    "GB": (8e3, "gigabytes gigabyte gb gbyte gbytes"),
    "KiB": (8e-6 * 2**10, "kibibytes kib"),
    "MiB": (8e-6 * 2**20, "mebibytes mib"),
    "GiB": (8e-6 * 2**30, "gibibytes gib"),
}
_UNIT_OF = {word: symbol for symbol, (_, spellings) in _UNITS.items() for word in spellings.split()}
_DATA = vocabulary("data datasize size payload volume upload task file in daten datos donnees")
_RATE = vocabulary("s sec second per rate")


def data_sizes(sheet: Sheet, keys: UserKeys, marks: set[str], is_size_given: bool) -> Floats:
    """In megabits. `marks` are the decimal marks seen in the positions. A size that is not given is a preset's."""
    index = _data_column(sheet, keys)
    if index is None:
        data = np.full(len(sheet), np.nan)
    else:
        unit = _unit(sheet.names[index], keys)
        data = _amounts(sheet, sheet.column(index), keys, marks) * _UNITS[unit][0]
        sheet.notes.append(f"Data sizes: column {sheet.names[index]!r}, in {_UNITS[unit][1].split()[0]}.")
    blank = np.flatnonzero(np.isnan(data))
    if not len(blank):
        return data
    if keys.data_mbit is None:
        raise sheet.fault(blank[0], "it has no data size: give one in a column data_mbit, or set users.data_mbit")
    whom = None if index is None else f"the {len(blank):,} with no data size, first in {sheet.row(blank[0])}"
    sheet.notes.append(_usual_size_note(f"{keys.data_mbit:g} Mbit", whom, is_size_given))
    return np.where(np.isnan(data), keys.data_mbit, data)


def _usual_size_note(size: str, whom: str | None, is_given: bool) -> str:
    if is_given:
        return f"Data sizes: {size} (users.data_mbit) for {whom or 'each user'}."
    if whom:
        return Assumption(f"{size} (users.data_mbit) was assumed for {whom}.")
    return Assumption(
        f"Data sizes: {size} each was assumed. Set users.data_mbit, or add a column data_mb or data_mbit, "
        "or name one with users.data_column."
    )


def own_values(sheet: Sheet, name: str, keys: UserKeys, marks: set[str]) -> Floats | None:
    """An optional column, with NaN where the scenario's value holds."""
    index = called(sheet.names, name)
    if index is None:
        return None
    sheet.notes.append(f"Each user's own {name}: column {sheet.names[index]!r}.")
    return _amounts(sheet, sheet.column(index), keys, marks)


def _amounts(sheet: Sheet, column: Column, keys: UserKeys, marks: set[str]) -> Floats:
    sheet.used.add(column.name)
    values = numbers_of(sheet, column, keys.decimal, marks)
    for row in np.flatnonzero(values < 0)[:1]:
        raise sheet.fault(row, f"{column.name} is {values[row]:g}, but cannot be negative")
    return values


def _data_column(sheet: Sheet, keys: UserKeys) -> int | None:
    if keys.data_column is not None:
        return None if keys.data_column == "none" else index_of(sheet.names, keys.data_column, "data_column")
    said = [set(words(name)) for name in sheet.names]
    with_unit = [i for i, name in enumerate(said) if name & _UNIT_OF.keys() and not name & _RATE]
    found = [i for i in with_unit if said[i] <= _DATA | _UNIT_OF.keys()] or [i for i in with_unit if said[i] & _DATA]
    # A bare "size" or "volume" is as likely that of a tree.
    unitless = [i for i, name in enumerate(said) if name & {"data", "datasize", "payload"} and name <= _DATA | {"b"}]
    found = found or [i for i in unitless if as_floats(sheet.cells_of(i)[:1]) is not None]
    if len(found) > 1:
        refuse_twins(sheet.names, sheet.names[found[0]])
        names = listed([sheet.names[i] for i in found])
        raise InputError(f"the columns {names} may all be data sizes: choose one with --set users.data_column=NAME")
    return found[0] if found else None


def _unit(name: str, keys: UserKeys) -> str:
    units = [_UNIT_OF[word] for word in words(name) if word in _UNIT_OF]
    if keys.data_unit is None and len(set(units)) != 1:
        raise InputError(
            f"the column {name!r} does not say its unit: add --set users.data_unit=MB for megabytes or Mbit for "
            "megabits, or ignore the column with --set users.data_column=none"
        )
    return keys.data_unit or units[0]
