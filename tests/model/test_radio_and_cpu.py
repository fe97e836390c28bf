import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etpa_dist.model.problem import ENVIRONMENTS, problem_of
from etpa_dist.model.service.cpu import finish_time, new_tasks, whole_steps
from etpa_dist.model.service.radio import send_times, snr_per_watt
from tests.model import naive
from tests.scenarios import make_scenario


def physics(**limits):
    return problem_of(make_scenario([0, 0], **limits)).physics


def mbit_per_s(ground_m, **limits):
    scalars = problem_of(make_scenario([0, 0], **limits)).scalars
    ground_m = np.array(ground_m, dtype=np.float64)
    return 1 / send_times(scalars, np.full(len(ground_m), 1e6), ground_m, np.full(len(ground_m), 0.1))


@pytest.mark.parametrize(
    ("environment", "degrees"), [("suburban", 20.34), ("urban", 42.44), ("dense-urban", 54.62), ("high-rise", 75.52)]
)
def test_coverage_is_widest_at_the_published_elevation(environment, degrees):
    elevations = np.arange(degrees - 15, degrees + 14, 0.01)
    p, radius = physics(environment=environment), []
    for elevation in elevations:
        # At one elevation the gain falls with the square of the distance.
        ground_m = p.altitude_m / np.tan(np.radians(elevation))
        radius.append(ground_m * np.sqrt(snr_per_watt(p, ground_m, p.altitude_m)))
    assert elevations[np.argmax(radius)] == pytest.approx(degrees, abs=0.011)


def test_rates_of_the_presets():
    assert mbit_per_s([0, 250]) == pytest.approx([14.28, 7.79], abs=0.005)
    paper = {"environment": "free-space", "altitude_m": 200, "noise_dbm": -174, "gain_at_1m": 2.8}
    assert mbit_per_s([0, 1414], **paper) == pytest.approx([50.6, 45.0], abs=0.05)


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_the_rate_falls_with_distance_and_stays_exact_when_tiny(environment):
    ground_m = np.geomspace(0.1, 1e11, 200)
    snr = 0.1 * naive.snr_per_watt(make_scenario([0, 0], environment=environment), ground_m)
    rates = mbit_per_s(ground_m, environment=environment)
    assert rates == pytest.approx(np.log1p(snr) / np.log(2), rel=1e-11, abs=0)
    assert (np.diff(rates) < 0).all()


def finish(send, work, tolerance):
    tasks = new_tasks(len(send))
    tasks.send_s, tasks.work_s = send, work
    return finish_time(tasks, len(send), tolerance)


seconds = st.one_of(st.just(0.0), st.floats(0.1, 100), st.floats(-14, 4).map(lambda power: 10**power))


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.tuples(seconds, seconds), min_size=1, max_size=8), st.sampled_from([1e-13, 1e-4]))
def test_the_cpu_split_agrees_with_a_root_finder(tasks, tolerance):
    send, work = np.array(tasks).T
    assert finish(send, work, tolerance) == pytest.approx(naive.finish_s(send, work), rel=tolerance + 1e-12)


@pytest.mark.parametrize(("tiny", "tolerance"), [(1e-15, 1e-13), (1e-6, 1e-4)])
def test_a_tiny_late_task_does_not_hide_the_queue(tiny, tolerance):
    send, work = np.array([0.0, 9.0, 12.0]), np.array([8.0, 2.0, tiny])
    assert finish(send, work, tolerance) == pytest.approx(naive.finish_s(send, work), rel=tolerance + 1e-12)


@pytest.mark.parametrize(("needed", "held"), [(0, 0), (1e-9, 0.1), (0.1 + 0.2, 0.3), (0.30001, 0.4)])
def test_holds_round_up_but_not_for_a_rounding_error(needed, held):
    assert whole_steps(physics(hold_step_s=0.1), needed) == pytest.approx(held)
    assert whole_steps(physics(), needed) == needed
