"""An HTML page that carries its figures, their data and Plotly itself, and so needs no network."""

import base64
import json
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from etpa_dist.errors import EtpaError
from etpa_dist.report.figure import CONFIG, Figure
from etpa_dist.report.tables import sort_value

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"zip": zip, "sort_value": sort_value}


def render(template: str, figures: Mapping[str, Figure], replay: Any = None, **context: Any) -> str:
    """Fill in a template. Its scripts find the figures under the same names."""
    content = {"config": CONFIG, "figures": figures, "replay": replay}
    data = json.dumps(content, default=_packed, separators=(",", ":"), allow_nan=False)
    # Only a "<" could end the script element that holds the data.
    data = data.replace("<", "\\u003c")
    return _TEMPLATES.get_template(template).render(figures=figures, data=data, plotly=_plotly_js(), **context)


def _packed(value: np.ndarray | np.generic) -> Any:
    """An array as the bytes of a JavaScript typed array, which are far quicker to write and to read than digits."""
    if isinstance(value, np.generic):
        return value.item()
    kind = value.dtype.str[1:] if value.dtype.str[1:] in ("u1", "i4", "f4") else "f8"
    content = base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()
    return {"packed": content, "kind": kind, "columns": value.shape[1] if value.ndim == 2 else 0}


def _plotly_js() -> str:
    """The build copies it here. A checkout that has not been installed takes it from Plotly's own package."""
    script = Path(__file__).with_name("plotly.min.js")
    if not script.exists():
        plotly = find_spec("plotly")
        if plotly is None or plotly.origin is None:
            raise EtpaError("Reports need Plotly's script. Install etpa-dist with pip, or run: pip install plotly")
        script = Path(plotly.origin).parent / "package_data/plotly.min.js"
    return script.read_text(encoding="utf-8")
