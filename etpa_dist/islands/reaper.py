"""A process that cleans up a private Ray whose owner was killed: some of Ray's processes would linger.

It is given Ray's folder and processes, and acts when its standard input closes.
"""

import shutil
import sys
from contextlib import suppress

import psutil


def main() -> None:
    folder, *ids = sys.argv[1:]
    processes = []
    for number in ids:
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(number)))  # it will not kill a later process with this id
    sys.stdin.buffer.read()
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
