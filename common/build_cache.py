"""Keeps built files in the cache, such as simulators, and builds again what was damaged there."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from .storage import cache_folder, write_text

_LAYOUT_VERSION = 2  # an entry has a list of its files' sizes beside it


def cached_build(kind: str, key: object, make: Callable[[Path], Path]) -> Path:
    """Return the file or folder that `make` builds in a scratch folder, once for each `key`.

    Args:
        kind: is the name of a folder in the cache.
        key: has a `repr` that tells this build from all others of its kind.
        make: takes an empty folder, and returns the path of what it has built in there.
    """
    digest = hashlib.sha256(repr((_LAYOUT_VERSION, key)).encode()).hexdigest()[:24]
    target = cache_folder(kind, digest)
    sizes_file = target.with_suffix(".sizes")
    target.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(target.with_suffix(".lock")):
        if _is_whole(target, sizes_file):
            return target
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            built = make(Path(scratch))
            for path in _files_of(built):
                with path.open("rb") as file:
                    os.fsync(file.fileno())  # else a power cut could leave zeros of the right size
            if target.is_dir():
                shutil.rmtree(target)
            built.replace(target)
        write_text(sizes_file, _sizes(target))
    return target


def _is_whole(target: Path, sizes_file: Path) -> bool:
    """Return whether the files of `target` still have the sizes with which they were built."""
    try:
        return sizes_file.read_bytes() == _sizes(target).encode()
    except FileNotFoundError:
        return False


def _sizes(target: Path) -> str:
    """Return the name and the bytes of each file. A digest of a 100 MB header would be too slow."""
    return repr([(path.name, path.stat().st_size) for path in _files_of(target)]) + "\n"


def _files_of(target: Path) -> list[Path]:
    return sorted(target.iterdir()) if target.is_dir() else [target]
