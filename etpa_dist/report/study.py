"""`report.html` and `figures/` of a study."""

from collections import Counter

from etpa_dist.report.chart import Chart, in_print, on_screen
from etpa_dist.report.convergence import convergence_charts
from etpa_dist.report.page import render
from etpa_dist.report.study_charts import comparison_charts
from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.study_folder import StudyFolder


def write_study_report(folder: StudyFolder) -> None:
    manifest, (comparisons, curves) = folder.manifest(), study_charts(folder)
    charts = [*comparisons, *curves]
    page = render(
        "study.html",
        {chart.name: on_screen(chart) for chart in charts},
        title=manifest["name"],
        subtitle=describe(folder),
        headline=headline(folder),
        tables=folder.tables(),
        comparisons=comparisons,
        curves=curves,
    )
    write_atomic(folder.path / "report.html", page.encode(errors="replace"))
    (folder.path / "figures").mkdir(exist_ok=True)
    figures = {name: content for chart in charts for name, content in in_print(chart).items()}
    for name, content in figures.items():
        write_atomic(folder.path / "figures" / name, content)
    for pattern in ("convergence-*.p[nd][gf]", "*-by-*.p[nd][gf]", "overview.p[nd][gf]"):
        for path in (folder.path / "figures").glob(pattern):
            if path.name not in figures:  # of runs that the study no longer has
                path.unlink()


def study_charts(folder: StudyFolder) -> tuple[list[Chart], list[Chart]]:
    """The comparisons, and each case's convergence."""
    manifest, statistics = folder.manifest(), folder.statistics()
    return (
        comparison_charts(manifest, folder.runs(), statistics),
        convergence_charts(manifest, folder.history(), statistics),
    )


def describe(folder: StudyFolder) -> str:
    manifest = folder.manifest()
    compared = f" of {manifest['compare']}, with {manifest['baseline']} as the baseline," if manifest["compare"] else ""
    return f"A study{compared} under {'a time limit' if manifest['timed'] else 'an evaluation budget'}"


def headline(folder: StudyFolder) -> dict[str, str]:
    runs = folder.runs()
    outcomes = Counter(runs["status"].to_pylist())
    return {
        "Runs finished": f"{runs.num_rows:,} of {folder.manifest()['planned']:,}",
        "Cases": f"{len(set(folder.statistics()['case'].to_pylist())):,}",
        **{status.capitalize(): f"{outcomes[status]:,}" for status in ("feasible", "infeasible", "failed")},
    }
