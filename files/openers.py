"""Connects each input format to its parser.

An *opener* takes a `Source` and its open file. The opener returns the file's values in the order of
the frames, and records in the `Source` what else the file shows, such as the number of frames.

A new format needs its name, endings and magic number in `formats.py`, and a line in `OPENERS`.
"""

import io
from collections.abc import Callable, Iterator
from io import BufferedReader
from typing import TextIO

import numpy as np

from ..common.errors import InputError, option, warn
from ..common.storage import as_text
from . import (
    arrays,
    containers,
    formats,
    gnuradio,
    hdf5,
    matlab,
    octave,
    packed,
    recordings,
    wav,
    words,
)
from .arrays import Pieces
from .layout import array_in_frame_order, choose_array, choose_name
from .pipe import Pipe
from .source import Source
from .text.lines import Line, line_parts
from .text.live_lines import live_line_parts
from .text.opener import table_in_frame_order
from .text.table import Table

Opener = Callable[[Source, BufferedReader], Pieces]


def open_sigmf_pair(source: Source) -> Pieces:
    """Return the samples of a SigMF recording, which is opened by its path as it has two files."""
    return array_in_frame_order(source, recordings.open_pair(source))


def _open_npy(source: Source, file: BufferedReader) -> Pieces:
    return array_in_frame_order(source, arrays.npy_array(source.stack, file))


def _open_archive(source: Source, file: BufferedReader) -> Pieces:
    """Open a tar or zip archive, of either SigMF recordings or NumPy arrays."""
    if source.format == "tar":
        members = containers.tar_members(source.stack, file)
    else:
        members = containers.zip_members(source.stack, file)
    if any(path.endswith(".sigmf-meta") for path in members):
        source.format = "sigmf"
        return array_in_frame_order(source, recordings.open_archive(source, members))

    named_arrays = {}
    for path, open_member in members.items():
        is_npy = formats.by_magic(open_member().read(formats.HEAD_BYTES)) == "npy"
        if is_npy or path.endswith(".npy"):
            named_arrays[path.removesuffix(".npy")] = arrays.npy_array(source.stack, open_member())
    if members and not named_arrays:
        raise InputError(containers.explain_unknown(members))
    source.format = "npz"
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_matlab(source: Source, file: BufferedReader) -> Pieces:
    seekable_file = arrays.make_seekable(source.stack, file)
    if hdf5.is_matlab_7_3(seekable_file):
        _, named_arrays = hdf5.find_arrays(source.stack, seekable_file, has_matlab_header=True)
    else:
        named_arrays = matlab.find_arrays(seekable_file, source.options.array)
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_hdf5(source: Source, file: BufferedReader) -> Pieces:
    seekable_file = arrays.make_seekable(source.stack, file)
    writer, named_arrays = hdf5.find_arrays(source.stack, seekable_file, has_matlab_header=False)
    if writer != "other":
        source.format = "mat"  # Its user thinks of an array's layout as a MATLAB user does.
    return array_in_frame_order(source, choose_array(source, named_arrays))


def _open_wav(source: Source, file: BufferedReader) -> Pieces:
    channels = wav.find_channels(source, file)
    if "iq" in channels and source.options.array is None:
        name = "iq"  # A software radio records I on the left and Q on the right.
    else:
        name = choose_name(source, list(channels), "channels")
    if not file.seekable():  # The number of samples is not known.
        return channels[name].by_rows()
    return array_in_frame_order(source, channels[name])


def _open_gnuradio(source: Source, file: BufferedReader) -> Pieces:
    """Open a File Meta Sink's file, which then counts as the bare format of the same numbers."""
    if source.path.endswith(".hdr"):
        samples_path = source.path.removesuffix(".hdr")
        raise InputError(f"it holds GNU Radio's detached headers: pass the samples, {samples_path}")
    seekable_file = arrays.make_seekable(source.stack, file)
    inline_header = gnuradio.read_header(seekable_file)
    header = inline_header or gnuradio.detached_header(source.path)
    assert header is not None  # One of the two has shown the format.

    # The header has no unsigned types, and says only what the flowgraph's author has told it.
    number_type, is_complex = header.number_type, header.is_complex
    if source.options.format in formats.RAW:
        number_type = formats.RAW[source.options.format]
        is_complex = source.options.format in formats.RAW_COMPLEX
    for name, raw_type in (formats.RAW_COMPLEX if is_complex else formats.RAW_REAL).items():
        if raw_type == number_type:
            source.format = name

    sample = arrays.sample_type(np.dtype(number_type), is_complex)
    if inline_header:
        runs = gnuradio.locate_segments(source, seekable_file, sample.itemsize)
        source.frames = source.options.frames_among(sum(run.samples for run in runs))
        pieces = arrays.read_runs(seekable_file, runs, sample)
    else:
        seekable_file.seek(0)
        pieces = arrays.read_to_end(seekable_file, sample, source.options.drop_partial)
    return _as_complex(pieces) if is_complex else pieces


def _as_complex(pairs: Pieces) -> Pieces:
    for piece in pairs:
        yield arrays.as_samples(piece, is_complex=True)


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
    return _as_complex(pieces) if is_complex else pieces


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
    return read(_lines(source, file), source.format, source.options)


def _open_table(source: Source, file: BufferedReader) -> Pieces:
    options = source.options
    table = Table(_lines(source, file), options)
    if source.format_is_guessed and not options.holds_bits and options.length:
        words.refuse_if_binary(table.first_words(), "txt")
    return table_in_frame_order(source, table, is_pipe=not file.seekable())


def _lines(source: Source, file: BufferedReader) -> Iterator[Line]:
    text = _text_view(source, file)
    if isinstance(file, Pipe):
        is_table = source.format in formats.TABLES
        return live_line_parts(file, text.encoding, source.options, is_table)
    return line_parts(text)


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
    "npz": _open_archive,
    "zip": _open_archive,
    "tar": _open_archive,
    "hdf5": _open_hdf5,
    "wav": _open_wav,
    "gnuradio": _open_gnuradio,
    "mat": _open_matlab,
    "octave": _open_octave,
    "hex": _open_words,
    "bin": _open_words,
    **dict.fromkeys(formats.TABLES, _open_table),
    **dict.fromkeys(formats.RAW, _open_raw),
    **dict.fromkeys(formats.PACKED, _open_packed),
}
"""The opener of each format that is a single file."""
