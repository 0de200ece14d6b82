"""Reads a pipe or a device, whose bytes arrive over time and may never end.

A *pause* is the moment at which the reader has waited long enough for a full batch, and passes on
the frames that it has. Each stage of reading hands a pause to the next stage as an empty item:
empty bytes, an empty line or an empty piece.
"""

import io
import os
import select
import stat
import sys
import time
from collections.abc import Callable, Iterator

from ..common.errors import warn

PATIENCE_SECONDS = 0.1
"""The time that one batch may spend waiting for input. A fast pipe fills a batch much sooner."""
SECONDS_BEFORE_WARNING = 2.0
"""An input or output that cannot stream draws a warning once it has held frames up this long."""
_POLL_SECONDS = 0.1  # A wait ends this often, to see whether `stop` has been called.
_READ_BYTES = 1 << 20  # This is the most that a pipe holds on Linux, unless root has enlarged it.
_CANNOT_STREAM = (
    "its format or layout cannot be read as it arrives. For a live stream, send bare numbers, "
    "WAV or text, uncompressed and frame after frame"
)


class Stopped(Exception):
    """Ends the reading of a pipe on request. Unlike the pipe's end, that may be within a value."""


def is_pipe(file: io.BufferedReader) -> bool:
    """Return whether the open `file` is a pipe, a socket or a character device."""
    try:
        mode = os.fstat(file.fileno()).st_mode
    except OSError:  # A file in memory has no descriptor.
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode) or stat.S_ISCHR(mode)


class Pipe(io.BufferedIOBase):
    """Wraps an open `file` for which `is_pipe` holds. Messages call the file `name`.

    Attributes:
        reason_to_wait: why no frame can be passed on before the input ends, if that is so.
    """

    def __init__(self, file: io.BufferedReader, name: str) -> None:
        self.reason_to_wait: str | None = None
        self._file = file
        self._name = name
        self._unread = bytearray()
        self._has_begun = False
        self._has_ended = False
        self._must_stop = False
        self._has_warned = False
        self._seconds_waited = 0.0
        self._patience = PATIENCE_SECONDS

    def stop(self) -> None:
        """Make reading raise `Stopped`, after the bytes that have arrived. A signal may call it."""
        self._must_stop = True

    def begin_batch(self) -> None:
        """Grant the next batch its full time to wait, so that a fast pipe never pauses."""
        self._patience = PATIENCE_SECONDS

    def wait_for_head(self, size: int, is_enough: Callable[[bytes], bool]) -> None:
        """Wait until `peek` has `size` bytes, or at a pause fewer bytes that are enough."""
        while len(self._unread) < size and not self._has_ended:
            if self._unread and self._pauses() and is_enough(self.peek()):
                return
            self._receive()

    def blocks(self, size: int, item_bytes: int = 1, limit: int = sys.maxsize) -> Iterator[bytes]:
        """Yield the input, or its next `limit` bytes, in blocks of `size` bytes.

        At a pause, yield the whole items that have arrived, and then an empty block. Only the last
        block can end within an item.
        """
        left = limit
        while left > 0:
            wanted = min(size, left)
            if len(self._unread) >= wanted:
                left -= wanted
                yield self._take(wanted)
                continue
            if self._has_ended and not self._must_stop:
                if self._unread:
                    yield self._take(wanted)
                return
            if self._has_ended or self._pauses():
                whole_items = self._take(len(self._unread) - len(self._unread) % item_bytes)
                left -= len(whole_items)
                if whole_items:
                    yield whole_items
                yield b""
                if self._has_ended:
                    raise Stopped
                self.begin_batch()
            self._receive()

    def readable(self) -> bool:
        """Return true, as `io.TextIOWrapper` asks for."""
        return True

    def peek(self, size: int = 0) -> bytes:
        """Return all bytes that have arrived and are unread, without waiting."""
        return bytes(self._unread)

    def read(self, size: int | None = -1) -> bytes:
        """Return `size` bytes, or fewer at the end of the input, however long that takes."""
        if size is None or size < 0:
            size = sys.maxsize
        earlier_reason = self.reason_to_wait
        self.reason_to_wait = _CANNOT_STREAM
        while len(self._unread) < size and not self._has_ended:
            self._receive()
        self.reason_to_wait = earlier_reason
        return self._take(size)

    read1 = read

    def _take(self, size: int) -> bytes:
        data = bytes(memoryview(self._unread)[:size])
        del self._unread[:size]
        return data

    def _pauses(self) -> bool:
        """Wait for more input as long as this batch may, and return whether none has come."""
        before = self._seconds_waited
        is_ready = self._is_ready_within(max(self._patience, 0))
        self._patience -= self._seconds_waited - before
        return not is_ready

    def _receive(self) -> None:
        """Wait for more bytes, for the end of the input or for a call of `stop`."""
        # The first read does not ask the system, as `file` may have bytes in its own buffer.
        while self._has_begun and sys.platform != "win32":
            is_stopping = self._must_stop
            is_ready = self._is_ready_within(0 if is_stopping else _POLL_SECONDS)
            self._warn_if_held_up()
            if is_ready:
                break
            if is_stopping:
                self._has_ended = True
                return
        self._has_begun = True
        is_last_read = self._must_stop
        data = self._file.read1(_READ_BYTES)
        self._unread += data
        self._has_ended = is_last_read or not data

    def _is_ready_within(self, seconds: float) -> bool:
        if sys.platform == "win32":  # Windows cannot poll a pipe, so each read ends in a pause.
            return False
        start = time.monotonic()
        ready, _, _ = select.select([self._file], [], [], seconds)
        self._seconds_waited += time.monotonic() - start
        return bool(ready)

    def _warn_if_held_up(self) -> None:
        is_held_up = self.reason_to_wait and self._seconds_waited > SECONDS_BEFORE_WARNING
        if is_held_up and not self._has_warned:
            self._has_warned = True
            warn(f"{self._name} gives no frame until it ends, because {self.reason_to_wait}")
