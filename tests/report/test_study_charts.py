import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
import pytest

from etpa_dist.report.chart import in_print, on_screen
from etpa_dist.report.convergence import convergence_charts
from etpa_dist.report.study_charts import comparison_charts
from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.speed_up import add_speed_ups


def run(energy_j, variant="a", users=10, islands=1, scenario="s", **more):
    return {
        **{"case": f"{scenario} {users} {islands}", "variant": variant, "scenario": scenario},
        **{"search.algorithm": variant, "users.count": users, "search.islands": islands},
        **{"users": users, "islands": islands, "status": "feasible" if energy_j else "failed"},
        **{"energy_j": energy_j, "variable_energy_j": energy_j, "seconds": 2.0, "evaluations": 100 * islands**0.5},
        **{"reference_gap": None, "critical_path_s": 8 / islands**0.25, **more},
    }


def statistics(runs, varied):
    cells = cell_rows(runs, varied, None)
    ends = [{**run, "run": str(index), "best_energy_j": run["energy_j"]} for index, run in enumerate(runs)]
    add_speed_ups(cells, pa.Table.from_pylist(ends), varied)
    return pa.Table.from_pylist([{"speed_up": None, **cell} for cell in cells])


def charts(runs, *varied, **definition):
    manifest = {"varied": varied, "compare": "search.algorithm", "definition": definition}
    found = comparison_charts(manifest, pa.Table.from_pylist(runs), statistics(runs, varied))
    for chart in found:
        go.Figure(on_screen(chart))
    return {chart.name: chart for chart in found}


def convergence(curves, runs):
    steps = [
        {"case": "s 10 1", "variant": "a", "run": str(index), "seconds": seconds, "best_energy_j": energy_j}
        for index, curve in enumerate(curves)
        for seconds, energy_j in curve
    ]
    cells = statistics([run(1.0)] * len(curves) + [run(None)] * (runs - len(curves)), [])
    (chart,) = convergence_charts({"timed": True, "compare": None, "varied": []}, pa.Table.from_pylist(steps), cells)
    return chart.series[0]


def test_energy_against_users_has_a_line_for_each_variant():
    runs = [run(30.0, users=20), run(10.0), run(14.0), run(9.0, "b"), run(None, "b", users=20)]
    chart = charts(runs, "users.count", "search.algorithm")["energy-by-users"]
    a, b = chart.series
    assert (a.label, a.x.tolist(), a.y.tolist()) == ("a", [10, 20], [12, 30])
    assert [side.tolist() for side in a.spread] == [[10, 30], [14, 30]]
    np.testing.assert_equal(b.y, [9, np.nan])
    assert "1 run without a plan" in chart.note


def test_energy_against_completion_has_a_point_for_each_deadline():
    def day(energy_j, deadline_s, completion_s, variant="a"):
        return run(
            energy_j, variant, case=str(deadline_s), completion_s=completion_s, **{"fleet.deadline_s": deadline_s}
        )

    runs = [day(10.0, 900, 840), day(14.0, 900, 600), day(30.0, 300, 240), day(None, 60, None), day(9.0, 900, 60, "b")]
    chart = charts(runs, "fleet.deadline_s", "search.algorithm")["energy-by-completion"]
    assert [(line.label, line.x.tolist(), line.y.tolist()) for line in chart.series] == [
        ("a", [4, 12], [30, 12]),
        ("b", [1], [9]),
    ]


def test_a_swept_parameter_gets_a_chart_of_the_measure_and_a_front_leaves_out_what_is_beaten():
    key = "search.params.rate"
    points = [(0.5, 4.0, 8.0), (0.1, 9.0, 1.0), (0.0, 9.0, 2.0), (2.0, 5.0, 9.0)]
    runs = [
        run(j, case=str(rate), objective=value, objective_function="m:f", **{key: rate}) for rate, j, value in points
    ]
    found = charts(runs, key, front=["energy_j", "objective"])
    (swept,), (front,) = found["objective-by-search-params-rate"].series, found["objective-by-energy"].series
    assert (swept.x.tolist(), swept.y.tolist()) == ([0, 0.1, 0.5, 2], [2, 1, 8, 9])
    assert np.array(front.names)[front.joins].tolist() == ["0.5", "0.1"]


@pytest.mark.parametrize("minimise", ["time", "energy"])
def test_runs_rank_by_what_they_minimise(minimise):
    frugal = [run(1.0 + seed, completion_s=20.0, skipped_j=19.0 - seed, minimise=minimise) for seed in range(4)]
    better = [run(5.0 + seed, "b", completion_s=10.0, skipped_j=5.0 - seed, minimise=minimise) for seed in range(4)]
    if minimise == "time":
        frugal, better = ([row | {"skipped_j": 0.0} for row in rows] for rows in (frugal, better))
    assert cell_rows(frugal + better, [], "a")[1]["baseline_is"] == "worse"
    assert [line.y.tolist() for line in charts(frugal + better, "search.algorithm")["overview"].series] == [[100], [0]]


def test_scenarios_of_different_sizes_form_a_line_but_those_of_one_size_do_not():
    assert "energy-by-users" in charts([run(1.0, scenario="x"), run(2.0, scenario="y", users=50)])
    assert list(charts([run(1.0, scenario="x"), run(2.0, scenario="y")])) == ["overview"]


def test_speed_up_stands_beside_the_ideal():
    chart = charts([run(5.0, islands=count) for count in (1, 4, 16)], "search.islands")["speed-up-by-islands"]
    assert chart.series[0].y.tolist() == [1, 2, 4]
    assert chart.ideal.y.tolist() == [1, 4, 16]


def test_simulated_speed_up_has_a_chart_of_its_own():
    chart = charts([run(5.0, islands=count) for count in (1, 16)], "search.islands")["simulated-speed-up-by-islands"]
    assert (chart.series[0].y.tolist(), chart.ideal.y.tolist()) == ([1, 2], [1, 16])


def test_where_islands_vary_energy_is_drawn_against_the_critical_path_too():
    point = {"case": "s 10 1", "variant": "a", "run": "0", "evaluations": 9, "best_energy_j": 5.0}
    manifest, cells = {"timed": False, "compare": None, "varied": ["search.islands"]}, statistics([run(5.0)], [])
    _, chart = convergence_charts(manifest, pa.Table.from_pylist([point | {"critical_path_s": 0.25}]), cells)
    assert "simulated" in chart.x_label and chart.series[0].x[-1] == 0.25
    assert len(convergence_charts(manifest, pa.Table.from_pylist([point]), cells)) == 1


def test_legends_say_what_a_number_counts():
    runs = [run(float(users), users=users, islands=islands) for users in (10, 900) for islands in (1, 2)]
    found = charts(runs, "users.count", "search.islands")
    assert [series.label for series in found["energy-by-islands"].series] == ["users 10", "users 900"]
    assert [series.label for series in found["energy-by-users"].series] == ["islands 1", "islands 2"]


def test_overview_is_relative_to_the_reference_or_else_to_the_best_run():
    best = charts([run(100.0), run(110.0), run(150.0, "b")], "search.algorithm")["overview"]
    assert [series.y[0] for series in best.series] == pytest.approx([5, 50])
    assert charts([run(100.0, reference_gap=-0.02)])["overview"].series[0].y == pytest.approx([-2])


def test_a_study_without_any_plan_has_no_chart():
    assert charts([run(None)]) == {}


def test_convergence_is_the_median_and_quartiles_of_step_curves():
    curve = convergence([[(1.0, 50.0), (4.0, 10.0)], [(2.0, 60.0)], [(3.0, 90.0), (4.0, 20.0)]], runs=3)
    assert np.isnan(curve.y[curve.x < 2]).all()
    assert set(curve.y[(curve.x >= 2) & (curve.x < 4)]) == {60}
    assert [curve.spread[0][-1], curve.y[-1], curve.spread[1][-1]] == np.percentile([10, 60, 20], [25, 50, 75]).tolist()


def test_runs_without_a_plan_count_as_the_worst_in_convergence():
    assert convergence([[(1.0, 10.0)], [(1.0, 20.0)]], runs=3).y[-1] == 20


def test_labels_are_printed_as_text():
    files = in_print(charts([run(1.0, r"$\nonsense{$", scenario="$_$")], "search.algorithm")["overview"])
    assert files["overview.png"].startswith(b"\x89PNG")
    assert files["overview.pdf"].startswith(b"%PDF")
    assert b"/Type3" not in files["overview.pdf"]
