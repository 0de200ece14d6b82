"""Runs calls on threads, and stops those that are no longer wanted.

Python raises `KeyboardInterrupt` only in the main thread, and only outside compiled code. So each
kernel that can run for long returns after a slice of its work, and its caller then calls
`stop_if_cancelled`. That lets Ctrl-C stop the main thread, and `Call.cancel` stop any other.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import Any

# A call that does not check for its cancellation, such as a user's decoder, is left to run on.
_WAIT_FOR_CANCELLED_SECONDS = 1

_this_thread = threading.local()  # in a pool's thread, `.call` is the `Call` that the thread runs


class Call:
    """A call on a thread of a pool. It is like a `Future`, but can be cancelled while it runs."""

    def __init__(
        self, executor: futures.Executor, function: Callable[..., Any], *arguments: Any
    ) -> None:
        self.is_cancelled = False
        self.stop_actions: list[Callable[[], None]] = []
        """What `cancel` must call, such as the `kill` of a program that the call waits for."""
        self.future = executor.submit(self._run, function, *arguments)

    def _run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        _this_thread.call = self
        return function(*arguments)

    def cancel(self) -> None:
        """Keep the call from starting, or make it end with a `CancelledError` soon."""
        self.is_cancelled = True
        self.future.cancel()
        for stop in self.stop_actions.copy():
            stop()

    def done(self) -> bool:
        """Return whether the call has ended."""
        return self.future.done()

    def exception(self, timeout: float | None = None) -> BaseException | None:
        """Wait up to `timeout` seconds for the call to end, and return its error if it has one."""
        return self.future.exception(timeout)

    def result(self) -> Any:
        """Wait for the call to end, and return its result or raise its error."""
        return self.future.result()


def stop_if_cancelled() -> None:
    """Raise a `CancelledError` if this thread runs a `Call` that was cancelled."""
    call = getattr(_this_thread, "call", None)
    if call is not None and call.is_cancelled:
        raise futures.CancelledError


@contextmanager
def if_cancelled(stop: Callable[[], None]) -> Iterator[None]:
    """Have `stop` called if this thread's `Call` is cancelled during the `with` statement.

    `stop` must end the wait inside the statement, which then raises a `CancelledError`.
    """
    call = getattr(_this_thread, "call", None)
    if call is None:
        yield
        return
    call.stop_actions.append(stop)
    try:
        if call.is_cancelled:  # `cancel` came too early to see `stop`
            stop()
        yield
    finally:
        call.stop_actions.remove(stop)
    stop_if_cancelled()


@contextmanager
def thread_pool(threads: int) -> Iterator[Callable[..., Call]]:
    """Yield a function that takes a function and its arguments, and starts it as a `Call`.

    The calls that have not ended are cancelled at the end of the `with` statement.
    """
    executor = futures.ThreadPoolExecutor(threads)
    unfinished: set[Call] = set()

    def submit(function: Callable[..., Any], *arguments: Any) -> Call:
        stop_if_cancelled()  # the pool may itself belong to a `Call`
        call = Call(executor, function, *arguments)
        unfinished.add(call)
        call.future.add_done_callback(lambda _: unfinished.discard(call))
        return call

    def cancel_all() -> None:
        for call in unfinished.copy():
            call.cancel()

    try:
        with if_cancelled(cancel_all):
            yield submit
    finally:
        cancel_all()
        executor.shutdown(wait=False, cancel_futures=True)
        running = [call.future for call in unfinished.copy()]
        futures.wait(running, timeout=_WAIT_FOR_CANCELLED_SECONDS)
