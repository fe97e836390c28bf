"""Made-up instances in the public formats, small enough to solve by hand."""

import gzip
import importlib
import math
from pathlib import Path

import numpy as np
import pytest

import etpa_dist
from etpa_dist import InputError, load_scenario
from etpa_dist.cli.presets import scenario_to_solve
from etpa_dist.cli.printing import run_summary

NODES = "NODE_COORD_SECTION\n1 3 4\n2 0 0\n3 3 0\n4 -1 1\n"
TSP = f"NAME: four\nCOMMENT: no EOF here\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n{NODES}EOF\n"
CVRP = (
    "NAME : four\nTYPE : CVRP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
    f"{NODES}DEMAND_SECTION\n1 6\n2 0\n3 4\n4 7\nDEPOT_SECTION\n2\n-1\nEOF\n"
)
DISCS = "10 0 0 2 5\n-10 0 3.5 1 5  \n\n//Depot: 0, 0, 0\n//Max demand = 5\n"


def with_line(line):
    return CVRP.replace("NODE_COORD_SECTION", f"{line}\nNODE_COORD_SECTION")


@pytest.mark.parametrize(
    ("content", "keys", "length", "routes"),
    [
        (TSP, {}, 4 + 3 + math.sqrt(2) + 5, 1),
        (CVRP, {}, 12 + 2 * math.sqrt(2), 2),
        (with_line("DISTANCE : 11.5"), {}, 10 + 6 + 2 * math.sqrt(2), 3),
        (DISCS, {}, 2 * (8 + 9), 1),
        (DISCS, {"overlap_ratio": 0.25}, 2 * (5 + 5), 1),
    ],
    ids=["tsp", "cvrp", "distance", "discs", "overlap"],
)
def test_energy_is_the_unrounded_length_and_is_printed(load, content, keys, length, routes):
    scenario = load(content, "four.txt", **keys)
    result = etpa_dist.solve(scenario, evaluations=20_000, islands=1, address="in-process", report=False)
    assert (result.energy_j, result.summary["length_m"]) == pytest.approx((length, length), abs=1e-4)
    assert result.summary["uavs"] <= routes + (content == DISCS)  # two discs lie on a line through the depot
    assert f"Length       {length:.3f}" in run_summary(result.summary, Path("run"))


@pytest.mark.parametrize(
    ("name", "content"),
    [("four.vrp", CVRP.replace(" ", " \t").replace("\n", "\t\r\n")), ("four.vrp.gz", gzip.compress(CVRP.encode()))],
    ids=["tabs", "gzip"],
)
def test_the_command_gives_an_instance_no_preset(load, tmp_path, name, content):
    load(content, name)
    scenario = scenario_to_solve(str(tmp_path / name), {"search.seed": 3})
    assert (scenario.name, scenario.site.depot_m, scenario.search.seed) == ("four", (0, 0), 3)
    assert (scenario.users.ids, scenario.users.data_mbit.tolist()) == (["1", "2", "3"], [6, 4, 7])
    assert (scenario.uav.battery_wh, scenario.uav.accel_mps2, scenario.needs_schedule) == (None, None, False)


def test_vehicles_limit_the_routes(load):
    assert load(with_line("VEHICLES : 2"), "a.vrp").uav.max_count == 2


@pytest.mark.parametrize(
    ("content", "overrides", "message"),
    [
        *((TSP.replace("EUC_2D", kind), {}, f"EDGE_WEIGHT_TYPE is {kind}") for kind in ("GEO", "ATT", "EXPLICIT")),
        (TSP.replace("TYPE: TSP", "TYPE: ATSP"), {}, "TYPE is ATSP"),
        (TSP.replace("\nEOF", "\nFIXED_EDGES_SECTION\n1 2\n-1"), {}, "FIXED_EDGES cannot be honoured"),
        (CVRP.replace("EOF", "TIME_WINDOW_SECTION\n1 0 9"), {}, "TIME_WINDOW cannot be honoured"),
        (with_line("DISTANCE : 20\nSERVICE_TIME : 1"), {}, "SERVICE_TIME"),
        (CVRP.replace("2\n-1", "2\n3\n-1"), {}, "exactly one"),
        (CVRP.replace("CAPACITY : 10\n", ""), {}, "CAPACITY is missing"),
        (CVRP.replace("1 6\n2 0", "2 0\n1 6"), {}, "DEMAND_SECTION, '2 0' should be the node 1"),
        (CVRP.replace("3 3 0", "3 3 nan"), {}, "'3 3 nan' should be the node 3"),
        (TSP.partition("4 -1")[0], {}, "cut short"),
        (gzip.compress(TSP.encode())[:50], {}, "damaged"),
        (DISCS.replace("Depot", "Home"), {}, "no depot"),
        (DISCS.replace("3.5", "high"), {}, "line 2"),
        (DISCS, {"users.overlap_ratio": 10}, "from 0 to 1"),
        (CVRP, {"users.overlap_ratio": 0.1}, "only to Mennell's"),
        (CVRP, {"preset": "flight"}, "preset does not apply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_honoured_is_refused(load, content, overrides, message):
    with pytest.raises(InputError, match=rf"a\.vrp: .*{message}"):
        load(content, "a.vrp", overrides)


def test_the_table_measures_the_solutions_that_were_downloaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    published = importlib.import_module("published")
    downloads = {"four.vrp": CVRP, "four.sol": "Route #1: 1 2\nRoute #2: 3\nCost 14\n", "bare.tsp": TSP}
    downloads |= {"two.cetsp": DISCS, "two_or25.txt": "value : 20.5\n0,1,2,\n"}
    for name, text in downloads.items():
        (tmp_path / name).write_text(text)
    files = {name: tmp_path / name for name in downloads}
    four, two, bare, absent = (published.instance_named(name, files) for name in ("four", "two_or25", "bare", "x"))
    assert four.published == pytest.approx(12 + 2 * math.sqrt(2))
    assert (two.flags, two.published, bare.published, absent) == (
        ["--set", "users.overlap_ratio=0.25"],
        20.5,
        None,
        None,
    )
    row = {"exit_status": 0, "accepted": None, "wall_s": 1, "summary": {"length_m": 41, "uavs": 1}}
    assert published.table([(two, 0, row)])[-1] == ["**worst**", "", "", "", "+100.00%"]
    assert len(published.table([(two, 0, row), (bare, 0, row)])) == 2


@pytest.mark.parametrize("name", ["X-n101-k25.vrp", "Golden_1.vrp", "pr1002.vrp", "bubbles3.cetsp"])
def test_published_files_are_read_as_their_conversions(shared, name):
    ours = load_scenario(shared / "samples" / "published" / name)
    theirs = load_scenario(next((shared / "bench").glob(f"*/{Path(name).stem}.toml")))
    for table in ("name", "site", "uav", "radio", "objective", "cycles_per_bit"):
        assert getattr(ours, table) == getattr(theirs, table)
    for column in ("ids", "xy_m", "data_mbit", "reach_m"):
        assert np.array_equal(getattr(ours.users, column), getattr(theirs.users, column))
