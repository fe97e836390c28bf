import csv
import io

import pytest
from markdown_it import MarkdownIt

from etpa_dist.study import markup
from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.markup import TextTable
from etpa_dist.study.tables import energy_tables
from tests.study.test_statistics import runs

HOSTILE = ["<script>a|b</script>", "*x* _y_ `z` [a](b) \\", "50% & $5 #1 {a}", "two\nlines"]


def test_headline_has_the_papers_signs_and_tally():
    rows = runs("a", "x", [1, 2, 3, 4]) + runs("a", "y", [5, 6, 7, 8])
    rows += runs("b", "x", [9, 9, 9, 9]) + runs("b", "y", [1, 1, 1, None])
    rows = [{**row, "seed": index % 4, "error": "too far"} for index, row in enumerate(rows)]
    headline, _, faults = energy_tables(rows, cell_rows(rows, [], "x"), "x", planned=20)
    assert headline.header == ["case", "x", "y"]
    assert [row for row in headline.rows if not row[0].startswith("…")] == [
        ["a", "2.5000e+00 (1.29e+00)", "6.5000e+00 (1.29e+00) ↑"],
        ["b", "9.0000e+00 (0.00e+00)", "1.0000e+00 (0.00e+00) ≈ [1 of 4 infeasible]"],
        ["↑/↓/≈", "", "1/0/1"],
        ["↑/↓/≈/? after Holm", "", "0/0/0/2"],
        ["mean rank", "1.00", "2.00"],
    ]
    assert "2 instances, which are too few" in headline.note
    assert headline.note.startswith("Unfinished: 16 of 20 runs.")
    assert faults.rows == [["b", "y", "infeasible", "3", "too far"]]


def fleet(variant, variables_j, uavs, **columns):
    totals_j = [variable_j + 100 * uavs for variable_j in variables_j]
    rows = runs("a", variant, totals_j, uavs=uavs, **columns)
    return [row | {"variable_energy_j": variable_j} for row, variable_j in zip(rows, variables_j, strict=True)]


def headline_of(rows, measure=None):
    return energy_tables(rows, cell_rows(rows, [], "x", measure), "x", len(rows))[0]


def test_the_fleet_stands_beside_the_total_and_the_best_of_each_row_is_bold():
    headline = headline_of(fleet("x", [1, 2, 3, 4], 2) + fleet("y", [5, 6, 7, 8], 1))
    assert markup.markdown([headline]).splitlines()[4:7] == [
        "| a | 2.0250e+02 (1.29e+00) | **1.0650e+02 (1.29e+00) ↓†** |",
        "| … without fixed costs | **2.5000e+00** | 6.5000e+00 ↑ |",
        "| … UAVs | 2 | **1** |",
    ]
    assert r"\dots{} UAVs & 2 & \textbf{1} \\" in markup.latex([headline]) and markup.latex([headline]).isascii()


@pytest.mark.parametrize(
    ("variables_j", "uavs", "rests_on_fleet"),
    [([50, 52, 54, 56], 1, True), ([45, 46, 47, 48], 1, True), ([1, 2, 3, 4], 1, False), ([45, 46, 47, 48], 2, False)],
)
def test_a_verdict_that_rests_on_the_number_of_uavs_says_so(variables_j, uavs, rests_on_fleet):
    headline = headline_of(fleet("x", [51, 53, 55, 57], 2) + fleet("y", variables_j, uavs))
    assert "↓" in headline.rows[0][2] and ("number of UAVs alone" in headline.note) == rests_on_fleet


def test_any_measure_decides_and_too_few_seeds_are_not_called_similar():
    rows = fleet("x", [1, 2, 3], 1, seconds=9.0, evaluations=1) + fleet("y", [5, 6, 7], 2, seconds=2.0, evaluations=1)
    headline = headline_of(rows, "seconds")
    assert headline.title == "Search time in seconds" and headline.bold[:2] == [(0, 2), (1, 1)]
    assert headline.rows[0][2].endswith("?") and "too few seeds" in headline.note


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
