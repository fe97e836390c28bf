import pyarrow as pa
import pytest

from etpa_dist.study.speed_up import add_speed_ups


def compared(curves, column):
    """`curves` has, by islands, each run's (critical path, energy) points."""
    labels = {islands: {"scenario": "s", "case": "s", "variant": str(islands)} for islands in curves}
    cells = [labels[islands] | {"islands": islands, "evaluations_per_s": 10 + islands} for islands in curves]
    points = [
        labels[islands] | {"run": f"{islands} {seed}", "critical_path_s": seconds, "best_energy_j": energy_j}
        for islands, runs in curves.items()
        for seed, curve in enumerate(runs)
        for seconds, energy_j in curve
    ]
    add_speed_ups(cells, pa.Table.from_pylist(points), ["search.islands"])
    return [cell.get(column) for cell in cells]


def test_speed_up_is_against_the_fewest_islands():
    assert compared({12: [], 1: [], 23: []}, "speed_up") == pytest.approx([2, 1, 3])


def test_simulated_speed_up_is_to_the_lowest_energy_that_all_runs_reach():
    curves = {8: [[(1.0, 9.0), (2.0, 7.0)], [(1.0, 6.0)]], 1: [[(3.0, 8.0), (6.0, 7.0), (9.0, 5.0)]]}
    assert compared(curves, "target_j") == [7, 7]
    assert compared(curves, "to_target_s") == [1.5, 6]
    assert compared(curves, "simulated_speed_up") == [4, 1]


def test_runs_without_a_critical_path_give_no_simulated_speed_up():
    assert compared({1: [[(None, 5.0)]], 2: [[(1.0, 5.0)]]}, "simulated_speed_up") == [None, None]
