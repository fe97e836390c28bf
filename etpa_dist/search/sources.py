"""The files of the user's own that a run depends on. Imports are read and not run, so those in functions count too."""

import ast
import hashlib
import importlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder, all_suffixes
from importlib.util import find_spec, resolve_name
from pathlib import Path

import psutil

from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.plugins import names_in

_SEEN: dict[Path, str] = {}
"""Each module's digest when `forget_edited` last looked."""


def own_modules(scenario: Scenario) -> dict[str, Path]:
    """Those of its functions, and all that they import but for Python's own and installed packages."""
    waiting = [name.partition(":")[0] for name in names_in(scenario)]
    own_packages = {name.partition(".")[0] for name in waiting}
    found: dict[str, Path | None] = {}
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if not name or name in found or package == "etpa_dist":
            continue
        file = _located(name)[0]
        found[name] = file = file if file and (package in own_packages or not _is_installed(file)) else None
        waiting.append(name.rpartition(".")[0])
        if file and file.suffix == ".py":
            waiting += _imports(file.read_bytes(), name if file.stem == "__init__" else name.rpartition(".")[0])
    return {name: file for name, file in sorted(found.items()) if file}


def own_digests(scenario: Scenario) -> dict[str, str]:
    """Of each own module, and of each file that a parameter names."""
    files = {f"the module {name}": file for name, file in own_modules(scenario).items()}
    values = (scenario.search.params or {}).values()
    texts = [text for value in values for text in (value if isinstance(value, list) else [value]) if type(text) is str]
    files |= {f"the file {text}": Path(text) for text in texts if os.path.isfile(text)}
    return {name: _digest(file) for name, file in files.items()}


def forget_edited(scenario: Scenario) -> None:
    """Python keeps a module as it was first imported. A notebook would store its old results under the new digest."""
    modules, began = own_modules(scenario), psutil.Process().create_time()
    digests = {file: _digest(file) for file in modules.values()}
    if any(_SEEN[file] != digests[file] if file in _SEEN else file.stat().st_mtime > began for file in digests):
        for name in modules.keys() - {"__main__"}:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
    _SEEN.update(digests)


def _digest(file: Path) -> str:
    content = file.read_bytes()
    content = content.replace(b"\r\n", b"\n") if file.suffix == ".py" else content  # Git may change line ends
    return hashlib.sha256(content).hexdigest()[:16]


def _located(name: str) -> tuple[Path | None, list[Path]]:
    """A module's file, and the folders of its sub-modules."""
    parent, _, last = name.rpartition(".")
    if parent:
        places = [folder / last for folder in _located(parent)[1]]
        stems = [stem for place in places for stem in (place / "__init__", place)]
        origins: Iterable[str | None] = (f"{stem}{suffix}" for stem in stems for suffix in all_suffixes())
    elif name == "__main__":
        origins, places = [getattr(sys.modules[name], "__file__", None)], []
    else:
        spec = None
        with suppress(ImportError, ValueError):
            spec = find_spec(name) or PathFinder.find_spec(name, [os.getcwd()])
        if spec is None:
            return None, []
        origins, places = [spec.origin], list(map(Path, spec.submodule_search_locations or ()))
    return next((Path(origin) for origin in origins if origin and os.path.isfile(origin)), None), places


def _is_installed(file: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & {*file.parts}) or file.is_relative_to(sysconfig.get_path("stdlib"))


@lru_cache(maxsize=1024)
def _imports(source: bytes, package: str) -> list[str]:
    """Some are not modules, but names inside one."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # importing it will say what is wrong
        for node in ast.walk(ast.parse(source)):
            with suppress(ImportError):
                names += [resolve_name(name, package) for name in _names_imported_by(node)]
    return names


def _names_imported_by(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Import(names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module, names, level):
            yield from ("." * level + ".".join(filter(None, (module, alias.name))) for alias in names)
        case ast.Call(ast.Attribute(attr="import_module") | ast.Name("import_module"), [ast.Constant(str(name)), *_]):
            yield name
