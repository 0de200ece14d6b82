"""What a long study has measured so far. The study repeats from its seed, and so resumes."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.pace import every
from ..common.storage import StrPath, as_path, check_ending, check_writable, read_text, write_text

FORMAT_VERSION = 1


class Journal:
    def __init__(self, path: Path | None = None) -> None:
        self._path, self._entries, self._is_due = path, dict[str, Any](), every(2)
        if path and path.is_file() and path.stat().st_size:
            try:
                stored = json.loads(read_text(path, 1 << 30))
                if stored["format_version"] != FORMAT_VERSION:
                    raise ValueError
                self._entries = dict(stored["entries"])
            except (ValueError, KeyError, TypeError):
                raise InputError(
                    f"{path} is not a journal that this pacfano reads: move it away"
                ) from None

    @staticmethod
    def key(*facts: object) -> str:
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]

    def get(self, key: str) -> Any:
        return self._entries.get(key)

    def put(self, key: str, value: Any) -> None:
        self._entries[key] = value
        if self._is_due():
            self.save()

    def save(self) -> None:
        if self._path and self._entries:
            facts = {"format_version": FORMAT_VERSION, "pacfano_version": version("pacfano")}
            write_text(self._path, json.dumps(facts | {"entries": self._entries}) + "\n")


@contextmanager
def open_journal(path: StrPath | None) -> Iterator[Journal]:
    if path is not None:
        check_writable(path)
        check_ending(path, "JSON")
    journal = Journal(None if path is None else as_path(path))
    try:
        yield journal
    finally:
        journal.save()
