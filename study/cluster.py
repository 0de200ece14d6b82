"""Runs batches on a Dask cluster, whose workers come and go, and may have another pacfano."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from distributed import Client, KilledWorker, scheduler
from distributed.comm import CommClosedError

from ..common.errors import ToolError, option, warn
from ..common.pace import every

NO_WORKER_WARNING_SECONDS = 20  # the user is told when a cluster has had no worker for this long
_CONNECT_TIMEOUT_SECONDS = 10
_POLL_SECONDS = 1

_CLUSTER_FAILURES = (
    KilledWorker,
    CancelledError,
    ImportError,
    ConnectionError,
    CommClosedError,
    # A scheduler raises this after its own no-workers-timeout. Older versions of Dask have neither.
    getattr(scheduler, "NoWorkerError", KilledWorker),
)


def _version_probe() -> Callable[[], str]:
    """Return a function that names the pacfano of the machine on which the function runs.

    Dask sends a local function as code, so the probe runs even where pacfano is missing.
    """

    def probe() -> str:
        try:
            __import__("pacfano.study")
            return f"pacfano {__import__('pacfano').__version__}"
        except (ImportError, AttributeError):
            return "no pacfano that works"

    return probe


def _call_if_version_matches(wanted: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` on a worker, after checking the worker's pacfano.

    A worker that has just joined may get a batch before `Cluster` has polled its version.
    """
    probe = _version_probe()
    installed = probe()
    if installed != wanted:
        raise ToolError(f"a Dask worker has {installed}, and this is {wanted}")
    return function(*arguments)


class Cluster:
    """A connected Dask cluster, whose scheduler and workers must have this version of pacfano.

    A cluster that grows on demand may wait for hours in a batch system's queue. So having no worker
    is an error only after `time_limit` seconds, when the run would be over anyway.
    """

    def __init__(self, client: Client, time_limit: float) -> None:
        self._client = client
        self._end_time = time.monotonic() + time_limit
        self._has_warned_of_no_worker = False
        self._our_version = f"pacfano {version('pacfano')}"
        self._checked_workers: set[str] = set()
        self._threads = 0
        self._is_poll_due = every(_POLL_SECONDS)
        self._worker_last_seen = time.monotonic()
        # The scheduler unpacks each batch, and so needs the package too.
        self._check_version("scheduler", client.run_on_scheduler(_version_probe()))
        self._poll()

    def count(self) -> int:
        """Return the number of the workers' threads, or 1 if there is no worker just now."""
        if self._is_poll_due():
            self._poll()
        return max(self._threads, 1)  # a batch that waits makes an adaptive cluster grow

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start `function(*arguments)` on some worker, and return its future."""
        return self._client.submit(
            _call_if_version_matches, self._our_version, function, *arguments, pure=False
        )

    def _poll(self) -> None:
        """Count the threads, and check the version of each worker that has joined."""
        threads_by_worker = self._client.nthreads()
        new_workers = list(threads_by_worker.keys() - self._checked_workers)
        if new_workers:
            versions = self._client.run(_version_probe(), workers=new_workers, on_error="ignore")
            for worker, installed in versions.items():
                self._check_version(f"worker {worker}", installed)
                self._checked_workers.add(worker)

        self._threads = sum(threads_by_worker.values())
        now = time.monotonic()
        if threads_by_worker:
            self._worker_last_seen = now
        elif now > self._end_time:
            raise ToolError(
                f"{option('time_limit')} has passed, and the Dask cluster has no worker"
            )
        elif now > self._worker_last_seen + NO_WORKER_WARNING_SECONDS:
            if not self._has_warned_of_no_worker:
                warn("the Dask cluster has no worker: waiting until one starts, or until Ctrl-C")
            self._has_warned_of_no_worker = True

    def _check_version(self, machine: str, installed: str) -> None:
        if installed != self._our_version:
            raise ToolError(
                f"the Dask {machine} has {installed}: install {self._our_version} there"
            )


@contextmanager
def connect(address: str, time_limit: float) -> Iterator[Cluster]:
    """Yield the cluster whose scheduler is at `address`. Dask's failures become a `ToolError`.

    A lost worker is no failure: Dask runs its batches again, and delivers each result once.
    `time_limit` is the seconds from now for which a cluster may still start a worker.
    """
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    log = logging.getLogger("distributed.client")
    was_disabled = log.disabled
    log.disabled = True  # Dask's tracebacks would only repeat the errors that are raised here
    try:
        with client:
            yield Cluster(client, time_limit)
    except _CLUSTER_FAILURES as error:
        raise ToolError(f"the Dask cluster failed: {error}") from None
    finally:
        log.disabled = was_disabled
