"""Progress and warnings. Both go to standard error, which leaves standard output to results."""

import shutil
import sys

from ..common.pace import every

_ERASE_LINE = "\r\x1b[K"
_SECONDS_BETWEEN_TERMINAL_UPDATES = 0.25
_SECONDS_BETWEEN_LOG_LINES = 10


def note(message: str) -> None:
    """Print a line of progress or advice. On a terminal, the line replaces any status line."""
    if sys.stderr.isatty():
        message = _ERASE_LINE + message
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Print a warning."""
    note(f"pacfano: warning: {message}")


class StatusLine:
    """Shows progress in one line that a terminal overwrites. A log gets a new line each time."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        if self._is_terminal:
            self._interval_has_passed = every(_SECONDS_BETWEEN_TERMINAL_UPDATES)
        else:
            self._interval_has_passed = every(_SECONDS_BETWEEN_LOG_LINES)

    def is_due(self) -> bool:
        """Return whether it is time for an update, and if so, start the next interval."""
        return self._interval_has_passed()

    def write(self, text: str) -> None:
        """Show `text` at once."""
        if self._is_terminal:
            # A line that wraps could not be erased.
            width = shutil.get_terminal_size().columns - 1
            print(_ERASE_LINE + text[:width], end="", file=sys.stderr, flush=True)
        else:
            print(text, file=sys.stderr, flush=True)

    def write_if_due(self, text: str) -> None:
        """Show `text` if it is time for an update."""
        if self.is_due():
            self.write(text)

    def clear(self) -> None:
        """Erase the line from a terminal."""
        if self._is_terminal:
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)
