"""Progress and warnings go to standard error, which leaves standard output to results."""

import sys


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"pacfano: warning: {message}")
