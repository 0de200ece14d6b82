"""What all tests share: seeded Hypothesis runs, and a fixture for the command line."""

import shlex

import pytest
from hypothesis import settings

from pacfano.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def pacfano(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command line in a fresh folder, and checks its exit status.

    The function returns what the command printed: standard output, and then standard error.
    """
    # The space and the accent catch a path that is quoted or encoded wrongly.
    folder = tmp_path / "essais de décodage"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def run(command, status=0):
        actual_status = main(shlex.split(command))
        printed = "".join(capsys.readouterr())
        assert actual_status == status, printed
        return printed

    return run
