"""Tables as Markdown, LaTeX and CSV. Text that came from the user stays text in each."""

import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from etpa_dist.inputs.scenario.plain import csv_bytes, guarded
from etpa_dist.results.study_folder import Row

_LATEX = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: f"${character}$" for character in "<>|"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        # At the start of a row, these would be read as arguments of the line break before it.
        "[": "{[}",
        "*": "{*}",
        "↑": r"$\uparrow$",
        "↓": r"$\downarrow$",
        "≈": r"$\approx$",
        "†": r"$^\dagger$",
        "…": r"\dots{}",
    }
)


class TextTable(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    bold: Sequence[Sequence[int]] = ()
    """Each place is a row and a column."""

    def written(self, text: Callable[[str], str], in_bold: str) -> list[list[str]]:
        """The header and the rows. `in_bold` has a `%s` for the text."""
        rows = [list(map(text, row)) for row in self.rows]
        for row, column in self.bold:
            rows[row][column] = in_bold % rows[row][column]
        return [list(map(text, self.header)), *rows]


def plain(table: TextTable) -> str:
    """For a terminal."""
    rows = table.written(str, "%s *")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([table.title, "", *lines, "", textwrap.fill(table.note.replace("is bold", "has a *"), 100)])


def markdown(tables: Sequence[TextTable]) -> str:
    blocks = []
    for table in tables:
        header, *rows = ["| " + " | ".join(row) + " |" for row in table.written(_markdown_text, "**%s**")]
        lines = "\n".join([header, "|" + "---|" * len(table.header), *rows])
        blocks.append(f"## {_markdown_text(table.title)}\n\n{lines}\n\n{_markdown_text(table.note)}\n")
    return "\n".join(blocks)


def latex(tables: Sequence[TextTable]) -> str:
    lines = [r"% Needs \usepackage{booktabs}"]
    for table in tables:
        header, *rows = [" & ".join(row) + r" \\" for row in table.written(_latex_text, r"\textbf{%s}")]
        caption = _latex_text(f"{table.title}. {table.note}")
        lines += [r"\begin{table*}", r"\centering\small", rf"\caption{{{caption}}}"]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}", r"\toprule", header, r"\midrule", *rows]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table*}", ""]
    return "\n".join(lines)


def comma_separated(rows: Sequence[Row], columns: Sequence[str]) -> bytes:
    """Numbers keep all their digits."""
    return csv_bytes({column: [_inert(row.get(column)) for row in rows] for column in columns})


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\|<&*`]|(?<=\])\(|\b_|_\b)", r"\\\1", " ".join(text.split()))


def _latex_text(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def _inert(value: Any) -> Any:
    return guarded([value])[0] if isinstance(value, str) else value
