"""Reads text in any Unicode encoding, writes files and folders whole, and locates the cache."""

import codecs
import hashlib
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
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
    scratch = _scratch_beside(target)
    try:
        try:
            scratch.touch()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        yield scratch
        _finish(scratch, target)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_files(folder: StrPath, *, editing: Collection[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` when the `with` statement ends.

    Either all the files arrive, or after any error or Ctrl-C, `folder` stays as it was. The files
    of `folder` that have other names are kept.

    Args:
        folder: the folder to write to. It is made if it is missing.
        editing: the names of files that start in the scratch folder as copies of those in
            `folder`. If such a copy is not changed, its original is not touched.
    """
    folder = as_path(folder, "folder")
    with tempfile.TemporaryDirectory(prefix="pacfano-") as scratch_name:
        scratch = Path(scratch_name)
        copied = [name for name in editing if (folder / name).is_file()]
        for name in copied:
            shutil.copyfile(folder / name, scratch / name)
        yield scratch
        for name in copied:
            if (scratch / name).read_bytes() == (folder / name).read_bytes():
                (scratch / name).unlink()
        with lock_for(folder):  # two writers at once could each win some of the files
            _copy_all_or_none({folder / file.name: file for file in sorted(scratch.iterdir())})


def _copy_all_or_none(sources: dict[Path, Path]) -> None:
    """Copy to each path its source. If any step fails, undo the steps before that one."""
    for path in sources:
        check_writable(path)
    # Each undo step is noted before the step itself, as Ctrl-C may come between the two.
    with ExitStack() as undo:
        new_files = {}
        for path, source in sources.items():
            try:
                if path.exists() and not path.is_file():
                    path.write_bytes(source.read_bytes())  # a pipe or a device is never replaced
                    continue
                target = path.resolve()  # a symbolic link stays, and the file behind it changes
                _make_folder(target.parent, undo)
                new_files[target] = _scratch_beside(target)
                undo.callback(new_files[target].unlink, missing_ok=True)
                shutil.copyfile(source, new_files[target])
                _finish(new_files[target], target)
            except OSError as error:
                raise InputError(f"cannot write {path}: {error.strerror}") from None

        # Every old file leaves before the first new one arrives. So even a process that is killed
        # here cannot leave a folder that mixes old and new files.
        old_files = {target: _scratch_beside(target) for target in new_files if target.exists()}
        for target, old_file in old_files.items():
            undo.callback(_move_back, old_file, target)
            target.replace(old_file)
        for target, new_file in new_files.items():
            undo.callback(target.unlink, missing_ok=True)
            new_file.replace(target)
        undo.pop_all()
    for old_file in old_files.values():
        old_file.unlink()


def _make_folder(folder: Path, undo: ExitStack) -> None:
    """Make `folder` and its missing parents, and note in `undo` how to remove them again."""
    if not folder.exists():
        _make_folder(folder.parent, undo)
        undo.callback(_remove_if_empty, folder)
        folder.mkdir(exist_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _move_back(old_file: Path, target: Path) -> None:
    if old_file.exists():
        old_file.replace(target)


def _scratch_beside(target: Path) -> Path:
    """Return an unused, hidden name in the folder of `target`, where a rename is atomic."""
    return target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")


def _finish(scratch: Path, target: Path) -> None:
    """Flush `scratch` to the disk, and give it the permissions of the `target` that it replaces."""
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, scratch)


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
