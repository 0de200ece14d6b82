"""Reads text in any Unicode encoding, writes files atomically, and locates the user's cache."""

import codecs
import hashlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TextIO

import platformdirs

from .errors import InputError, WrongType, describe

StrPath = str | os.PathLike[str]

_SMALL_FILE_CHARACTERS = 1 << 22
_ENDING_OF_FORMAT = {
    "CSV": ".csv",
    "JSON": ".json",
    "NumPy's archive": ".npz",
    "TOML": ".toml",
    "XML": ".xml",
}
_WELL_KNOWN_ENDINGS = {
    *_ENDING_OF_FORMAT.values(),
    *(".npy", ".mat", ".h5", ".hdf5", ".pkl", ".parquet", ".xls", ".xlsx", ".ods"),
    *(".png", ".svg", ".pdf", ".zip", ".gz"),
}


def as_path(path: object, name: str = "the path") -> Path:
    """Return `path` as a `Path`. If it is no path, the error message calls it `name`."""
    if not isinstance(path, str | os.PathLike):
        raise WrongType(f"{name} must be a str or a Path, not {describe(path)}")
    return Path(path)


def cache_folder(*parts: str) -> Path:
    """Return a path in the cache, where compiled code is kept. The cache can always be deleted."""
    root = os.environ.get("PACFANO_CACHE") or platformdirs.user_cache_dir("pacfano")
    return Path(root, *parts).absolute()


def check_writable(path: StrPath) -> None:
    """Refuse an output file that cannot be written, without creating anything.

    Call this before the long work whose result goes into the file.
    """
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder: name a file to write")
    nearest_existing = next(
        place for place in (target, *target.absolute().parents) if place.exists()
    )
    if nearest_existing != target and not nearest_existing.is_dir():
        raise InputError(f"cannot write {path}: {nearest_existing} is not a folder")
    if not os.access(nearest_existing, os.W_OK):
        raise InputError(f"cannot write {path}: no permission for {nearest_existing}")


def check_ending(path: StrPath, *formats: str) -> None:
    """Refuse an output file whose ending promises a format that is not among `formats`.

    An ending that promises nothing, such as `.out`, passes.
    """
    fitting_endings = [_ENDING_OF_FORMAT[name] for name in formats]
    ending = as_path(path).suffix.lower()
    if ending in _WELL_KNOWN_ENDINGS and ending not in fitting_endings:
        raise InputError(
            f"{path} would hold {' or '.join(formats)}, not what its name says: "
            f"end it in {' or '.join(fitting_endings)}"
        )


def lock_for(path: StrPath) -> AbstractContextManager[object]:
    """Return a lock that lets one process of this machine at a time write the file `path`.

    The lock file lies in the cache, so that nothing is left beside the user's file.
    """
    from filelock import FileLock  # slow to import, and most commands never get here

    name = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:24]
    cache_folder("locks").mkdir(parents=True, exist_ok=True)
    return FileLock(cache_folder("locks", name))


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch file, which replaces `path` if the `with` statement ends without error."""
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # a pipe or a device is written to, never replaced
        return
    target = Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    try:
        try:
            scratch.touch()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: StrPath, text: str) -> None:
    """Write `text` to `path` atomically, in UTF-8 and with Unix line ends."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def as_text(file: io.BufferedReader) -> TextIO:
    """Return a text view of a binary `file` in UTF-8, UTF-16 or UTF-32, with any line ends.

    Bytes of another code page become U+FFFD. They can occur only in titles and comments.
    """
    encoding = _guess_encoding(file.peek(4))
    return io.TextIOWrapper(file, encoding, errors="replace")


def _guess_encoding(first_bytes: bytes) -> str:
    if first_bytes.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if first_bytes.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # UTF-16 may lack its byte order mark. An ASCII character then has one zero in its two bytes.
    if first_bytes[:2].count(0) == 1:
        return "utf-16-be" if first_bytes[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: StrPath, limit: int = _SMALL_FILE_CHARACTERS) -> str:
    """Return the whole of a text file of at most `limit` characters, such as a design file."""
    try:
        with as_path(path).open("rb") as file, as_text(file) as decoded:
            text = decoded.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(text) > limit or "\0" in text:
        raise InputError(f"{path} is not a small text file")
    return text
