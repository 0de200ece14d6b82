"""Reads frames from a file or a pipe, in batches of a bounded size."""

import sys
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common.errors import InputError, option, warn, whole_number
from ..common.storage import StrPath, as_path
from . import arrays, formats
from .arrays import Pieces
from .openers import OPENERS, open_sigmf
from .source import ReadOptions, Source

_MAX_PIECES_IN_BATCH = 8192  # A line of text is a piece, and each piece has an overhead in memory.


class FrameReader:
    """Reads one input. Iterating over the reader gives batches of the shape `[frames, length]`.

    Args:
        path: the file, or "-" for standard input.
        length: the number of values in a frame. `None` gives all values as a single frame.
        options: the other fields of `ReadOptions`.

    Attributes:
        source: the options, and what reading has shown about the input so far.
    """

    def __init__(self, path: str, length: int | None, **options: Any) -> None:
        self.source = Source(path, ReadOptions(length, **options))

    @property
    def format(self) -> str | None:
        """Return the input's format, which is known once the first batch has been read."""
        return self.source.format

    @property
    def frames(self) -> int | None:
        """Return the number of frames in the whole input, or `None` if that is not known."""
        return self.source.frames

    def __iter__(self) -> Iterator[np.ndarray]:
        source = self.source
        try:
            with source.stack:
                yield from _batches(source, _open(source))
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            message = f"{source.name} is damaged, or not in {source.format} format"
            raise InputError(message) from error


def read_frames(
    path: StrPath,
    length: int,
    *,
    format: str | None = None,
    array: str | None = None,
    frames_in: str | None = None,
    skip_rows: int | None = None,
    skip_columns: int = 0,
    decimal: str | None = None,
    word_bits: int | None = None,
    holds_bits: bool = False,
    skip_samples: int = 0,
    drop_partial: bool = False,
) -> np.ndarray:
    """Return all frames of a file, in the shape `[frames, length]`. docs/formats.md lists formats.

    Args:
        path: the file.
        length: the number of values in one frame.
        format: the file's format. By default it is recognized by the file's name and content.
        array: the name of the array to read, in a file that holds several.
        frames_in: "rows", "columns" or "stream", for a matrix whose layout is ambiguous.
        skip_rows: the number of heading lines in a text file. By default they are recognized.
        skip_columns: the number of labels at the start of each line of a text file.
        decimal: "point" or "comma", for a text file that can be read with either decimal mark.
        word_bits: the width in bits of one LLR in a hex or binary word.
        holds_bits: whether the values are bits, which some formats store differently from LLRs.
        skip_samples: the number of values before the first frame. A complex sample is one value.
        drop_partial: whether to leave out an incomplete last frame, which is otherwise an error.
    """
    length = whole_number("length", length, 1, 1 << 20)
    reader = FrameReader(
        str(as_path(path)),
        length,
        format=format,
        array=array,
        frames_in=frames_in,
        skip_rows=skip_rows,
        skip_columns=skip_columns,
        decimal=decimal,
        word_bits=word_bits,
        holds_bits=holds_bits,
        skip_samples=skip_samples,
        drop_partial=drop_partial,
    )
    return np.concatenate(list(reader))


def _open(source: Source) -> Pieces:
    """Open the input, record its format in `source`, and return its values in frame order."""
    source.format = source.options.format or formats.by_name(source.path)
    if source.format == "sigmf":
        _check_options_apply(source)
        return open_sigmf(source)
    file: Any
    if source.path == "-":
        file = sys.stdin.buffer
    else:
        file = source.stack.enter_context(open(source.path, "rb"))  # noqa: SIM115
    head = file.peek(formats.HEAD_BYTES)[: formats.HEAD_BYTES]
    source.format = _detect_format(source, head)
    _check_options_apply(source)
    return OPENERS[source.format](source, file)


def _detect_format(source: Source, head: bytes) -> str:
    """Return the input's format, given its first bytes and the format that `source` names.

    A magic number overrules both the file's ending and the user's option.
    """
    format_by_magic = formats.by_magic(head)
    if format_by_magic:
        return format_by_magic
    named = source.format
    is_guessed_text = source.format_is_guessed and named in (None, *formats.TABLES)
    if (named == "mat" or is_guessed_text) and formats.looks_like_octave_text(head):
        return "octave"
    if named == "mat" and b"\0" not in head and formats.looks_like_text(head):
        return "txt"  # MATLAB's `save -ascii` writes a plain table.
    if named is not None:
        return named
    if head and not formats.looks_like_text(head):
        if source.options.holds_bits:
            usual = "i8 (a bit a byte) or packed"
        else:
            usual = "f32, cf32, i8, u8 or i16"
        raise InputError(f"its format does not show: pass {option('format')}, such as {usual}")
    return "txt"


def _check_options_apply(source: Source) -> None:
    """Refuse, or warn of, an option that means nothing for the input's format."""
    options = source.options
    if options.array is not None and source.format not in ("npz", "mat", "octave"):
        raise InputError(f"{option('array')} is for .npz and .mat files")
    if source.format in formats.TABLES:
        return
    if options.skip_rows is not None:
        raise InputError(f"{option('skip_rows')} is for tables in text, not {source.format}")
    if options.decimal is not None:
        raise InputError(f"{option('decimal')} is for tables in text, not {source.format}")
    if options.skip_columns:
        warn(f"{option('skip_columns')} is for tables in text, and does nothing here")


def _batches(source: Source, pieces: Pieces) -> Iterator[np.ndarray]:
    """Regroup `pieces` into batches of whole frames, each of the shape `[frames, length]`."""
    length = source.options.length
    if length is None:
        yield np.concatenate([[], *(piece.ravel() for piece in pieces)]).reshape(1, -1)
        return
    frames_read = 0
    for values in _join_at_frame_ends(_skip(pieces, source.options.skip_samples), length):
        if len(values) >= length:
            frames_read += len(values) // length
            yield values.reshape(-1, length)
        elif frames_read == 0:
            raise InputError(_explain_only_partial_frame(source, len(values)))
        elif not source.options.drop_partial:
            raise InputError(_explain_partial_frame(source, frames_read, len(values)))
    if frames_read == 0:
        raise InputError("there are no frames in it")


def _explain_only_partial_frame(source: Source, values: int) -> str:
    """Return the message for an input that has only `values` values, too few for one frame."""
    message = f"frame 0 (from 0), the last, has only {values} of {source.options.length} values"
    if source.options.skip_samples:
        message += f" after {option('skip_samples', source.options.skip_samples)}"
    message += ". The file is cut short, or was made for another code"
    return _with_hint(source, message)


def _explain_partial_frame(source: Source, frame: int, values: int) -> str:
    """Return the message for an input whose last `frame` has only `values` values."""
    options = source.options
    message = (
        f"frame {frame} (from 0), the last, has only {values} of {options.length} values. "
        f"If the recording is cut short, pass {option('drop_partial')}. If it begins before its "
        f"first frame, pass {option('skip_samples')} too: with {options.skip_samples + values}, "
        "it ends on a whole frame. Or it was made for another code"
    )
    return _with_hint(source, message)


def _with_hint(source: Source, message: str) -> str:
    return f"{message}. {source.partial_frame_hint}" if source.partial_frame_hint else message


def _skip(pieces: Pieces, count: int) -> Pieces:
    """Yield the values of `pieces` but for the first `count`."""
    skipped = 0
    for piece in pieces:
        if skipped + piece.size > count:
            yield piece.ravel()[count - skipped :]
            yield from pieces
            return
        skipped += piece.size
    if skipped > 0:
        raise InputError(f"it has {skipped} values, so {option('skip_samples', count)} leaves none")


def _join_at_frame_ends(pieces: Pieces, length: int) -> Iterator[np.ndarray]:
    """Yield vectors that hold whole frames of `length` values, and last any partial frame."""
    held: list[np.ndarray] = []
    held_values = 0

    def take_whole_frames() -> np.ndarray:
        nonlocal held, held_values
        values = np.concatenate(held)
        end_of_frames = held_values - held_values % length
        held = [values[end_of_frames:]]
        held_values -= end_of_frames
        return values[:end_of_frames]

    for piece in pieces:
        held.append(piece.ravel())
        held_values += piece.size
        is_full = held_values >= arrays.PIECE_VALUES or len(held) > _MAX_PIECES_IN_BATCH
        if is_full and held_values >= length:
            yield take_whole_frames()
    if held_values >= length:
        yield take_whole_frames()
    if held_values > 0:
        yield np.concatenate(held)
