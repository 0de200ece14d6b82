"""A journal keeps what a long study has measured so far, so that the study can resume.

A study that is started again from the same seed asks for the same measurements. It finds the
finished ones in the journal, and so soon reaches the place where it was stopped.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.pace import every
from ..common.storage import StrPath, as_path, check_ending, check_writable, read_text, write_text

FORMAT_VERSION = 1
_SAVE_SECONDS = 2
_MAX_FILE_BYTES = 1 << 30
_KEY_DIGITS = 24


class Journal:
    """Maps keys to measurements, and mirrors them in the JSON file at `path` if there is one."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._is_save_due = every(_SAVE_SECONDS)
        self._entries: dict[str, Any] = {}
        if path and path.is_file() and path.stat().st_size:
            self._entries = _read_entries(path)

    @staticmethod
    def key(*inputs: object) -> str:
        """Return the key of a measurement: a hash of all its `inputs`, which must suit JSON."""
        text = json.dumps(inputs, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:_KEY_DIGITS]

    def get(self, key: str) -> Any:
        """Return the measurement that is stored under `key`, or `None`."""
        return self._entries.get(key)

    def put(self, key: str, value: Any) -> None:
        """Store a measurement, and write the file if it has not been written for a while."""
        self._entries[key] = value
        if self._is_save_due():
            self.save()

    def save(self) -> None:
        """Write the file now, unless the journal has no file or no entry."""
        if self._path and self._entries:
            contents = {
                "format_version": FORMAT_VERSION,
                "pacfano_version": version("pacfano"),
                "entries": self._entries,
            }
            write_text(self._path, json.dumps(contents) + "\n")


def _read_entries(path: Path) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        contents = json.loads(read_text(path, _MAX_FILE_BYTES))
        if contents["format_version"] == FORMAT_VERSION:
            return dict(contents["entries"])
    raise InputError(f"{path} is not a journal that this pacfano reads: move it away")


@contextmanager
def open_journal(path: StrPath | None) -> Iterator[Journal]:
    """Yield the journal at `path`, or one in memory only. Save it however the study ends."""
    if path is None:
        journal = Journal()
    else:
        check_writable(path)
        check_ending(path, "JSON")
        journal = Journal(as_path(path))
    try:
        yield journal
    finally:
        journal.save()
