"""A study's main table, in the paper's form: a row a case, a column a variant, and the tally below."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from etpa_dist.results.measures import COST, MEASURES
from etpa_dist.results.study_folder import Row, grouped
from etpa_dist.study.aggregate import standing
from etpa_dist.study.markup import TextTable
from etpa_dist.study.statistics import LEVEL, TOO_FEW

_SIGNS = {"better": "↑", "worse": "↓", "similar": "≈", TOO_FEW: "?"}
_UNITS = {"J": " in joules", "s": " in seconds", "m": " in metres", "": ""}


class _Line(NamedTuple):
    label: str
    entries: dict[str, str]
    """By variant."""
    best: Sequence[str] = ()


def headline_table(cells: Sequence[Row], baseline: str | None) -> TextTable:
    variants = grouped(cells, lambda cell: cell["variant"])
    measures = {cell["measure"] for cell in cells} or {COST}
    cases = grouped(cells, lambda cell: cell["case"]).values()
    lines = [line for case in cases for line in _of_case(case, names_measure=len(measures) > 1)]
    lines += _below(variants)
    title, unnamed = "What each case minimises", "result"
    if len(measures) == 1:
        measure = MEASURES[next(iter(measures))]
        title, unnamed = measure.title + _UNITS[measure.unit], measure.name.removeprefix("total ")
    if measures == {"objective"} and len(functions := {cell["objective_function"] for cell in cells}) == 1:
        title = f"The objective {functions.pop() or 'of each run'}"
    if measures == {COST} and any(cell["skipped_j"] for cell in cells):
        title = "Total energy and the cost of skipped users, in joules"
    rows = [[line.label, *(line.entries.get(variant, "") for variant in variants)] for line in lines]
    bold = [(row, 1 + [*variants].index(variant)) for row, line in enumerate(lines) for variant in line.best]
    note = " ".join(_notes(cells, baseline, bool(bold)))
    return TextTable(title, note, ["case", *(name or unnamed for name in variants)], rows, bold)


def _of_case(cells: list[Row], names_measure: bool) -> Iterator[_Line]:
    """The measure, and under it the fleet and the energy without fixed costs."""
    case, measure = cells[0]["case"], cells[0]["measure"]
    label = f"{case}: {MEASURES[measure].name}" if names_measure else case
    yield _Line(label, {cell["variant"]: _entry(cell) for cell in cells}, _best(cells, "measure_mean"))
    if measure not in (COST, "energy_j"):
        yield _means("… total energy, J", cells, "mean_j", ".4e")
    if measure != "variable_energy_j":
        line = _means("… without fixed costs", cells, "variable_mean_j", ".4e")
        for cell in cells:
            if cell.get("baseline_is_variable") and cell["variant"] in line.entries:
                line.entries[cell["variant"]] += f" {_SIGNS[cell['baseline_is_variable']]}"
        yield line
    if measure != "uavs":
        yield _means("… UAVs", cells, "uavs", ".4g")


def _means(label: str, cells: list[Row], column: str, form: str) -> _Line:
    entries = {cell["variant"]: format(cell[column], form) for cell in cells if cell[column] is not None}
    return _Line(label, entries, _best(cells, column))


def _entry(cell: Row) -> str:
    mean, deviation = cell["measure_mean"], cell["measure_std"]
    parts = [f"{mean:.4e}" if mean is not None else "no value" if cell["feasible"] else "no plan"]
    if deviation is not None:
        parts.append(f"({deviation:.2e})")
    if cell.get("baseline_is"):
        parts.append(_SIGNS[cell["baseline_is"]] + "†" * bool(cell.get("fleet_decides")))
    parts += [f"[{cell[status]} of {cell['runs']} {status}]" for status in ("infeasible", "failed") if cell[status]]
    return " ".join(parts)


def _best(cells: list[Row], column: str) -> list[str]:
    return _lowest({cell["variant"]: standing(cell["runs"], cell["feasible"], cell[column]) for cell in cells})


def _lowest(scores: dict[str, tuple[float, ...]]) -> list[str]:
    """None where all are alike."""
    lowest = [variant for variant, score in scores.items() if score == min(scores.values())]
    return lowest if len(lowest) < len(scores) else []


def _below(variants: dict[str, list[Row]]) -> Iterator[_Line]:
    for suffix, column in (("", "baseline_is"), (" after Holm", "baseline_is_holm")):
        counts = {name: Counter(cell[column] for cell in cells if cell.get(column)) for name, cells in variants.items()}
        verdicts = [one for one in _SIGNS if one != TOO_FEW or any(one in count for count in counts.values())]
        if tallies := {name: "/".join(str(count[one]) for one in verdicts) for name, count in counts.items() if count}:
            yield _Line("/".join(_SIGNS[one] for one in verdicts) + suffix, tallies)
    if ranks := {name: cells[0]["mean_rank"] for name, cells in variants.items() if "mean_rank" in cells[0]}:
        best = _lowest({name: (rank,) for name, rank in ranks.items()})
        yield _Line("mean rank", {name: f"{rank:.2f}" for name, rank in ranks.items()}, best)


def _notes(cells: Sequence[Row], baseline: str | None, has_bold: bool) -> Iterator[str]:
    yield "Mean (standard deviation). Lower is better" + (", and the best of a row is bold." if has_bold else ".")
    if (pooled := max((cell["instances"] for cell in cells), default=1)) > 1:
        yield f"A cell pools {pooled} instances, and its runs are ranked within each."
    if any(cell.get("baseline_is") for cell in cells):
        yield (
            f"↑, ↓ and ≈ say that {baseline} is better than, worse than or similar to that variant,"
            f" by Wilcoxon's rank-sum test at {LEVEL}."
        )
    if any(cell.get("baseline_is") == TOO_FEW for cell in cells):
        yield "? says that there are too few seeds for the test to reach significance: it takes at least 4."
    elif any(cell.get("baseline_is_holm") == TOO_FEW for cell in cells):
        yield "? says that there are too few seeds to reach significance after Holm's correction."
    if any(cell.get("fleet_decides") for cell in cells):
        yield (
            "† says that the difference rests on the number of UAVs alone: without their fixed costs"
            " it turns round, is not significant, or keeps less than a tenth of its size."
        )
    if any(cell["feasible"] < cell["runs"] for cell in cells):
        yield "Runs without a plan are counted in brackets: they are not in the mean, and rank last in a test."
    if cells and "mean_rank" in cells[0]:
        instances, chi_squared, p_value = (cells[0][key] for key in ("ranked_instances", "friedman_chi2", "friedman_p"))
        outcome = f": Friedman's chi-squared is {chi_squared:.2f}, with p = {p_value or 0:.3g}."
        too_few = ", which are too few for Friedman's test to reach significance."
        yield f"Mean ranks are over {instances} instances{too_few if p_value is None else outcome}"
