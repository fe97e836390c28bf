"""The columns that a plan has no use for, kept as text so that `schedule.csv` can give them back."""

from dataclasses import replace

from etpa_dist.inputs.scenario.ids import one_line, trimmed
from etpa_dist.inputs.scenario.plain import OWN_PREFIX, unguarded
from etpa_dist.inputs.scenario.unused import unused_columns
from etpa_dist.inputs.tables.sheet import Cells, Sheet, Unread

OwnColumns = dict[str, list[str]]

_MOST_CELLS = 2_000_000
_LONGEST_CELL = 200


def without_stored_columns(sheet: Sheet) -> tuple[Sheet, OwnColumns]:
    """A run's `users.csv` marks them, so that none is taken for a position or a data size when it is read again."""
    stored = {name: index for index, name in enumerate(sheet.names) if name.startswith(OWN_PREFIX)}
    if not stored or not sheet.guards_ids:
        return sheet, {}
    kept = [index for index, name in enumerate(sheet.names) if name not in stored]
    rest = replace(sheet, names=[sheet.names[index] for index in kept], cells_of=lambda k: sheet.cells_of(kept[k]))
    return rest, {name.removeprefix(OWN_PREFIX): _texts(sheet, sheet.cells_of(index)) for name, index in stored.items()}


def own_columns(sheet: Sheet) -> OwnColumns:
    """Call it once the sheet has been read."""
    unused = unused_columns(sheet)
    if len(unused) * len(sheet) > _MOST_CELLS:
        sheet.notes.append(f"The unused columns have over {_MOST_CELLS:,} cells, so schedule.csv will not repeat them.")
        return {}
    columns: OwnColumns = {}
    for index in unused:
        name = one_line(sheet.names[index])[:_LONGEST_CELL]
        cells = (sheet.shown_cells_of or sheet.cells_of)(index)
        if isinstance(cells[0], Unread):
            continue
        columns[f"{name} ({index + 1})" if name in columns else name] = _texts(sheet, cells)
    return columns


def _texts(sheet: Sheet, cells: Cells) -> list[str]:
    texts = trimmed(cells)
    if max(map(len, texts)) > _LONGEST_CELL or not "".join(texts).isprintable():
        texts = [one_line(text[:_LONGEST_CELL]) for text in texts]
    return unguarded(texts) if sheet.guards_ids else texts
