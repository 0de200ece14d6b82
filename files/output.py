"""Opens an output: a pipe that gets each batch at once, or a file that appears when complete."""

import itertools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..common.errors import warn
from ..common.storage import replacing
from . import live_run


class Output:
    """Passes on at once whatever is written to the open `file`."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file

    def write(self, data: bytes) -> None:
        """Write all of `data`, and flush it."""
        rest = memoryview(data)
        while rest:  # Under `python -u`, a signal can cut a write to standard output short.
            rest = rest[self.file.write(rest) :]
        self.file.flush()

    def flush(self) -> None:
        """Flush what has been written to `file` directly."""
        self.file.flush()


def is_stream(path: str) -> bool:
    """Return whether the output `path` is standard output, a pipe or a device."""
    return path == "-" or (os.path.exists(path) and not os.path.isfile(path))


@contextmanager
def open_output(path: str) -> Iterator[Output]:
    """Yield standard output for "-", or else a file that replaces `path` if no error occurs.

    A live run cannot be repeated. If it fails, the file is kept under another name.
    """
    if path == "-":
        yield Output(sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    closed_pipe = None
    with replacing(path) as scratch, scratch.open("wb") as file:
        try:
            yield Output(file)
        except BaseException as error:
            if not live_run.is_live() or is_stream(path) or file.tell() == 0:
                raise
            if not isinstance(error, BrokenPipeError):
                _keep(scratch, path)
                raise
            closed_pipe = error  # The reader of another output has had enough, which is no failure.
    if closed_pipe:
        raise closed_pipe


def _keep(scratch: Path, path: str) -> None:
    """Give the unfinished file `scratch` an unused name like out.partial.csv, beside `path`."""
    target = scratch.with_name(Path(path).name)
    for number in itertools.count(1):
        mark = "partial" if number == 1 else f"partial-{number}"
        kept = target.with_name(f"{target.stem}.{mark}{target.suffix}")
        if not os.path.lexists(kept):
            break
    scratch.rename(kept)
    warn(f"{path} is not written, but the frames so far are kept in {kept}")
