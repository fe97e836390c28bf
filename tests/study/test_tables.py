import csv
import io

from markdown_it import MarkdownIt

from etpa_dist.study import markup
from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.tables import TextTable, energy_tables
from tests.study.test_statistics import runs

HOSTILE = ["<script>a|b</script>", "*x* _y_ `z` [a](b) \\", "50% & $5 #1 {a}", "two\nlines"]


def test_headline_has_the_papers_signs_and_tally():
    rows = runs("a", "x", [1, 2, 3, 4]) + runs("a", "y", [5, 6, 7, 8])
    rows += runs("b", "x", [9, 9, 9, 9]) + runs("b", "y", [1, 1, 1, None])
    rows = [{**row, "seed": index % 4, "error": "too far"} for index, row in enumerate(rows)]
    headline, _, faults = energy_tables(rows, cell_rows(rows, [], "x"), "x", planned=20)
    assert headline.header == ["case", "x", "y"]
    assert headline.rows == [
        ["a", "2.5000e+00 (1.29e+00)", "6.5000e+00 (1.29e+00) ↑"],
        ["b", "9.0000e+00 (0.00e+00)", "1.0000e+00 (0.00e+00) ≈ [1 of 4 infeasible]"],
        ["↑/↓/≈", "", "1/0/1"],
        ["↑/↓/≈ after Holm", "", "0/0/2"],
    ]
    assert headline.note.startswith("Unfinished: 16 of 20 runs.")
    assert faults.rows == [["b", "y", "infeasible", "3", "too far"]]


def test_markdown_renders_back_to_the_same_text():
    text = markup.markdown([TextTable("t", "n", ["h"], [[cell] for cell in HOSTILE])])
    inlines = [token.children for token in MarkdownIt().enable("table").parse(text) if token.type == "inline"]
    assert all(part.type == "text" for parts in inlines for part in parts)
    shown = ["".join(part.content for part in parts) for parts in inlines]
    assert shown == ["t", "h", *HOSTILE[:-1], "two lines", "n"]


def test_latex_runs_no_command_of_the_users():
    text = markup.latex([TextTable("t", "n", ["h", "↑"], [["[1] \\input{x}", "50% & a_b"]])])
    assert r"{[}1] \textbackslash{}input\{x\} & 50\% \& a\_b \\" in text
    assert text.isascii()


def test_csv_keeps_digits_and_runs_no_formula():
    text = markup.comma_separated([{"case": "=SUM(A1)", "gap": -0.1 - 0.2}], ["case", "gap", "p"]).decode()
    assert list(csv.reader(io.StringIO(text))) == [["case", "gap", "p"], ["'=SUM(A1)", repr(-0.1 - 0.2), ""]]
