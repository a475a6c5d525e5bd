import json
import shlex

import pytest

from asep.cli import run


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Runs a command line in this process, checks its exit status, and returns its standard output."""

    def command(line, status=0):
        assert run(shlex.split(line)) == status, capsys.readouterr().err
        return capsys.readouterr().out

    return command


@pytest.fixture
def document(command):
    """The JSON that a command line prints, which must be strict JSON."""
    return lambda line: json.loads(command(f"{line} --format json"), parse_constant=pytest.fail)


@pytest.fixture
def refusal(capsys):
    """The one line with which a command line is refused."""

    def refusal(line):
        assert run(shlex.split(line)) == 2
        out, err = capsys.readouterr()
        assert not out
        assert err.count("\n") == 1
        return err

    return refusal
