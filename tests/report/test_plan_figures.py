import io
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
import pytest
from PIL import Image, ImageColor

from etpa_dist.model.mission import mission_of
from etpa_dist.model.plan import Energy, Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.report.picture import plan_png
from etpa_dist.report.plan_figures import energy_by_part, timeline
from etpa_dist.report.plan_map import plan_map
from etpa_dist.report.run import uav_table
from etpa_dist.report.search_figures import island_curves, migration_counts
from etpa_dist.report.style import colour, joules
from tests.scenarios import make_scenario


def traces(figure, name):
    go.Figure(figure)  # Raises on any key or value that Plotly does not know.
    return [trace for trace in figure["data"] if trace.get("name") == name]


def test_each_uavs_figures_are_those_worked_out_by_hand(two_routes):
    assert uav_table(mission_of(*two_routes)) == {
        "UAV": ["1", "2"],
        "Hovers": ["2", "1"],
        "Users": ["3", "1"],
        "Data (Mbit)": ["30", "10"],
        "Distance (km)": ["1.20", "2.00"],
        "Time (min)": ["2.7", "3.7"],
        "Energy (Wh)": ["20.0", "24.0"],
        "Battery used": ["40.0%", "48.0%"],
    }


def test_timeline_starts_each_uav_at_zero_and_leaves_out_waypoints(two_routes):
    hovering, battery = traces(timeline(mission_of(*two_routes)), "hovering")
    assert hovering["y"].tolist() == [1, 1, 2]
    assert hovering["base"] * 60 == pytest.approx([30, 90, 100])
    assert hovering["x"] * 60 == pytest.approx([20, 20, 20])
    assert battery["x"] == pytest.approx([8, 4])


def test_map_of_one_uav_holds_only_its_route_and_users(two_routes):
    figure = plan_map(mission_of(*two_routes), uav=2)
    (route,), (users,), (hovers,) = (traces(figure, name) for name in ("routes", "users", "hovers"))
    assert route["x"][:-1].tolist() == [0, -500, -1000, 0]
    assert users["text"] == ["u4"]
    assert hovers["x"].tolist() == [-1000]


def test_energy_bars_add_up_to_the_total():
    (bars,) = traces(energy_by_part(Energy(1000, 2000, 4000, 3000), 8000), None)
    assert bars["x"].tolist() == [1, 2, 4, 3, 10, 8]
    assert bars["base"].tolist() == [0, 1, 3, 7, 0, 0]


def test_curves_skip_epochs_without_a_plan_and_mark_accepted_migrants():
    history = pa.table(
        {"epoch": [0, 0, 1, 1], "island": [0, 1, 0, 1], "seconds": [1, 1, 2, 2], "best_energy_j": [9.0, None, 8, 7]}
    )
    migrations = pa.table({"epoch": [0, 1, 1], "target": [1, 0, 1], "accepted": [False, True, False]})
    figure = island_curves(history, migrations)
    assert [trace["y"].tolist() for trace in figure["data"]] == [[9, 8], [7], [8]]
    assert traces(figure, "migrant accepted")[0]["x"].tolist() == [2]
    assert [trace["y"].tolist() for trace in migration_counts(migrations)["data"]] == [[1, 2], [1, 0]]


def test_picture_has_each_route_in_its_colour_with_north_up(two_routes):
    pixels = np.array(Image.open(io.BytesIO(plan_png(*two_routes))))[110:-95]
    first, second = (np.argwhere((pixels == ImageColor.getrgb(colour(uav))).all(axis=2)) for uav in (0, 1))
    assert second[:, 1].max() < first[:, 1].min()
    assert first[:, 0].mean() < second[:, 0].mean()
    assert np.ptp(first[:, 0]) / np.ptp(second[:, 1]) == pytest.approx(400 / 1000, rel=0.06)


@pytest.mark.parametrize("xy", [(0, 0), (5e5, 5.7e6)])
def test_one_user_on_the_depot_with_no_energy_can_be_drawn(xy):
    scenario = replace(make_scenario([xy], 0.0, depot_m=xy, fixed_cost_j=0.0), name="Zoë\n東京 " * 40)
    plan = price(problem_of(scenario), Layout(np.array([xy], float), np.array([0, 1]), np.array([0])))
    assert Image.open(io.BytesIO(plan_png(scenario, plan))).width == 1200
    assert traces(plan_map(mission_of(scenario, plan)), "users")[0]["y"].tolist() == [xy[1]]
    assert traces(timeline(mission_of(scenario, plan)), "flying")[0]["x"].tolist() == [0]
    assert traces(energy_by_part(plan.energy_j, 0.0), None)[0]["text"][-1] == "0 J"


@pytest.mark.parametrize(("energy_j", "text"), [(0.5, "0.5 J"), (999, "999 J"), (13_801_234, "13.801 MJ")])
def test_energies_take_a_readable_unit(energy_j, text):
    assert joules(energy_j) == text
