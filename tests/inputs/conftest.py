import json

import pytest

from etpa_dist.inputs.loading import load_scenario


@pytest.fixture
def load(tmp_path):
    """Load text or bytes as a file. Keywords override keys of [users], and `overrides` any others."""

    def load(content, name="sensors.csv", overrides=None, **users):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name, {f"users.{key}": v for key, v in users.items()} | (overrides or {}))

    return load


@pytest.fixture
def written(tmp_path):
    def write(*features, text=None, name="zones.json"):
        (tmp_path / name).write_text(text or json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    return write
