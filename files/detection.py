"""Opens an input, finds out its format, and calls that format's opener."""

import codecs
import os
import re
import sys
from functools import partial
from typing import Any

from ..common.errors import InputError, option, warn
from . import containers, formats, gnuradio
from .arrays import Pieces
from .openers import OPENERS, open_sigmf_pair
from .pipe import Pipe, is_pipe
from .source import Source

_FORMATS_WITH_NAMES = ("npz", "mat", "octave", "hdf5", "sigmf", "wav", "zip", "tar")
# The formats that a user may truly name for a file with each magic number, beside its own name.
_AGREES_WITH_MAGIC = {
    "zip": ("npz", "sigmf"),
    "tar": ("sigmf",),
    "hdf5": ("mat",),
    "gnuradio": tuple(formats.RAW),
}
_MAGIC_BYTES = 16  # Every magic number but that of tar lies within this many bytes.
_LINE_OF_DATA = re.compile(rb"(?:^|[\r\n])[^#%\r\n]*\d")


def open_input(source: Source) -> Pieces:
    """Open the input, record its format in `source`, and return its values in frame order."""
    source.format = source.options.format or formats.by_name(source.path)
    path = source.path
    if source.format == "sigmf" and not _is_one_file(path):
        has_pair = os.path.isfile(formats.sigmf_pair(path).metadata)
        if has_pair or not os.path.isfile(f"{path}.sigmf"):
            _check_options_apply(source)
            return open_sigmf_pair(source)
        path += ".sigmf"  # The user has given only the archive's stem.

    file = _open_file(source, path)
    if is_pipe(file):
        file = source.pipe = Pipe(file, source.name)
        file.wait_for_head(formats.HEAD_BYTES, partial(_shows_format, source.format))
    compression = formats.by_magic(_head(file))
    if compression in formats.COMPRESSIONS:
        file = containers.decompress(source.stack, file, compression)
        source.format = source.format or formats.by_name(formats.without_compression(path))
    source.format = _detect_format(source, _head(file))
    _check_options_apply(source)
    return OPENERS[source.format](source, file)


def _open_file(source: Source, path: str) -> Any:
    if path == "-":
        return sys.stdin.buffer
    return source.stack.enter_context(open(path, "rb"))


def _shows_format(named: str | None, head: bytes) -> bool:
    """Return whether the short `head` of a pipe is enough to go on with the format `named`."""
    if named in formats.RAW or named in formats.PACKED:  # One byte may be a whole frame.
        return True
    is_named_text = named in (*formats.TABLES, "hex", "bin")
    fewest_bytes = len(codecs.BOM_UTF32) if is_named_text else _MAGIC_BYTES
    if len(head) < fewest_bytes and b"\n" not in head and b"\r" not in head:
        return False
    if named not in (None, "mat") or formats.by_magic(head) or formats.has_controls(head):
        return True
    if b"\0\0" in head and not head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return True  # It is no text, and the user must name its format.
    # The text so far may be only a title, or the comments with which Octave's format begins.
    return formats.looks_like_text(head) and bool(_LINE_OF_DATA.search(head))


def _is_one_file(path: str) -> bool:
    """Return whether the SigMF input at `path` is an archive, and not a pair of files."""
    if path == "-" or path.endswith(".sigmf"):
        return True
    if path.endswith(".sigmf-data") or os.path.isfile(formats.sigmf_pair(path).metadata):
        return False
    return os.path.isfile(path)


def _head(file: Any) -> bytes:
    """Return the first bytes of `file`, which stay unread."""
    return file.peek(formats.HEAD_BYTES)[: formats.HEAD_BYTES]


def _detect_format(source: Source, head: bytes) -> str:
    """Return the input's format, given its first bytes and the format that `source` names.

    A magic number overrules both the file's ending and the user's option.
    """
    format_by_magic = formats.by_magic(head)
    if format_by_magic in formats.COMPRESSIONS:
        raise InputError("it is compressed twice: unpack it first")
    if format_by_magic:
        _warn_if_overruled(source, format_by_magic)
        return format_by_magic
    explanation = formats.explain_foreign(head)
    if explanation:
        raise InputError(explanation)

    named = source.format
    is_guessed_text = source.format_is_guessed and named in (None, *formats.TABLES)
    if (named == "mat" or is_guessed_text) and formats.looks_like_octave_text(head):
        return "octave"
    if named == "mat" and b"\0" not in head and formats.looks_like_text(head):
        return "txt"  # MATLAB's `save -ascii` writes a plain table.
    if named == "wav":
        raise InputError(f"it has no WAV header. For bare samples, pass {option('format')}")
    if named == "sigmf":
        return "tar"  # An old kind of tar archive has no magic number.
    if named is not None:
        return named
    if gnuradio.detached_header(source.path):
        return "gnuradio"
    if head and not formats.looks_like_text(head):
        if source.options.holds_bits:
            usual = "i8 (a bit a byte) or packed"
        else:
            usual = "f32, cf32, i8, u8 or i16"
        raise InputError(f"its format does not show: pass {option('format')}, such as {usual}")
    return "txt"


def _warn_if_overruled(source: Source, format_by_magic: str) -> None:
    given = source.options.format
    if given not in (None, format_by_magic, *_AGREES_WITH_MAGIC.get(format_by_magic, ())):
        warn(
            f"{source.name} has a {format_by_magic} header, and is read as that says. "
            f"Leave out {option('format', given)}"
        )


def _check_options_apply(source: Source) -> None:
    """Refuse, or warn of, an option that means nothing for the input's format."""
    options = source.options
    if options.array is not None and source.format not in _FORMATS_WITH_NAMES:
        raise InputError(f"{option('array')} is for .npz, .mat, HDF5, SigMF and WAV files")
    if source.format in formats.TABLES:
        return
    if options.skip_rows is not None:
        raise InputError(f"{option('skip_rows')} is for tables in text, not {source.format}")
    if options.decimal is not None:
        raise InputError(f"{option('decimal')} is for tables in text, not {source.format}")
    if options.skip_columns:
        warn(f"{option('skip_columns')} is for tables in text, and does nothing here")
