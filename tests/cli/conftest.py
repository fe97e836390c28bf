import pytest

from etpa_dist.cli.app import exit_status


@pytest.fixture
def etpa(tmp_path, monkeypatch, capsys):
    """Run a command in a new folder. Returns its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (exit_status(list(map(str, arguments))), *capsys.readouterr())
