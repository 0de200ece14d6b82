"""Runs batches in parallel, on this machine's processor cores or on a Dask cluster."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..common.errors import InputError, option, whole_number
from ..common.threads import thread_pool

_CALLS_PER_WORKER = 3  # this many are submitted ahead, so that one slow call idles no worker
_MAX_THREADS = 1024


@dataclass(frozen=True)
class Workers:
    """A pool of threads or of a cluster's workers."""

    submit: Callable[..., Any]
    """Takes a function and its arguments, starts the call, and returns the call's future."""
    count: Callable[[], int]
    """Returns the present number of workers. Raises an error if waiting for them is of no use."""

    def in_order(
        self,
        function: Callable[..., Any],
        calls: Iterable[tuple[Any, ...]],
        waiting: Callable[[], None] = lambda: None,
    ) -> Generator[Any, None, None]:
        """Yield the results of `function` in the order of the calls, whichever finishes first.

        Stopping early therefore does not favour quick batches, which have fewer errors. Closing the
        generator cancels the remaining calls, and on threads also those that have begun.

        Args:
            function: what the workers run.
            calls: the arguments of each call. They are read only as far as needed.
            waiting: called each second that passes without a result.
        """
        calls = iter(calls)
        futures: deque[Any] = deque()
        try:
            while True:
                free_places = max(_CALLS_PER_WORKER * self.count() - len(futures), 0)
                for arguments in islice(calls, free_places):
                    futures.append(self.submit(function, *arguments))
                if not futures:
                    return
                if _finishes_within_a_second(futures[0]):
                    yield futures.popleft().result()
                else:
                    waiting()
        finally:
            for future in futures:
                future.cancel()


def _finishes_within_a_second(future: Any) -> bool:
    with suppress(TimeoutError):
        future.exception(timeout=1)  # waits as `result` does, but does not raise the call's error
    return future.done()


def _processor_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_workers(
    count: int | None = None, scheduler: str | None = None, time_limit: float = math.inf
) -> Iterator[Workers]:
    """Yield the workers of the Dask cluster at the address `scheduler`, or else `count` threads.

    By default there is one thread for each processor core. A cluster that has no worker is waited
    for, but only until `time_limit` seconds from now.
    """
    if scheduler is not None:
        if count is not None:
            raise InputError(f"a Dask cluster has its own workers: leave out {option('workers')}")
        from .cluster import connect  # Dask is slow to load

        with connect(scheduler, time_limit) as cluster:
            yield Workers(cluster.submit, cluster.count)
        return

    if count is None:
        threads = _processor_cores()
    else:
        threads = whole_number("workers", count, 1, _MAX_THREADS)
    # Threads are enough: the kernels, NumPy and the RTL simulator all run without Python's lock.
    with thread_pool(threads) as submit:
        yield Workers(submit, lambda: threads)
