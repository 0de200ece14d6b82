"""Timing for progress reports: the time that is left, and when the next report is due."""

import time
from collections.abc import Callable

_SECONDS_IN_UNIT = {"days": 86400, "h": 3600, "min": 60}


def duration(seconds: float) -> str:
    """Return a rough text like "3 min", in the largest unit that fits at least twice."""
    for unit, size in _SECONDS_IN_UNIT.items():
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class Pace:
    """Estimates the time that some work still needs, from its speed since this object was made.

    Args:
        done: is the work that was finished before, as in a resumed run. Any unit will do.
    """

    def __init__(self, done: float = 0) -> None:
        self._start_time = time.monotonic()
        self._done_at_start = done

    @property
    def seconds(self) -> float:
        """Return the seconds since this object was made."""
        return time.monotonic() - self._start_time

    def seconds_left(self, done: float, total: float) -> float | None:
        """Return the seconds until `done` reaches `total`, or None before any progress."""
        progress = done - self._done_at_start
        if progress > 0:
            return self.seconds * max(total - done, 0) / progress
        return None

    def time_left(self, done: float, total: float) -> str:
        """Return `seconds_left` as a phrase for a progress report."""
        left = self.seconds_left(done, total)
        return "time left unknown" if left is None else f"about {duration(left)} left"


def every(seconds: float) -> Callable[[], bool]:
    """Return a function that is true once in each period of `seconds`, from one period on."""
    due_time = time.monotonic() + seconds

    def is_due() -> bool:
        nonlocal due_time
        now = time.monotonic()
        if now < due_time:
            return False
        due_time = now + seconds
        return True

    return is_due
