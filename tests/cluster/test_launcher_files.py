"""The launcher files are only read here. None is launched."""

import json
from importlib.metadata import distribution

import jsonschema
import pytest
import yaml

from tests.wheel import REPOSITORY, SOURCES

# Read as a file: Ray takes its settings from the environment when it is first imported.
SCHEMA = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())


def read_launcher(name):
    return yaml.safe_load((REPOSITORY / "cluster" / name).read_text())


@pytest.fixture(params=["ssh.yaml", "aws.yaml"])
def launcher(request):
    return read_launcher(request.param)


def test_rays_schema_accepts_the_file_and_refuses_a_misspelt_key(launcher):
    jsonschema.validate(launcher, SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**launcher, "setup_command": []}, SCHEMA)


def test_nodes_get_all_that_a_build_needs(launcher):
    mounts = launcher["file_mounts"]
    assert all((REPOSITORY / source).exists() for source in mounts.values())
    assert all(mounts[f"~/.etpa/source/{source}"] == source for source in (*SOURCES, "constraints.txt"))


def test_nodes_ask_for_a_token(launcher):
    assert launcher["auth_mode"] == "token"


def test_aws_installs_as_the_file_that_is_really_launched_does():
    aws, ssh = read_launcher("aws.yaml"), read_launcher("ssh.yaml")
    assert (aws["file_mounts"], aws["setup_commands"]) == (ssh["file_mounts"], ssh["setup_commands"])


def test_aws_has_spot_workers_and_a_head_that_stays():
    aws = read_launcher("aws.yaml")
    workers = aws["available_node_types"]
    head = workers.pop(aws["head_node_type"])
    assert "InstanceMarketOptions" not in head["node_config"]
    assert {kind["node_config"]["InstanceMarketOptions"]["MarketType"] for kind in workers.values()} == {"spot"}
    assert 0 < sum(kind["min_workers"] for kind in workers.values()) <= aws["max_workers"]
