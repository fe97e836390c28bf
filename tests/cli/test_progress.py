import pytest

from etpa_dist import Progress
from etpa_dist.cli.progress import shown


@pytest.mark.parametrize(("bound_j", "ending"), [(8e5, "no plan can save more than 20.0%"), (1e3, "2 sorties")])
def test_a_bound_that_says_nothing_is_left_out(capsys, bound_j, ending):
    with shown() as show:
        show(Progress(0.5, 1.0, 10, 1e6, 2, bound_j))
    assert capsys.readouterr().err.endswith(f"{ending}, 10 evaluations\n")


@pytest.mark.slow
def test_a_large_run_stops_at_its_budget(etpa):
    flags = ["--evaluations", 300_000, "--islands", 2, "--address", "in-process", "--no-tracking"]
    assert "stopped at the evaluation budget" in etpa("solve", "field", "--set", "users.count=20000", *flags)[1]
