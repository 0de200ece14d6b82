"""Reads frames from a file or a pipe, in batches of a bounded size."""

import csv
import tarfile
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common.errors import InputError, option, whole_number
from ..common.storage import StrPath, as_path
from . import arrays
from .arrays import Pieces
from .detection import open_input
from .pipe import Pipe, Stopped
from .source import ReadOptions, Source

_MAX_PIECES_IN_BATCH = 8192  # A line of text is a piece, and each piece has an overhead in memory.
# The libraries raise these for content that they cannot parse. NumPy tokenizes a .npy header.
_ERRORS_OF_DAMAGE = (
    ValueError,
    EOFError,
    csv.Error,
    tarfile.TarError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


class FrameReader:
    """Reads one input. Iterating over the reader gives batches of the shape `[frames, length]`.

    A file's batches have a fixed size. A pipe's batch also ends when the input is slow to come.

    Args:
        path: the file, or "-" for standard input.
        length: the number of values in a frame. `None` gives all values as a single frame.
            With the option `unframed`, it is the number of samples in a symbol.
        skip_samples: as in `ReadOptions`. With `None`, a recording's metadata may give it.
        options: the other fields of `ReadOptions`.

    Attributes:
        source: the options, and what reading has shown about the input so far.
    """

    def __init__(
        self, path: str, length: int | None, skip_samples: int | None = None, **options: Any
    ) -> None:
        if skip_samples is not None:
            options["skip_samples"] = skip_samples
        read_options = ReadOptions(length, **options)
        self.source = Source(path, read_options, skip_is_given=skip_samples is not None)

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
                yield from _batches(source, open_input(source))
        except Stopped:
            return
        except InputError as error:
            raise InputError(f"{source.name}: {error}") from None
        except _ERRORS_OF_DAMAGE as error:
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
    skip_samples: int | None = None,
    drop_partial: bool = False,
) -> np.ndarray:
    """Return all frames of a file, in the shape `[frames, length]`. docs/formats.md lists formats.

    Args:
        path: the file.
        length: the number of values in one frame.
        format: the file's format. By default it is recognized by the file's name and content.
        array: the name of the array, recording or channel to read, in a file that holds several.
        frames_in: "rows", "columns" or "stream", for a matrix whose layout is ambiguous.
        skip_rows: the number of heading lines in a text file. By default they are recognized.
        skip_columns: the number of labels at the start of each line of a text file.
        decimal: "point" or "comma", for a text file that can be read with either decimal mark.
        word_bits: the width in bits of one LLR in a hex or binary word.
        holds_bits: whether the values are bits, which some formats store differently from LLRs.
        skip_samples: the number of values before the first frame. A complex sample is one value.
            By default it is 0, or for SigMF the start of the first capture.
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


def _batches(source: Source, pieces: Pieces) -> Iterator[np.ndarray]:
    """Regroup `pieces` into batches of whole frames, each of the shape `[frames, length]`."""
    length = source.options.length
    pieces = _skip(pieces, source.options.skip_samples)
    if length is None:
        yield np.concatenate([[], *(piece.ravel() for piece in pieces)]).reshape(1, -1)
        return
    frames_read = 0
    for values in _join_at_frame_ends(pieces, length, source.pipe):
        if len(values) >= length:
            frames_read += len(values) // length
            yield values.reshape(-1, length)
        elif frames_read == 0:
            raise InputError(_explain_only_partial_frame(source, len(values)))
        elif not source.options.drop_partial:
            raise InputError(_explain_partial_frame(source, frames_read, len(values)))
    if frames_read == 0:
        contents = "values" if source.options.unframed else "frames"
        raise InputError(f"there are no {contents} in it")


def _explain_only_partial_frame(source: Source, values: int) -> str:
    """Return the message for an input that has only `values` values, too few for one frame."""
    if source.options.unframed:
        return f"it has only {values} of the {source.options.length} samples of one symbol"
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


def _join_at_frame_ends(pieces: Pieces, length: int, pipe: Pipe | None) -> Iterator[np.ndarray]:
    """Yield vectors that hold whole frames of `length` values, and last any partial frame."""
    held: list[np.ndarray] = []
    held_values = 0
    has_given_frames = False

    def take_whole_frames() -> np.ndarray:
        nonlocal held, held_values, has_given_frames
        has_given_frames = True
        values = np.concatenate(held)
        end_of_frames = held_values - held_values % length
        held = [values[end_of_frames:]]
        held_values -= end_of_frames
        return values[:end_of_frames]

    try:
        for piece in pieces:
            is_pause = pipe is not None and piece.size == 0
            if not is_pause:
                held.append(piece.ravel())
                held_values += piece.size
            is_full = held_values >= arrays.PIECE_VALUES or len(held) > _MAX_PIECES_IN_BATCH
            if (is_full or is_pause) and held_values >= length:
                yield take_whole_frames()
                if pipe:
                    pipe.begin_batch()
    except (InputError, Stopped):
        # A live stream cannot be read again, so it gives all frames that precede its fault.
        if pipe and has_given_frames and held_values >= length:
            yield take_whole_frames()
        raise
    if held_values >= length:
        yield take_whole_frames()
    if held_values > 0:
        yield np.concatenate(held)
