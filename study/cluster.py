"""A Dask cluster, whose workers come and go and may have another pacfano or none."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

from ..common.errors import ToolError
from ..common.pace import every

PATIENCE = 60  # seconds without a worker


def _version_there() -> Callable[[], str]:
    def probe() -> str:  # a local function travels as code, and so needs no pacfano to arrive
        try:
            __import__("pacfano.study")
            return f"pacfano {__import__('pacfano').__version__}"
        except (ImportError, AttributeError):
            return "no pacfano that works"

    return probe


def _with_version(wanted: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """A worker that has just joined may get a batch before it has been asked."""
    if (found := _version_there()()) != wanted:
        raise ToolError(f"a Dask worker has {found}, and this is {wanted}")
    return function(*arguments)


class Cluster:
    def __init__(self, client: Client) -> None:
        self._client, self._ours = client, f"pacfano {version('pacfano')}"
        self._checked, self._threads = set[str](), 0
        self._is_due, self._last_seen = every(1), time.monotonic()
        # The scheduler unpacks each batch, and so needs the package too.
        self._check("scheduler", client.run_on_scheduler(_version_there()))
        self._look()

    def _check(self, who: str, found: str) -> None:
        if found != self._ours:
            raise ToolError(f"the Dask {who} has {found}: install {self._ours} there")

    def _look(self) -> None:
        threads = self._client.nthreads()
        if new := list(threads.keys() - self._checked):
            found = self._client.run(_version_there(), workers=new, on_error="ignore")
            for worker, answer in found.items():
                self._check(f"worker {worker}", answer)
                self._checked.add(worker)
        self._threads = sum(threads.values())
        if threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() > self._last_seen + PATIENCE:
            raise ToolError(f"the Dask cluster has had no worker for {PATIENCE} s")

    def count(self) -> int:
        if self._is_due():
            self._look()
        return max(self._threads, 1)  # a batch that waits makes an adaptive cluster grow

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(_with_version, self._ours, function, *arguments, pure=False)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    log = logging.getLogger("distributed.client")
    log.disabled, was_disabled = True, log.disabled  # its tracebacks say what the errors here do
    try:  # Dask itself runs the batches of a lost worker again, and each result comes once
        with client:
            yield Cluster(client)
    except (KilledWorker, CancelledError, ImportError, ConnectionError, CommClosedError) as error:
        raise ToolError(f"the Dask cluster failed: {error}") from None
    finally:
        log.disabled = was_disabled
