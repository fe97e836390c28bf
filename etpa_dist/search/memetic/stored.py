"""Layouts and elites as the named arrays of a snapshot or a region."""

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays, Elite


def layout_arrays(name: str, layout: Layout) -> Arrays:
    return {f"{name}_{field}": array for field, array in layout._asdict().items()}


def layout_from(name: str, arrays: Arrays) -> Layout:
    return Layout(*(arrays[f"{name}_{field}"] for field in Layout._fields)).writable()


def elite_arrays(name: str, elite: Elite | None) -> Arrays:
    return {} if elite is None else {f"{name}_j": np.array(elite.energy_j), **layout_arrays(name, elite.layout)}


def elite_from(name: str, arrays: Arrays) -> Elite | None:
    return Elite(float(arrays[f"{name}_j"]), layout_from(name, arrays)) if f"{name}_j" in arrays else None
