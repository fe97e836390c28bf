"""One run for compare.py, by the etpa_dist on PYTHONPATH. It uses only the public API, which every commit has.

It prints a line when it is compiled, starts on a line of input, and then prints the run's summary.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path


def main() -> None:
    job = json.loads(sys.argv[1])
    if job["cores"]:
        os.sched_setaffinity(0, job["cores"])  # before any import starts a thread, since only new ones inherit it

    import etpa_dist

    if not Path(etpa_dist.__file__).is_relative_to(job["tree"]):
        sys.exit(f"{etpa_dist.__file__} was imported in place of the package in {job['tree']}")
    scenario = etpa_dist.load_scenario(job["scenario"], job["overrides"])
    with suppress(etpa_dist.InfeasibleError):  # so short a run only has to compile and load the kernels
        etpa_dist.solve(scenario, evaluations=100, address="in-process")
    print("compiled", flush=True)
    input()
    print(json.dumps(etpa_dist.solve(scenario, address="in-process").summary))


if __name__ == "__main__":
    main()
