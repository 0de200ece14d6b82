"""Progress and warnings go to standard error, which leaves standard output to results."""

import shutil
import sys

from ..common.pace import every

_ERASE = "\r\x1b[K"


def note(message: str) -> None:
    print(_ERASE * sys.stderr.isatty() + message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"pacfano: warning: {message}")


class StatusLine:
    """Is written over on a terminal. A log gets a line now and then."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self.is_due = every(0.25 if self._live else 10)

    def write(self, text: str) -> None:
        fitted = _ERASE + text[: shutil.get_terminal_size().columns - 1]
        print(fitted if self._live else text + "\n", end="", file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        if self.is_due():
            self.write(text)

    def clear(self) -> None:
        print(_ERASE * self._live, end="", file=sys.stderr, flush=True)
