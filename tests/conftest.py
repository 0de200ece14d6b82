"""What all tests share: seeded Hypothesis runs, and fixtures for the command line."""

import gc
import os
import shlex
from functools import cache
from unittest import mock

import pytest
from hypothesis import settings

from pacfano.cli import main as command_line

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Amaranth and numba allocate millions of objects that stay alive. By default Python looks for
# garbage after every 700 allocations, which takes a third of the time of exporting a design.
gc.set_threshold(50_000)

# Many containers set this variable. Each child process would then compile pacfano's sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="module")
def shared_parser():
    """Build the parser once for a module, as that takes longer than many commands do."""
    with mock.patch.object(command_line, "_parser", cache(command_line._parser)):
        yield


@pytest.fixture(scope="session")
def builds(tmp_path_factory):
    """Return the `SharedBuilds` of this run."""
    from shared_builds import SharedBuilds  # most runs need no Amaranth

    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent  # each worker has a folder of its own inside the run's folder
    return SharedBuilds(root)


@pytest.fixture
def no_window():
    """Let pyplot draw without a screen, and close its figures afterwards."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def without_code_coverage(monkeypatch):
    """Make `verify` build its simulator without line and toggle counters, in a third of the time.

    The counters check nothing. The tests of the presets keep them, and assert on them.
    """
    from pacfano.sim.suite import Suite

    run = Suite.run

    def run_without_coverage(suite, *arguments, **options):
        return run(suite, *arguments, **(options | {"coverage": False}))

    monkeypatch.setattr(Suite, "run", run_without_coverage)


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
        actual_status = command_line.main(shlex.split(command))
        printed = "".join(capsys.readouterr())
        assert actual_status == status, printed
        return printed

    return run
