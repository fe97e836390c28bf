import pytest

from etpa_dist.inputs.loading import load_scenario


@pytest.fixture
def load(tmp_path):
    """Load text or bytes as a file. Keywords override keys of [users], and `overrides` any others."""

    def load(content, name="sensors.csv", overrides=None, **users):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_scenario(tmp_path / name, {f"users.{key}": v for key, v in users.items()} | (overrides or {}))

    return load
