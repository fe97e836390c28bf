"""The dashboard. Start it with `serve.py`, which keeps Streamlit off the network."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

from etpa_dist.errors import EtpaError
from etpa_dist.exports.names import mission_names
from etpa_dist.model.mission import Mission, mission_of
from etpa_dist.report import run, study
from etpa_dist.report.chart import on_screen
from etpa_dist.report.day_chart import day_chart
from etpa_dist.report.figure import CONFIG, Figure
from etpa_dist.report.plan_figures import UAVS_A_PAGE, battery_curves, energy_by_part, timeline
from etpa_dist.report.plan_map import MAX_DETAIL, plan_map
from etpa_dist.report.search_figures import island_curves, migration_counts
from etpa_dist.report.tables import Columns, skipped_table, sort_value, sortie_table
from etpa_dist.results.folder import RunFolder
from etpa_dist.results.lock import is_locked
from etpa_dist.results.study_folder import StudyFolder, is_study_folder
from etpa_dist.scenario.scenario import Scenario

ROOT = Path(sys.argv[1])
REFRESH_S = 3
LISTED = ("scenario", "users", "algorithm", "islands", "seed", "status", "energy_j", "uavs", "search_seconds")


def main() -> None:
    st.set_page_config("etpa-dist", layout="wide")
    runs, studies = find_folders()
    st.sidebar.title("etpa-dist")
    view = st.sidebar.radio("View", ["Runs", "Studies", "Side by side"], index=int(bool(studies)) if not runs else 0)
    st.sidebar.button("Look for new runs")
    st.sidebar.text(ROOT)
    in_studies = [path for parent in studies for path in sorted(parent.glob("runs/*")) if RunFolder(path).is_run()]
    if not (studies if view == "Studies" else runs + in_studies):
        st.info(literal(f"Nothing to show in {ROOT} yet. Give etpa solve or etpa study an --out folder in it."))
    elif view == "Studies":
        follow(show_study, choose("Study", studies))
    elif view == "Runs":
        list_runs(runs)
        follow(show_run, choose("Run", runs + in_studies))
    else:
        side_by_side(runs + in_studies)


def find_folders() -> tuple[list[Path], list[Path]]:
    """The runs and the studies, newest first."""
    found = []
    for folder, children, _ in os.walk(ROOT):
        if is_study_folder(folder) or RunFolder(folder).is_run():
            found.append(Path(folder))
            children.clear()
    found.sort(key=lambda path: -path.stat().st_mtime)
    return [path for path in found if not is_study_folder(path)], list(filter(is_study_folder, found))


def list_runs(paths: list[Path]) -> None:
    rows = []
    with st.expander(f"All runs ({len(paths)})"):
        for path in paths:
            with errors_shown():
                folder = RunFolder(path)
                summary = folder.summary()
                summary["status"] = run.status_of(folder, summary)
                rows.append({"run": name_of(path), **{key: summary[key] for key in LISTED}})
        st.dataframe(rows, column_config={"energy_j": st.column_config.NumberColumn(format="%,.0f")})


def follow(show: Callable[[Path], None], path: Path) -> None:
    """Show a folder, and do so again every few seconds for as long as it is being written."""
    live = is_locked(path)

    @st.fragment(run_every=REFRESH_S if live else None)
    def refresh() -> None:
        if is_locked(path) != live:
            st.rerun()
        if live:
            st.badge("In progress", color="green")
        with errors_shown():
            show(path)

    refresh()


def show_run(path: Path) -> None:
    folder = RunFolder(path)
    mission, summary = show_heading(folder, per_row=4), folder.summary()
    if mission:
        show_map(mission, str(path))
    left, right = st.columns(2)
    if mission:
        with left:
            st.subheader("Energy")
            draw(energy_by_part(mission, summary["lower_bound_j"]), "energy")
    with right:
        st.subheader("Search")
        clock = st.radio("Islands' energy against", ["seconds", "evaluations"], horizontal=True)
        show_curves(folder, clock, "alone")
    if mission:
        if schedule := mission.plan.schedule:
            st.subheader("Each aircraft's day")
            draw(day_chart(schedule, mission.scenario.fleet), f"day {path}")
        st.subheader("Timeline and battery")
        pages = range(1, mission.plan.layout.routes + 1, UAVS_A_PAGE)
        first = st.selectbox("From sortie", pages, width=200) if len(pages) > 1 else 1
        draw(timeline(mission, first, UAVS_A_PAGE), f"timeline {path} {first}")
        draw(battery_curves(mission, first, UAVS_A_PAGE), f"battery {path} {first}")
        show_columns("Sorties", sortie_table(mission))
        show_columns("Skipped users", skipped_table(mission))
    if (migrations := folder.migrations()).num_rows:
        st.subheader("Migrations")
        st.caption(f"{summary['migrants_accepted']:,} of {summary['migrants_sent']:,} migrants were accepted.")
        draw(migration_counts(migrations), "migrations")


def show_curves(folder: RunFolder, clock: str, side: str) -> None:
    if (history := folder.history()).num_rows:
        draw(island_curves(history, folder.migrations(), clock), f"curves {side} {folder.path} {clock}")
    else:
        st.caption("No epoch has ended, so there is no curve.")


def side_by_side(paths: list[Path]) -> None:
    for index, (side, column) in enumerate(zip(("Left", "Right"), st.columns(2), strict=True)):
        with column:
            follow(partial(show_side, side), choose(side, paths, min(index, len(paths) - 1)))


def show_side(side: str, path: Path) -> None:
    folder = RunFolder(path)
    if mission := show_heading(folder, per_row=3):
        show_map(mission, f"{side} {path}", height=560)
        draw(energy_by_part(mission, folder.summary()["lower_bound_j"]), f"energy {side}")
    show_curves(folder, "seconds", side)


def show_study(path: Path) -> None:
    folder = StudyFolder(path)
    st.header(literal(folder.manifest()["name"]))
    st.caption(literal(study.describe(folder)))
    show_numbers(study.headline(folder), per_row=5)
    for table in folder.tables():
        st.subheader(literal(table["title"]))
        st.caption(literal(table["note"]))
        show_table(table["header"], table["rows"])
    comparisons, curves = study.study_charts(folder)
    if by_case := {chart.title: chart for chart in curves}:
        st.subheader("Convergence")
        chart = by_case[st.selectbox("Case", by_case)]
        st.caption(chart.note)
        draw(on_screen(chart), f"{path} {chart.name}")
    for chart in comparisons:
        st.subheader(chart.title)
        st.caption(chart.note)
        draw(on_screen(chart), f"{path} {chart.name}")


def show_heading(folder: RunFolder, per_row: int) -> Mission | None:
    summary, mission = folder.summary(), read_mission(folder.path, version(folder.path / "plan.json"))
    st.header(literal(summary["scenario"]))
    st.caption(literal(run.describe(summary)))
    if not (is_live := folder.is_being_written()):
        for caution in run.cautions(folder, summary):
            st.warning(literal(caution))
        if command := run.resume_command(folder, summary):
            st.caption("To go on with it:")
            st.code(command, language=None, wrap_lines=True)
    if mission:
        show_numbers(run.headline(mission, summary["lower_bound_j"], summary.get("objective")), per_row)
    elif is_live or summary["status"] != "no_plan":
        st.info("No feasible plan so far.")
    return mission


def show_numbers(numbers: Mapping[str, str], per_row: int) -> None:
    columns = st.columns(per_row)
    for index, (label, value) in enumerate(numbers.items()):
        columns[index % per_row].metric(label, value)


def show_columns(title: str, columns: Columns) -> None:
    if columns:
        st.subheader(title)
        show_table(list(columns), list(zip(*columns.values(), strict=True)))


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Cells show their text, and sort by the number in it."""
    frame, formats = pd.DataFrame(rows, columns=[str(index) for index in range(len(header))]), {}
    for column in frame:
        if texts := texts_by_value(frame[column]):
            frame[column] = frame[column].map({text: value for value, text in texts.items()})
            formats[column] = texts.get
    titles = dict(zip(frame, header, strict=True))
    st.dataframe(frame.style.format(formats, na_rep=""), column_config=titles, hide_index=True)


def texts_by_value(cells: Iterable[str]) -> dict[float, str]:
    """Empty unless most cells are numbers. The others then sort last."""
    values = {text: sort_value(text) for text in cells}
    texts: dict[float, str] = {}
    if 2 * sum(value is not None for value in values.values()) >= len(values):
        for text, value in values.items():
            value = sys.float_info.max if value is None else value
            while value in texts:  # "5 ± 1" and "5 ± 2" each need a value of their own
                value = math.nextafter(value, -math.inf)
            texts[value] = text
    return texts


def show_map(mission: Mission, key: str, height: int = 680) -> None:
    crowded = len(mission.scenario.users) > MAX_DETAIL
    label = "Choose a sortie to see its users and hovers" if crowded else "Sortie"
    names = mission_names(mission.plan.layout.routes)
    uavs = range(1, len(names) + 1)
    uav = st.selectbox(
        label,
        uavs,
        index=None,
        format_func=lambda uav: f"Sortie {uav} ({names[uav - 1]})",
        placeholder="all",
        key=f"uav {key}",
        width=300,
    )
    figure = plan_map(mission, uav, detail=mission.uavs.users[uav - 1] <= MAX_DETAIL if uav else not crowded)
    figure["layout"]["height"] = height
    draw(figure, f"map {key} {uav}")


def draw(figure: Figure, key: str) -> None:
    figure["layout"]["uirevision"] = key  # Keeps the zoom through a refresh.
    st.plotly_chart(figure, key=key, theme=None, config=CONFIG)


@st.cache_resource(max_entries=4, show_spinner="Reading the plan")
def read_mission(path: Path, plan_version: int) -> Mission | None:
    scenario = read_scenario(path, version(path / "scenario.toml"))
    plan = run.best_plan(RunFolder(path), scenario)
    return mission_of(scenario, plan) if plan else None


@st.cache_resource(max_entries=4, show_spinner=False)
def read_scenario(path: Path, scenario_version: int) -> Scenario:
    return RunFolder(path).scenario()


def version(file: Path) -> int:
    return file.stat().st_mtime_ns if file.exists() else 0


def choose(label: str, paths: list[Path], index: int = 0) -> Path:
    by_name = {name_of(path): path for path in paths}
    return by_name[st.selectbox(label, by_name, index, key=label)]


def name_of(path: Path) -> str:
    return path.name if path == ROOT else str(path.relative_to(ROOT))


def literal(text: str) -> str:
    """Text that Streamlit shows as it is. As Markdown, it could load a picture from anywhere."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)


@contextmanager
def errors_shown() -> Iterator[None]:
    try:
        yield
    except EtpaError as error:
        st.error(literal(str(error)))


main()
