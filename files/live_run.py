"""Tracks whether the running command works on a pipe, whose values cannot be read a second time.

Such a *live run* may last for days, and is normally ended by Ctrl-C. So the signal ends only the
input, and the command completes its output files. `--help` imports this module, so this module
must not import NumPy.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
# `timeout` and other wrappers pass a signal on, so that it arrives twice in quick succession.
_SECONDS_OF_ONE_REQUEST = 1.0


class Run:
    """Holds the state of one command. `stack` restores the signal handlers when the command ends.

    Attributes:
        live_since: the monotonic time of the first batch from a pipe, or `None`.
        stopped_at: the monotonic time at which a signal has ended that input, or `None`.
    """

    def __init__(self, stack: ExitStack) -> None:
        self.live_since: float | None = None
        self.stopped_at: float | None = None
        self._stack = stack

    def go_live(self, end_input: Callable[[], None]) -> None:
        """Let the first signal call `end_input`. A later signal interrupts as usual."""
        self.live_since = time.monotonic()

        def handle(*_signal_and_frame: object) -> None:
            if self.stopped_at is None:
                self.stopped_at = time.monotonic()
                end_input()
            elif time.monotonic() - self.stopped_at > _SECONDS_OF_ONE_REQUEST:
                raise KeyboardInterrupt

        if threading.current_thread() is not threading.main_thread():
            return  # Only the main thread may set a handler.
        for name in _STOP_SIGNALS:
            number = getattr(signal, name, None)  # Windows has no SIGHUP.
            # A signal that is ignored, as under `nohup`, or that the caller handles, stays so.
            if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                self._stack.callback(signal.signal, number, signal.signal(number, handle))


_current: Run | None = None


@contextmanager
def command() -> Iterator[Run]:
    """Track one command. Outside of this context, as in a user's program, no run is live."""
    global _current
    with ExitStack() as stack:
        _current = Run(stack)
        try:
            yield _current
        finally:
            _current = None


def begin(end_input: Callable[[], None]) -> None:
    """Make the command's run live, as a pipe has given its first batch. See `Run.go_live`."""
    if _current is not None:
        _current.go_live(end_input)


def is_live() -> bool:
    """Return whether the command has read frames from a pipe."""
    return _current is not None and _current.live_since is not None


def has_lasted(seconds: float) -> bool:
    """Return whether the run has been live for at least `seconds`."""
    if _current is None or _current.live_since is None:
        return False
    return time.monotonic() - _current.live_since >= seconds
