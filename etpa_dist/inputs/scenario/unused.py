"""Name the columns that a plan takes no account of, so that nobody believes that it keeps to them."""

from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.tables.headers import vocabulary, words
from etpa_dist.inputs.tables.sheet import Sheet, listed

_LIKE_A_LIMIT = vocabulary("deadline due wake wakeup awake sleep window earliest latest priority")
_MOST_NAMED = 12


def unused_columns(sheet: Sheet) -> list[int]:
    """Call it once the sheet has been read."""
    return [index for index, name in enumerate(sheet.names) if name.strip() and name not in sheet.used]


def unused_notes(sheet: Sheet, title: str = "Columns not used") -> list[str]:
    names = [sheet.names[index] for index in unused_columns(sheet)]
    limits = [name for name in names if not _LIKE_A_LIMIT.isdisjoint(words(name))]
    others = [name for name in names if name not in limits]
    notes = [f"{title}: {listed(others, _MOST_NAMED)}."] if others else []
    if limits:
        notes.append(
            warning(
                f"the plan takes no account of {listed(limits, _MOST_NAMED)}, since no place has times or a priority "
                "of its own. fleet.deadline_s limits the whole day, and a column skip_cost_j says what a user is worth."
            )
        )
    return notes
