"""Run benchmarks, store their rows with the commit in results.json, and write the manual's tables from there.

A page asks for a table with `<!-- measured: NAME NAME | column, column -->`, and `<!-- end -->` after it. The rows of
the named benchmarks then stand between the two. Without the bar, the table has all of their columns.
A benchmark's rows are those of the last table that it prints.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).parents[1]
RESULTS = REPOSITORY / "benchmarks/results.json"
PAGES = (REPOSITORY / "README.md", REPOSITORY / "docs/benchmarks.md")
_BLOCK = re.compile(r"(<!-- measured: ([^|>]+?)(?: \| (.+?))? -->\n).*?(<!-- end -->)", re.DOTALL)

Results = dict[str, dict[str, Any]]


def _gaps(folder: str, seconds: int = 60) -> str:
    return f"gaps.py {{sets}}/{folder} --summary --time-limit {seconds} --seeds 0 1 2 {{shared}}"


def _peers(*paths: str) -> str:
    places = " ".join(f"{{sets}}/{path}" for path in paths)
    return f"peers.py {places} --beside etpa --seeds 0 1 2 {{shared}}"


def _pyvrp(folder: str, seconds: int = 60) -> str:
    return f"peers.py {{sets}}/{folder} --summary --time-limit {seconds}"


_SPEED_UP = "scaling.py islands configs/studies/speed-up.toml"
_SPLIT_INSTANCES = ("251-k28", "331-k15", "439-k37", "513-k21", "749-k98", "1001-k43")
_IN_PROCESS = "--address in-process --no-tracking"
COMMANDS = {
    "paper": _gaps("paper") + " --variable",
    **{name: _gaps(name) for name in ("field", "scale", "routing", "battery")},
    "close-enough": _gaps("close-enough", 30),
    "large-routing": _gaps("large-routing", 120),
    **{name: _gaps(f"flying/{name}") for name in ("flight", "zones", "terrain")},
    **{name: _gaps(f"flying/{name}", 30) for name in ("depots", "deadline", "fastest", "optional")},
    **{name: _gaps(f"radio/{name}") for name in ("turns", "passing")},
    **{f"{Path(folder).name}-30": _gaps(folder, 30) for folder in ("field", "flying/flight", "scale")},
    "start": "scaling.py start {sets}/field/field-1000.toml {shared}",
    "split": "scaling.py split {sets}/field/field-1000.toml "
    + " ".join(f"{{sets}}/routing/X-n{size}.toml" for size in _SPLIT_INSTANCES)
    + " {shared}",
    "suite": "gaps.py benchmarks/suite --summary --time-limit 30 --seeds 0 1 2 {shared}",
    "tight-fleets": "tight_fleets.py --users 200 --time-limit 15",
    "mixed": "mixed.py",
    **{f"pyvrp-{name}": _pyvrp(name) for name in ("routing", "battery")},
    "pyvrp-large-routing": _pyvrp("large-routing", 120),
    "peers-paper": _peers("paper/paper-200.toml") + " --variable",
    "peers-field": _peers("field/field-1000.toml", "field/wytham-1019.toml"),
    "peers-close-enough": _peers("close-enough/rd400_or2.toml"),
    "peers-routing": _peers("routing/X-n251-k28.toml", "routing/X-n1001-k43.toml"),
    "speed-up-on-ray": "scaling.py speed-up {sets}/scale/field-100000.toml --time-limit 60 --factors 1.6 2.1 {shared} "
    "-- --address local",
    "speed-up": _SPEED_UP,
    "speed-up-million": f"{_SPEED_UP} --users 1000000 --evaluations 200000000 --islands 1 256",
    "many-islands": f"{_SPEED_UP} --scenario {{sets}}/scale/field-100000.toml --evaluations 200000000 --islands 2 64",
    "million": "scaling.py large 1000000 --time-limit 60 {shared}",
    "ten-million": f"scaling.py large 10000000 --time-limit 590 {{shared}} -- {_IN_PROCESS}",
    "growth": f"scaling.py growth 10000 100000 1000000 --per-user 1 {{shared}} -- {_IN_PROCESS}",
    "growth-with-fleet": "scaling.py growth 10000 100000 1000000 --per-user 1 --preset flight {shared} "
    f"-- --set fleet.aircraft=4 --set fleet.swap_s=120 {_IN_PROCESS}",
    "island-memory": "scaling.py island-memory",
    "sites": "sites.py --evaluations 10000000 {shared}",
    "scheduling": "scheduling.py",
    "etpa-speed": "etpa_speed.py {sets}/paper/paper-200.toml --seeds 3",
    "etpa-speed-in-full": "etpa_speed.py {sets}/paper/paper-200.toml --seeds 3 --order-every-child",
    "evaluator": "evaluator_speed.py",
    "study-load": "study_load.py --runs 16 160",
}


def product_commit() -> str:
    """The last one that changed the product."""

    def git(*words: str) -> str:
        command = ["git", *words, "--", "etpa_dist"]
        return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, check=True).stdout.strip()

    if git("status", "--porcelain"):
        sys.exit("etpa_dist has changes that are not committed, so no commit would stand for these figures")
    return git("log", "-1", "--format=%h", "--abbrev=7")


def table_in(printed: str) -> dict[str, Any]:
    lines = re.findall(r"(?m)(?:^\|.*\n?)+", printed)[-1].splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {"header": header, "rows": rows}


def measured(name: str, commit: str, options: argparse.Namespace) -> dict[str, Any]:
    shared = ["--results", f"runs/benchmarks-{commit}.jsonl"]  # so a stopped benchmark goes on, on the same product
    shared += ["--checker", str(options.checker.absolute())] if options.checker else []
    sets = shlex.quote(str(options.sets.absolute())) if options.sets else ""
    script, *words = shlex.split(COMMANDS[name].format(sets=sets, shared=shlex.join(shared)))
    command = [sys.executable, f"benchmarks/{script}", *words]
    done = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, text=True)
    print(done.stdout)
    if done.returncode:
        sys.exit(f"{name} failed, and its stored rows stay")
    return {"commit": commit, **table_in(done.stdout)}


def with_tables(page: str, results: Results) -> str:
    def filled(block: re.Match[str]) -> str:
        if missing := [name for name in block[2].split() if name not in results]:
            sys.exit(f"a page asks for benchmarks that have no stored rows. Run these: {' '.join(missing)}")
        parts = [results[name] for name in block[2].split()]
        rows = [
            dict(zip(part["header"], row, strict=True)) | {"commit": part["commit"]}
            for part in parts
            for row in part["rows"]
        ]
        columns = block[3].split(", ") if block[3] else list(rows[0])
        lines = [columns, ["---"] * len(columns), *([row[column] for column in columns] for row in rows)]
        return block[1] + "\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines) + "\n" + block[4]

    return _BLOCK.sub(filled, page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all, or some of: {', '.join(COMMANDS)}")
    parser.add_argument("--sets", type=Path, help="the folder with the sets of scenarios and their references")
    parser.add_argument("--checker", type=Path, help="called with SCENARIO PLAN; must exit 0 for a valid plan")
    options = parser.parse_args()
    names = list(COMMANDS) if options.names == ["all"] else options.names
    for name in names:
        if name not in COMMANDS:
            parser.error(f"there is no benchmark {name}")
        if "{sets}" in COMMANDS[name] and not options.sets:
            parser.error(f"{name} needs --sets")
    for name in names:
        found = measured(name, product_commit(), options)
        results = json.loads(RESULTS.read_text(encoding="utf-8")) | {name: found}
        RESULTS.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    results = json.loads(RESULTS.read_text(encoding="utf-8"))
    for page in PAGES:
        page.write_text(with_tables(page.read_text(encoding="utf-8"), results), encoding="utf-8")


if __name__ == "__main__":
    main()
