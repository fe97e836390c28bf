"""What is settled without a store."""

from pathlib import Path

import pytest

from etpa_dist import InputError, load_scenario
from etpa_dist.cli.app import exit_status
from etpa_dist.storage.addresses import beside, copy_of, key_of, with_addresses


@pytest.mark.parametrize(
    ("place", "key"),
    [
        ("s3://bucket/runs/a/", "bucket/runs/a"),
        (Path("s3://bucket/runs/a"), "bucket/runs/a"),
        ("S3://bucket", "bucket"),
        (beside("s3://bucket/sites/north.toml", "../users.csv"), "bucket/users.csv"),
        (beside("sites/north.toml", "s3://bucket/users.csv"), "bucket/users.csv"),
        ("runs/s3:/bucket", None),
        ("C:/runs/a", None),
        ("12:30/a", None),
    ],
)
def test_keys(place, key):
    assert key_of(place) == key


@pytest.mark.parametrize("place", ["s3://", "s3://bucket/../../etc", "s3://me:secret@bucket/a", "s3://b?region=x"])
def test_an_address_without_a_plain_bucket_is_refused(place):
    with pytest.raises(InputError, match="s3://BUCKET/NAME") as refusal:
        key_of(place)
    assert "secret@" not in str(refusal.value)


def test_messages_name_addresses_and_never_copies():
    copy = copy_of("bucket/my run")
    assert key_of(copy) == "bucket/my run"
    message = f"see {copy / 'plan.json'}, {Path('s3://b/c')}, s3://b/d or /data/s3:/b"
    assert with_addresses(message) == "see s3://bucket/my run/plan.json, s3://b/c, s3://b/d or /data/s3:/b"


@pytest.mark.parametrize(
    "command", ["solve paper --no-tracking --out", "solve", "resume", "report", "log", "export --format csv", "study"]
)
def test_an_unknown_scheme_is_refused_and_makes_no_folder(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert exit_status([*command.split(), "gs://bucket/run"]) == 2
    assert "gs:// is not a kind of address" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_scenario_cannot_name_a_web_address():
    with pytest.raises(InputError, match="https:// is not a kind of address"):
        load_scenario("field", {"users.file": "https://example.invalid/users.csv"})
