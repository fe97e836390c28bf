"""Where a run came from: what its plain form leaves out, and the code that made it."""

import hashlib
import json
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import etpa_dist
from etpa_dist.islands.build import build_id
from etpa_dist.model.plan import Layout
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.sources import own_digests, own_modules


def provenance(scenario: Scenario, start: Layout | None) -> dict[str, Any]:
    """`source` holds what changes the result, and `code` what only tells where it was made."""
    source = dict(scenario.source)
    if own := own_digests(scenario):
        source["own_files"] = _digest(json.dumps(own, sort_keys=True).encode())
    if start:
        source["start_from"] = _digest(b"".join(array.tobytes() for array in start))
    own_commits = (_commit_in(file.parent) for file in own_modules(scenario).values())
    commit = next(filter(None, own_commits), None) or _our_commit()
    return {"source": source, "code": {"build": _build(), "commit": commit, "files": own}}


def note_edits(summary: dict[str, Any], scenario: Scenario) -> list[str]:
    """Bring a stopped run's summary up to date. Returns those of the user's files that have changed."""
    code, now = summary.get("code"), own_digests(scenario)
    if not isinstance(code, dict) or not isinstance(before := code.get("files"), dict):
        return []
    code["files"] = now
    return [name for name in now if before.get(name) != now[name]]


_build = cache(build_id)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _our_commit() -> str | None:
    """Of an install from a git URL, or of a checkout. An environment inside a project gives that project's."""
    with suppress(metadata.PackageNotFoundError, ValueError, KeyError):
        return json.loads(metadata.distribution("etpa-dist").read_text("direct_url.json") or "")["vcs_info"][
            "commit_id"
        ]
    return _commit_in(Path(etpa_dist.__file__).parent) or _commit_in(Path.cwd())


def _commit_in(folder: Path) -> str | None:
    if not any((parent / ".git").exists() for parent in (folder, *folder.parents)):
        return None
    with suppress(OSError, subprocess.SubprocessError):
        command = ["git", "-C", str(folder), "rev-parse", "--verify", "HEAD"]
        return subprocess.run(command, capture_output=True, text=True, timeout=5, check=True).stdout.strip()
    return None
