"""The files that earlier releases stored. `write_samples.py` adds those of a new format."""

from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"


def stored(pattern):
    """The names of the samples that match, in every format."""
    names = sorted(path.relative_to(SAMPLES).as_posix() for path in SAMPLES.glob(f"format-*/{pattern}"))
    assert names, f"no sample is called {pattern}"
    return names
