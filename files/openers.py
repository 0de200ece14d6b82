"""Connects each input format to its parser.

An *opener* takes a `Source` and its open file. The opener returns the file's values in the order of
the frames, and records in the `Source` what else the file shows, such as the number of frames.

A new format needs its name, endings and magic number in `formats.py`, and a line in `OPENERS`.
"""

import io
from collections.abc import Callable
from io import BufferedReader
from typing import TextIO

import numpy as np

from ..common.errors import InputError, option, warn
from ..common.storage import as_text
from . import arrays, formats, matlab, octave, packed, recordings, words
from .arrays import Pieces
from .layout import array_in_frame_order, check_line_widths, choose_array
from .source import Source
from .text.table import Table

Opener = Callable[[Source, BufferedReader], Pieces]


def open_sigmf(source: Source) -> Pieces:
    """Return the samples of a SigMF recording, which is opened by its path as it has two files."""
    recording = recordings.open_recording(source.stack, source.path, source.options.holds_bits)
    return array_in_frame_order(source, recording)


def _open_npy(source: Source, file: BufferedReader) -> Pieces:
    return array_in_frame_order(source, arrays.npy_array(source.stack, file))


def _open_npz(source: Source, file: BufferedReader) -> Pieces:
    named_arrays = arrays.npz_arrays(source.stack, file)
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_matlab(source: Source, file: BufferedReader) -> Pieces:
    named_arrays = matlab.find_arrays(source.stack, file, source.options.array)
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_octave(source: Source, file: BufferedReader) -> Pieces:
    named_arrays = octave.find_arrays(source.stack, _text_view(source, file))
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_raw(source: Source, file: BufferedReader) -> Pieces:
    assert source.format is not None
    options = source.options
    dtype = np.dtype(formats.RAW[source.format])
    is_complex = source.format in formats.RAW_COMPLEX
    if source.format_is_guessed and source.path.lower().endswith(".u8") and not options.holds_bits:
        warn(
            f"{source.name} is read as signed bytes. Settle it with {option('format', 'i8')}, "
            f"or {option('format', 'u8')} for soft symbols from 0 to 255"
        )
    value_type = arrays.sample_type(dtype, is_complex)
    if file.seekable():
        source.frames = options.frames_among(_bytes_left(file) // value_type.itemsize)
    pieces = arrays.read_to_end(file, value_type, options.drop_partial)
    if is_complex:
        return (arrays.as_samples(piece, is_complex=True) for piece in pieces)
    return pieces


def _open_packed(source: Source, file: BufferedReader) -> Pieces:
    assert source.format is not None
    if not source.options.holds_bits:
        raise InputError("packed bits are not LLRs")
    bit_order = formats.PACKED[source.format]
    length = source.options.length or 8
    if source.options.frames_in == "stream" or length % 8 == 0:
        return packed.read_stream(file, length, bit_order, source.options.skip_samples)
    return packed.read_padded_frames(file, length, bit_order)


def _open_words(source: Source, file: BufferedReader) -> Pieces:
    assert source.format is not None
    read = words.read_bits if source.options.holds_bits else words.read_llrs
    return read(_text_view(source, file), source.format, source.options)


def _open_table(source: Source, file: BufferedReader) -> Pieces:
    options = source.options
    table = Table(_text_view(source, file), options)
    if source.format_is_guessed and not options.holds_bits and options.length:
        words.refuse_if_binary(table.first_words(), "txt")
    if table.last_heading is not None:
        source.partial_frame_hint = (
            f"Line {table.last_heading} was taken for a heading: {option('skip_rows')} settles that"
        )
    if options.frames_in == "stream" or options.length is None:
        return (values for _, values in table)
    rows = check_line_widths(source, table)
    if options.frames_in != "columns":
        return rows
    # The first frame ends in the last line, so the whole table is copied to disk and transposed.
    copy = arrays.temporary_file(source.stack, (values.tobytes() for values in rows))
    matrix = arrays.contiguous_array(
        source.stack, lambda: copy, np.dtype(float), source.shape or (0, 0), fortran_order=False
    )
    return array_in_frame_order(source, matrix)


def _text_view(source: Source, file: BufferedReader) -> TextIO:
    """Return `file` as text. The view never closes the file, which may be standard input."""
    view = as_text(file)
    assert isinstance(view, io.TextIOWrapper)
    source.stack.callback(view.detach)
    return view


def _bytes_left(file: BufferedReader) -> int:
    position = file.tell()
    end = file.seek(0, io.SEEK_END)
    file.seek(position)
    return end - position


OPENERS: dict[str, Opener] = {
    "npy": _open_npy,
    "npz": _open_npz,
    "mat": _open_matlab,
    "octave": _open_octave,
    "hex": _open_words,
    "bin": _open_words,
    **dict.fromkeys(formats.TABLES, _open_table),
    **dict.fromkeys(formats.RAW, _open_raw),
    **dict.fromkeys(formats.PACKED, _open_packed),
}
"""The opener of each format that is a single file."""
