import io
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
import pytest
from PIL import Image, ImageColor

from etpa_dist.model.mission import mission_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.report.picture import plan_png
from etpa_dist.report.plan_figures import battery_curves, energy_by_part, timeline
from etpa_dist.report.plan_map import plan_map
from etpa_dist.report.run import headline
from etpa_dist.report.search_figures import island_curves, migration_counts
from etpa_dist.report.style import colour, joules
from etpa_dist.report.tables import sort_value, sortie_table
from tests.scenarios import FLYING, make_scenario


def traces(figure, name):
    go.Figure(figure)  # Raises on any key or value that Plotly does not know.
    return [trace for trace in figure["data"] if trace.get("name") == name]


@pytest.fixture
def flown(two_routes):
    """Take-off takes 50 s and landing 100 s, a hop loses 5 s, and each stop 3 s more. The wind adds 73.5 W."""
    scenario, plan = two_routes
    keys = FLYING | {"climb_mps": 2.0, "descent_mps": 1.0, "drag_area_m2": 0.25, "battery_wh": 62.0}
    uav = scenario.uav.model_copy(update=keys)
    scenario = replace(scenario, uav=uav, site=scenario.site.model_copy(update={"wind_mps": 4.0}))
    return mission_of(scenario, price(problem_of(scenario), plan.layout))


def test_each_uavs_figures_are_those_worked_out_by_hand(two_routes):
    assert sortie_table(mission_of(*two_routes)) == {
        "Sortie": ["1", "2"],
        "Mission file": ["uav-1", "uav-2"],
        "Hovers": ["2", "1"],
        "Users": ["3", "1"],
        "Data (Mbit)": ["30", "10"],
        "Distance (km)": ["1.20", "2.00"],
        "Farthest (m)": ["500", "1,000"],
        "Time (min)": ["2.7", "3.7"],
        "Energy (Wh)": ["20.0", "24.0"],
        "Battery left": ["60.0%", "52.0%"],
    }


def test_cells_sort_by_the_number_that_they_start_with():
    cells = {"1,005": 1005, "9.5%": 9.5, "1:02:03": 3723, "-0.2% (3)": -0.2, "1.5e+06 ± 3": 1.5e6, "7b": None, "": None}
    assert {cell: sort_value(cell) for cell in cells} == cells


def test_timeline_starts_each_uav_at_zero_and_leaves_out_waypoints(two_routes):
    hovering, battery = traces(timeline(mission_of(*two_routes)), "hovering")
    assert hovering["y"].tolist() == [1, 1, 2]
    assert hovering["base"] * 60 == pytest.approx([30, 90, 100])
    assert hovering["x"] * 60 == pytest.approx([20, 20, 20])
    assert battery["x"] == pytest.approx([8, 4])


def test_timeline_serves_after_the_climb_and_the_settling(flown):
    hovering, (vertical,) = traces(timeline(flown), "hovering")[0], traces(timeline(flown), "take-off and landing")
    assert hovering["base"] * 60 == pytest.approx([88, 156, 158])
    assert vertical["y"].tolist() == [1, 2, 1, 2]
    assert vertical["base"] * 60 == pytest.approx([0, 0, 231, 283])
    assert vertical["x"] * 60 == pytest.approx([50, 50, 100, 100])


def test_a_battery_curve_runs_from_full_to_what_is_left_after_landing(flown):
    (curve,) = traces(battery_curves(flown, count=1), "Sortie 1")
    assert curve["x"] * 60 == pytest.approx([0, 50, 85, 108, 153, 176, 231, 331])
    steps_j = [50 * 720 + 2000, 35 * 433.5, 23 * 720, 45 * 433.5, 23 * 720, 55 * 433.5, 100 * 720]
    assert -np.diff(curve["customdata"][:, 0]) * 3600 == pytest.approx(steps_j, rel=1e-5)
    floor, second = battery_curves(flown, first=2)["data"]
    left_wh, heights = 62 - flown.uavs.total_wh[1], floor["y"][0] - second["y"]
    assert heights[-1] / heights[0] == pytest.approx(left_wh / 62)
    assert floor["text"][-1] == f" {left_wh:.1f} Wh left"


def test_the_wind_covered_is_rounded_down(flown):
    uavs = flown.uavs._replace(wind_covered_mps=np.array([7.19, 4 - 1e-9]))
    assert sortie_table(flown._replace(uavs=uavs))["Wind covered (m/s)"] == ["7.1", "4.0"]
    assert headline(flown._replace(uavs=uavs), None)["Wind covered"] == "4.0 m/s"


def test_map_of_one_uav_holds_only_its_route_and_users(two_routes):
    figure = plan_map(mission_of(*two_routes), uav=2)
    (route,), (users,), (hovers,) = (traces(figure, name) for name in ("routes", "users", "hovers"))
    assert route["x"][:-1].tolist() == [0, -500, -1000, 0]
    assert users["text"] == ["u4"]
    assert hovers["x"].tolist() == [-1000]


def test_energy_bars_add_up_to_the_total(flown):
    (bars,) = traces(energy_by_part(flown, 8000), None)
    assert bars["y"][:4] == ["cruising", "stops", "take-off and landing", "wind"]
    assert bars["x"][:4] * 1000 == pytest.approx([320 * 360, 25 * 360 + 9 * 720, 2 * (150 * 720 + 2000), 345 * 73.5])
    assert bars["base"] == pytest.approx([0, *np.cumsum(bars["x"][:6]), 0, 0])
    assert [bars["x"][:7].sum(), *bars["x"][7:]] == pytest.approx([flown.plan.energy_j.total / 1000] * 2 + [8])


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
    assert not traces(battery_curves(mission_of(scenario, plan)), "Sortie 1")[0]["customdata"].any()
    assert traces(timeline(mission_of(scenario, plan)), "flying")[0]["x"].tolist() == [0]
    assert traces(energy_by_part(mission_of(scenario, plan), 0.0), None)[0]["text"][-1] == "0 J"


@pytest.mark.parametrize(("energy_j", "text"), [(0.5, "0.5 J"), (999, "999 J"), (13_801_234, "13.801 MJ")])
def test_energies_take_a_readable_unit(energy_j, text):
    assert joules(energy_j) == text
