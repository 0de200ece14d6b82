"""Where batches run: on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..common.errors import option, whole_number
from ..golden import InputError

_QUEUED = 3  # batches a worker, so that one slow batch leaves no worker idle


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    count: Callable[[], int]
    """How many there are now. It raises an error if waiting for them is of no use."""

    def in_order(
        self,
        function: Callable[..., Any],
        calls: Iterable[tuple[Any, ...]],
        waiting: Callable[[], None] = lambda: None,
    ) -> Generator[Any, None, None]:
        """The results in the order of the calls, never in that of their finishing.

        Stopping early therefore favours no kind of batch. Closing the generator drops the rest.
        `waiting` is called each second that passes without a result.
        """
        calls, running = iter(calls), deque[Any]()
        try:
            while True:
                room = max(_QUEUED * self.count() - len(running), 0)
                running += (self.submit(function, *call) for call in islice(calls, room))
                if not running:
                    return
                with suppress(TimeoutError):
                    running[0].exception(timeout=1)
                if running[0].done():
                    yield running.popleft().result()
                else:
                    waiting()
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
        from .cluster import connect

        with connect(scheduler) as cluster:
            yield Workers(cluster.submit, cluster.count)
        return
    count = _cores() if count is None else whole_number("workers", count, 1, 1024)
    # Threads are enough: the kernels, NumPy and the RTL simulator all run without Python's lock.
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool.submit, lambda: count)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
