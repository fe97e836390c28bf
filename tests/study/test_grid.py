from pathlib import Path

import pytest

from etpa_dist.errors import InputError
from etpa_dist.study.definition import read_definition
from etpa_dist.study.grid import Run, cells_of
from etpa_dist.study.references import read_references

SHIPPED = Path(__file__).parents[2] / "configs" / "studies"
JITTERS = "tests.search.own.steps:jitters"
PAPER = 'scenarios = ["paper"]\n'


def cells(folder, text, overrides=None):
    path = folder / "study.toml"
    path.write_text(text)
    return cells_of(read_definition(path, overrides), path)


@pytest.mark.parametrize(
    ("name", "runs"),
    [("paper", 800), ("small", 30), ("equal-time", 32), ("scaling", 24), ("islands", 36), ("speed-up", 4)],
)
def test_shipped_studies_load(name, runs):
    definition = read_definition(SHIPPED / f"{name}.toml")
    assert len(cells_of(definition, SHIPPED / f"{name}.toml")) * len(definition.seeds) == runs


def test_compared_runs_share_their_instance_and_have_one_island(tmp_path):
    vary = '[vary]\nsearch.algorithm = ["etpa-w", "etpa"]\n"users.count" = [8, 9]'
    found = cells(tmp_path, f'{PAPER}compare = "search.algorithm"\n{vary}')
    assert [(cell.case, cell.variant) for cell in found] == [
        (f"paper, users.count={count}", algorithm) for count in (8, 9) for algorithm in ("etpa-w", "etpa")
    ]
    first, second = Run(found[0], 0).scenario, Run(found[1], 7).scenario
    assert (first.users.xy_m == second.users.xy_m).all()
    assert (second.search.seed, second.search.islands) == (7, 1)


def test_globs_are_relative_to_the_study_and_leave_it_out(tmp_path):
    for count in (10, 9):
        (tmp_path / f"site-{count}.toml").write_text(f'preset = "paper"\n[users]\ncount = {count}')
    found = cells(tmp_path, 'scenarios = ["*.toml", "site-9.toml"]')
    assert [(cell.case, len(cell.scenario.users)) for cell in found] == [("site-9", 9), ("site-10", 10)]


def test_an_override_replaces_a_varied_key(tmp_path):
    (cell,) = cells(tmp_path, f'{PAPER}compare = "users.count"\n[vary]\n"users.count" = [8, 9]', {"users.count": 5})
    assert len(cell.scenario.users) == 5


def test_fingerprint_follows_content_and_not_spelling(tmp_path, monkeypatch):
    def fingerprint(text):
        return cells(tmp_path, text)[0].fingerprint

    def of_users(x_m):
        (tmp_path / "u.csv").write_text(f"id,x_m,y_m,data_mbit\na,{x_m},500,9\nb,700,600,9\n")
        return fingerprint('scenarios = ["u.csv"]')

    def of_plugin(source):
        (tmp_path / "study_plugin.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        return fingerprint(f'{PAPER}[set]\nsearch.algorithm = "etpa"\nsearch.etpa.order = "study_plugin:order"')

    plain = fingerprint(f"{PAPER}[set]\nusers.count = 8")
    assert plain == fingerprint(f'{PAPER}seeds = 3\n[vary]\n"users.count" = [8, 9]')
    assert plain != fingerprint(f"{PAPER}[set]\nusers.count = 8\nuav.speed_mps = 21")
    assert of_users(400) == of_users(400.0) != of_users(400.5)
    assert of_plugin("order = min") != of_plugin("order = max")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenarios = [", "not valid TOML"),
        ('preset = "paper"', "is not a study"),
        ("seeds = 3", "scenarios"),
        (f"{PAPER}seed = 3", "Did you mean seeds"),
        (f"{PAPER}seeds = 0", "seeds: give a count"),
        (f"{PAPER}seeds = true", "seeds: give a count"),
        (f"{PAPER}seeds = [1, 1]", "different"),
        (f"{PAPER}[set]\nsearch.seed = 1", "chosen by `seeds`"),
        (f"{PAPER}[vary]\nusers.count = 5", "users.count needs a list"),
        (f"{PAPER}[vary]\nusers.count = [5, 5]", "twice"),
        (f"{PAPER}[vary]\nuav.speed_mps = [5, 5.0]", "are the same runs"),
        (f"{PAPER}[vary]\nuav.speed_mps = [5, -1]", "for paper, uav.speed_mps=-1"),
        (f"{PAPER}[vary]\nuav.sped_mps = [5]", "speed_mps"),
        (f"{PAPER}[set]\nusers.count = 4\n[vary]\nusers.count = [5]", "both set and varied"),
        (f'{PAPER}compare = "user.count"\n[vary]\nusers.count = [5]', "Did you mean users.count"),
        (f"{PAPER}seeds = 60000\n[vary]\nusers.count = [5, 6]", "120,000 runs"),
        (f'{PAPER}measure = "completion"', "Did you mean completion_s"),
        (f'{PAPER}measure = "objective"', "needs an objective.function"),
        (f'{PAPER}measure = "reference_gap"', "needs a file"),
        (f'{PAPER}front = ["uavs"]', "give two columns"),
        (f'{PAPER}pool = "users.seed"', "can name only scenario"),
        (f'{PAPER}[vary]\nsearch.algorithm = ["etpa"]\n[labels]\netpaa = "E"', "Did you mean etpa"),
        (f'{PAPER}[vary]\nsearch.algorithm = ["etpa", "memetic"]\n[labels]\netpa = "memetic"', "must be different"),
        (f'{PAPER}[set]\nsearch.params.spred_m = 1\n[vary]\nsearch.algorithm = ["etpa", "{JITTERS}"]', "mean spread_m"),
        ('scenarios = ["none-*.toml"]', "no file matches"),
        ('scenarios = ["absent.toml"]', "absent.toml"),
    ],
)
def test_bad_studies_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        cells(tmp_path, text)


def references(folder, text):
    (folder / "reference.csv").write_text(text)
    found = read_references(folder / "reference.csv", cells(folder, f"{PAPER}[vary]\nusers.count = [5, 6]"))
    return {len(cell.scenario.users): energy_j for cell, energy_j in found.items()}


def test_references_match_on_scenario_and_varied_keys(tmp_path):
    assert references(tmp_path, "scenario,energy_j,source\npaper,7,x\nother,8,y\n") == {5: 7, 6: 7}
    assert references(tmp_path, "scenario,users.count,energy_j\npaper,6,9\n") == {6: 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,energy\n", "needs the columns"),
        ("scenario,energy_j\npaper,nan\n", "line 2: energy_j must be a positive"),
        ("scenario,energy_j\npaper\n", "line 2: energy_j must be a positive"),
        ("scenario,energy_j\npaper,1\npaper,2\n", "line 3: a second reference"),
        ("scenario,energy_j\nother,1\n", "no row for any scenario"),
    ],
)
def test_bad_references_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        references(tmp_path, text)
