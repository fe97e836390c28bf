"""The reference of scenario keys.

The keys, their values and their defaults come from the schema and the presets. Each meaning comes from the row of the
manual that explains the key, so that it is written once.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from etpa_dist.inputs.scenario.templates import PRESETS, template
from etpa_dist.inputs.schema import Document
from etpa_dist.scenario.values import dotted

DOCS = Path(__file__).parents[1]
_KINDS = {"number": "number", "integer": "whole number", "string": "text", "array": "list", "object": "table"}
_BOUNDS = {"exclusiveMinimum": "above", "minimum": "at least", "exclusiveMaximum": "below", "maximum": "at most"}
_TABLE_OF_BARE_NAMES = {"running.md": "search.", "etpa.md": "search.etpa.", "radio.md": "radio."}


def page() -> str:
    presets = {name: dotted(tomllib.loads(template(name))) for name in PRESETS}
    meanings, sections = explained(), ["# All keys", "Every key of a [scenario](scenarios.md). A dash means not set."]
    header = f"| key | takes | default | {' | '.join(presets)} | meaning |\n{'|---' * (4 + len(presets))}|"
    schemas = all_keys()
    for table, keys in groupby(sorted(schemas, key=_table), _table):
        rows = [header]
        for key in keys:
            values = [schemas[key].get("default"), *(preset.get(key) for preset in presets.values())]
            cells = [f"`{key.rpartition('.')[2]}`", _takes(schemas[key]), *map(_value, values), meanings.get(key, "")]
            rows.append(f"| {' | '.join(cells)} |")
        sections += [f"## `[{table}]`" if table else "## At the top", "\n".join(rows)]
    return "\n\n".join(sections)


def all_keys() -> dict[str, dict[str, Any]]:
    """The JSON schema of each."""
    root = Document.model_json_schema()

    def within(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, dict[str, Any]]]:
        for name, schema in table["properties"].items():
            if "$ref" in schema:
                yield from within(root["$defs"][schema["$ref"].rpartition("/")[2]], f"{prefix}{name}.")
            else:
                yield prefix + name, schema

    return dict(within(root, ""))


def explained() -> dict[str, str]:
    """By key, from the manual's tables that have a column "meaning". The list in scenarios.md has the last word."""
    meanings = {}
    for path in sorted(DOCS.glob("*.md"), key=lambda path: path.name == "scenarios.md"):
        for table in re.findall(r"(?:^\|.*\n){3,}", path.read_text(encoding="utf-8"), re.MULTILINE):
            header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines())
            if "meaning" not in header:
                continue
            prefix = header[0].strip("`") if header[0].endswith(".`") else _TABLE_OF_BARE_NAMES.get(path.name)
            for row in rows:
                text = row[header.index("meaning")].replace("](#", f"]({path.name}#")
                for name in re.findall(r"`([\w.]+)`", row[0]):
                    if text and ("." in name or prefix or header[0] == "at the top"):
                        meanings[name if "." in name else (prefix or "") + name] = text
    return meanings


def _table(key: str) -> str:
    return key.rpartition(".")[0]


def _value(value: Any) -> str:
    return "-" if value is None else f"`{json.dumps(value)}`"


def _takes(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return " or ".join(_takes(choice) for choice in schema["anyOf"] if choice.get("type") != "null")
    if "enum" in schema:
        return ", ".join(map(_value, schema["enum"]))
    if schema["type"] == "boolean":
        return "`true`, `false`"
    bounds = [f"{word} {schema[name]:,.10g}" for name, word in _BOUNDS.items() if abs(schema.get(name, 1e18)) < 1e18]
    return ", ".join([_KINDS[schema["type"]], *bounds])
