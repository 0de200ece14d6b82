import shlex

import pytest
from hypothesis import settings

from pacfano.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def pacfano(tmp_path, monkeypatch, capsys):
    """Runs a command line in a fresh folder, checks its status, and returns all that it printed."""
    folder = tmp_path / "essais de décodage"
    folder.mkdir()
    monkeypatch.chdir(folder)

    def run(command, status=0):
        found = main(shlex.split(command))
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run
