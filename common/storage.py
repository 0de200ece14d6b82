"""Files that are replaced whole or not at all, and the per-user cache."""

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


def as_path(path: object, name: str = "the path") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise WrongType(f"{name} must be a str or a Path, not {describe(path)}")
    return Path(path)


def cache_folder(*parts: str) -> Path:
    """Where compiled code is kept between runs. Everything in it can be deleted."""
    root = os.environ.get("PACFANO_CACHE") or platformdirs.user_cache_dir("pacfano")
    return Path(root, *parts).absolute()


def check_writable(path: StrPath) -> None:
    """Refuse an output before the work that would fill it. Nothing is created."""
    if as_path(path).is_dir():
        raise InputError(f"{path} is a folder: name a file to write")
    nearest = next(
        place for place in (Path(path), *Path(path).absolute().parents) if place.exists()
    )
    if nearest != Path(path) and not nearest.is_dir():
        raise InputError(f"cannot write {path}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write {path}: no permission for {nearest}")


_ENDINGS = {
    "CSV": ".csv",
    "JSON": ".json",
    "NumPy's archive": ".npz",
    "TOML": ".toml",
    "XML": ".xml",
    "others": ".npy .mat .h5 .hdf5 .pkl .parquet .xls .xlsx .ods .png .svg .pdf .zip .gz",
}


def check_ending(path: StrPath, *formats: str) -> None:
    """Refuse a name that promises another format than those that can be written."""
    own, ending = [_ENDINGS[format] for format in formats], as_path(path).suffix.lower()
    if ending not in own and ending in " ".join(_ENDINGS.values()).split():
        raise InputError(
            f"{path} would hold {' or '.join(formats)}, not what its name says: "
            f"end it in {' or '.join(own)}"
        )


def lock_for(path: StrPath) -> AbstractContextManager[object]:
    """Keeps this machine's writers of one file apart, and leaves nothing beside it."""
    from filelock import FileLock

    name = hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:24]
    cache_folder("locks").mkdir(parents=True, exist_ok=True)
    return FileLock(cache_folder("locks", name))


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` if the block ends without error."""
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
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def as_text(file: io.BufferedReader) -> TextIO:
    """A text view of a file in UTF-8, UTF-16 or UTF-32, with any line ends.

    Bytes of another code page can only be in titles and comments, and become U+FFFD.
    """
    head = file.peek(4)[:4]
    if head in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif head[:2].count(0) == 1:  # UTF-16 without its mark: ASCII has a zero in one of two bytes
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    return io.TextIOWrapper(file, encoding, errors="replace")


def read_text(path: StrPath, limit: int = 1 << 22) -> str:
    """The whole of a small text file, such as a design or a profile."""
    try:
        with as_path(path).open("rb") as file, as_text(file) as decoded:
            text = decoded.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(text) > limit or "\0" in text:
        raise InputError(f"{path} is not a small text file")
    return text
