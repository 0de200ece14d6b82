"""Where batches run: on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from ..common.errors import option, whole_number
from ..golden import InputError, ToolError

_QUEUED = 3  # batches a worker, so that one slow batch leaves no worker idle


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    count: int

    def in_order(
        self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
    ) -> Generator[Any, None, None]:
        """The results in the order of the calls, never in that of their finishing.

        Stopping early therefore favours no kind of batch. Closing the generator drops the rest.
        """
        calls, running = iter(calls), deque[Any]()
        try:
            while True:
                room = _QUEUED * self.count - len(running)
                running += (self.submit(function, *call) for call in islice(calls, room))
                if not running:
                    return
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is not None:
        if count is not None:
            raise InputError(f"a Dask cluster has its own workers: leave out {option('workers')}")
        with _cluster(scheduler) as workers:
            yield workers
        return
    count = _cores() if count is None else whole_number("workers", count, 1, 1024)
    # Threads are enough: the kernels, NumPy and the RTL simulator all run without Python's lock.
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, count)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise ToolError(f"the Dask cluster at {address} has no worker") from None
        try:  # Dask itself runs the batches of a lost worker again, and each result comes once
            yield Workers(partial(client.submit, pure=False), sum(client.nthreads().values()))
        except (KilledWorker, CancelledError, ImportError) as error:
            raise ToolError(
                f"the Dask cluster failed ({error}). Its workers need this version of pacfano. "
                "The same command resumes the run"
            ) from None
