"""The reference of the Python API: every exported name, with its signature and its docstring."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

import etpa_dist

_WIDTH = 90


def page() -> str:
    intro = "Every name that `etpa_dist` exports. Of their attributes, only those in [Python API](api.md) are public."
    sections = ["# All of the Python API", intro]
    for name in sorted(etpa_dist.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(etpa_dist, name)
        sections += [f"## `{name}`", *(_of_class(value) if inspect.isclass(value) else _of_function(name, value))]
    return "\n\n".join(filter(None, sections))


def _of_function(name: str, function: Callable[..., Any]) -> list[str]:
    signature = inspect.signature(function)
    parameters = [parameter for parameter in signature.parameters.values() if parameter.name != "self"]
    text = _short(f"{name}{signature.replace(parameters=parameters)}")
    if len(text) > _WIDTH:
        text = re.sub(r"(?:(?<=\()|(?<=,) )(?=\*|\w+[:=])", "\n    ", text).replace(") -> ", ",\n) -> ")
    return [f"```python\n{text}\n```", inspect.getdoc(function) or ""]


def _of_class(kind: type) -> Iterator[str]:
    about = inspect.cleandoc(kind.__doc__ or "")
    yield "" if about.startswith(f"{kind.__name__}(") else about  # a dataclass makes one up
    if issubclass(kind, Exception):
        return
    own = [base for base in reversed(kind.__mro__) if base.__module__.startswith("etpa_dist")]
    fields = {name: hint for base in own for name, hint in inspect.get_annotations(base).items() if name[0] != "_"}
    members = {name: member for base in own for name, member in vars(base).items() if name[0] != "_"}
    if not fields and inspect.isfunction(kind.__init__):
        yield from _of_function(kind.__name__, kind.__init__)[:1]
    lines = [f"- `{name}: {_short(inspect.formatannotation(hint))}`" for name, hint in fields.items()]
    for name, member in members.items():
        if isinstance(member, property | cached_property):
            about = " ".join((member.__doc__ or "").split())
            lines.append(f"- `{name}`{': ' if about else ''}{about}")
    yield "\n".join(lines)
    for name, member in members.items():
        if inspect.isfunction(member):
            yield from _of_function(f"{kind.__name__}.{name}", member)


def _short(text: str) -> str:
    """Without the modules of types, and with arrays by the type of their numbers."""
    for name, hint in (("ArrayLike | None", ArrayLike | None), ("ArrayLike", ArrayLike)):
        text = text.replace(inspect.formatannotation(hint), name)
    text = re.sub(r"numpy\.ndarray\[tuple\[[\w., ]*\], numpy\.dtype\[numpy\.(\w+)\]\]", r"NDArray[\1]", text)
    return re.sub(r"\b(?:etpa_dist|collections|numpy|pathlib|typing|os)(?:\.\w+)*\.|(?<=pyarrow\.)lib\.", "", text)
