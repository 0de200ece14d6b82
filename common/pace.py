"""How long some work will take yet."""

import time
from collections.abc import Callable


def duration(seconds: float) -> str:
    for unit, size in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class Pace:
    """Measures from its making, when `done` had been done already."""

    def __init__(self, done: float = 0) -> None:
        self._start, self._done = time.monotonic(), done

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def seconds_left(self, done: float, total: float) -> float | None:
        gained = done - self._done
        return self.seconds * max(total - done, 0) / gained if gained > 0 else None

    def time_left(self, done: float, total: float) -> str:
        left = self.seconds_left(done, total)
        return "time left unknown" if left is None else f"about {duration(left)} left"


def every(seconds: float) -> Callable[[], bool]:
    """A test that passes once in so many seconds, and not at first."""
    due = time.monotonic() + seconds

    def is_due() -> bool:
        nonlocal due
        if (now := time.monotonic()) < due:
            return False
        due = now + seconds
        return True

    return is_due
