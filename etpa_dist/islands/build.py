"""Which code a node runs."""

import hashlib
from pathlib import Path

import etpa_dist


def build_id() -> str:
    """The version, and a digest of what islands run: two installs from git can share a version."""
    package, digest = Path(etpa_dist.__file__).parent, hashlib.sha256()
    for folder in ("islands", "jit", "model", "scenario", "scheduling", "search"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # Git on Windows may change line ends
    return f"{etpa_dist.__version__}+{digest.hexdigest()[:8]}"
