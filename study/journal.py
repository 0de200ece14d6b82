"""A journal keeps what a long study has measured so far, so that the study can resume.

A study that is started again from the same seed asks for the same measurements. It finds the
finished ones in the journal, and so soon reaches the place where it was stopped.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..common.errors import InputError, warn
from ..common.pace import every
from ..common.storage import (
    StrPath,
    as_path,
    as_text,
    cache_folder,
    check_ending,
    check_writable,
    write_text,
)

FORMAT_VERSION = 1
_SAVE_SECONDS = 2
_KEY_DIGITS = 24
_FIRST_CHARACTERS = f'{{"format_version": {FORMAT_VERSION}, "pacfano_version": '
_ENTRY_KEY = re.compile(rf'"([0-9a-f]{{{_KEY_DIGITS}}})": ')
_MAX_FILE_CHARACTERS = 1 << 30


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
        """Store a measurement, and write the file if it has not been written for a while.

        `get` returns the value as JSON gives it back: with lists for tuples, and `float` for
        NumPy's. So a fresh study computes the same keys from the value as a resumed study does.
        """
        self._entries[key] = json.loads(json.dumps(value))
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
    """Return the entries of the journal at `path`, or those that remain if it was cut short."""
    with path.open("rb") as file, as_text(file) as decoded:
        # After a power cut, a file may have zeros in place of its end.
        text = decoded.read(_MAX_FILE_CHARACTERS).rstrip("\0")
    try:
        contents = json.loads(text)
        if contents["format_version"] == FORMAT_VERSION:
            return dict(contents["entries"])
    except json.JSONDecodeError:
        # Only a file that begins as a journal does may be written over.
        if _FIRST_CHARACTERS.startswith(text[: len(_FIRST_CHARACTERS)]):
            entries = _whole_entries(text)
            warn(f"{path} was cut short: {len(entries)} entries remain, and the rest are measured")
            return entries
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path} is not a journal that this pacfano reads: move it away")


def _whole_entries(text: str) -> dict[str, Any]:
    """Return the entries in `text`, which is the first part of a journal's file."""
    entries = {}
    for key in _ENTRY_KEY.finditer(text):
        with suppress(json.JSONDecodeError):
            value, end = json.JSONDecoder().raw_decode(text, key.end())
            if text[end : end + 1] in (",", "}"):  # else a number may have lost its last digits
                entries[key[1]] = value
    return entries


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


@contextmanager
def cached_journal(name: str) -> Iterator[Path]:
    """Yield the path of a journal in the cache, for a run whose user has named no journal.

    The file is deleted once the run has its answer, and stays if the run is stopped or fails.
    """
    path = cache_folder("journals", f"{name}.json")
    try:
        yield path
    except InputError:  # such as "no design is good enough", which is an answer too
        path.unlink(missing_ok=True)
        raise
    path.unlink(missing_ok=True)
