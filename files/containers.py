"""Opens what holds other files: a compressed file, and a tar or zip archive."""

import bz2
import gzip
import lzma
import posixpath
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

from ..common.errors import InputError
from .arrays import make_seekable, temporary_file

Members = dict[str, Callable[[], IO[bytes]]]
"""Gives, for the path of each file in an archive, a function that opens that file."""

_MAX_PATHS_LISTED = 3
_OPEN_COMPRESSED: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


def decompress(stack: ExitStack, file: IO[bytes], compression: str) -> IO[bytes]:
    """Return a temporary file with the content of `file`, as most formats need to seek."""
    content = temporary_file(stack)
    try:
        with _OPEN_COMPRESSED[compression](file) as compressed:
            shutil.copyfileobj(compressed, content)
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise  # The fault lies with the disk, and not with the content.
        raise InputError(f"its {compression} compression is damaged, or cut short") from None
    content.seek(0)
    return content


def tar_members(stack: ExitStack, file: IO[bytes]) -> Members:
    """Return the files of a tar archive."""
    archive = stack.enter_context(tarfile.open(fileobj=make_seekable(stack, file)))  # noqa: SIM115
    members: dict[str, Any] = {}
    for member in archive:
        if member.isfile() or member.islnk():  # tar stores a repeated file as a hard link.
            members[member.name] = partial(archive.extractfile, member)
    return _without_clutter(members)


def zip_members(stack: ExitStack, file: IO[bytes]) -> Members:
    """Return the files of a zip archive."""
    try:
        archive = stack.enter_context(zipfile.ZipFile(make_seekable(stack, file)))
    except NotImplementedError:
        raise InputError("it is a zip archive of an unknown version: unpack it first") from None

    def open_member(path: str) -> IO[bytes]:
        try:
            return stack.enter_context(archive.open(path))
        except RuntimeError:
            raise InputError(
                f"its file {path} is encrypted, or compressed in a rare way: unpack it first"
            ) from None
        except OSError as error:  # The archive's directory points outside of the file.
            raise zipfile.BadZipFile(error) from None

    paths = [path for path in archive.namelist() if not path.endswith("/")]
    return _without_clutter({path: partial(open_member, path) for path in paths})


def explain_unknown(members: Members) -> str:
    """Return what an archive is and what to do, if it holds neither recordings nor arrays."""
    if "xl/workbook.xml" in members or "content.xml" in members:
        return "it is an Excel or OpenDocument workbook: save the sheet as CSV"
    if any(path.endswith("/data.pkl") for path in members):
        return "it is a PyTorch file, which is never unpickled: save the tensor with numpy.save"
    first_paths = ", ".join(list(members)[:_MAX_PATHS_LISTED])
    return f"it is an archive of other files, such as {first_paths}: unpack it first"


def _without_clutter(members: Members) -> Members:
    """Return `members` by their plain paths, and without the `._NAME` files that macOS adds."""
    return {
        posixpath.normpath(path): open_member
        for path, open_member in members.items()
        if not posixpath.basename(path).startswith("._")
    }
