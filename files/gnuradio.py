"""Reads the files of GNU Radio's File Meta Sink.

The samples come in *segments*, and a new segment begins at each stream tag. Each has a header: a
serialized dictionary of a fixed size, and then a dictionary of extras, which is not needed here.
The headers stand before their segments, or are *detached* in a second file that ends in .hdr.
"""

import io
import os
import struct
from typing import IO, NamedTuple

import numpy as np

from ..common.errors import InputError, warn
from . import formats
from .arrays import Run, partial_value_error
from .source import Source

_FIXED_HEADER_BYTES = 149
# These are the values of `gr_file_types`. The size of `long` is that of 64-bit Linux.
_NUMBER_TYPES = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i8", 4: "<i8", 5: "<f4", 6: "<f8"}
# A serialized value is a tag byte, and for an integer then its big-endian bytes.
_TRUE_TAG = b"\x00"
_INTEGER_OF_TAG = {b"\x03": ">i", b"\x0b": ">Q", b"\x0d": ">q"}


class Header(NamedTuple):
    """Describes one segment."""

    number_type: str
    """NumPy's name for the type of one real sample, or of one I or Q."""
    is_complex: bool
    header_bytes: int
    """The size of the header with its extras."""
    segment_bytes: int
    """The size of the samples. The sink fills it in only when the segment ends."""


def read_header(file: IO[bytes]) -> Header | None:
    """Return the header at the file's position, or `None` if something else stands there."""
    header = file.read(_FIXED_HEADER_BYTES)
    if formats.by_magic(header) != "gnuradio":
        return None
    try:
        number_type = _NUMBER_TYPES[_integer(header, "type")]
        # The sink's `complex` is true by default, even where an item is too small for I and Q.
        has_room_for_pair = _integer(header, "size") >= 2 * np.dtype(number_type).itemsize
        is_complex = _value(header, "cplx").startswith(_TRUE_TAG) and has_room_for_pair
        header_bytes = _integer(header, "strt")
        segment_bytes = _integer(header, "bytes")
    except (KeyError, struct.error):
        raise InputError("its GNU Radio header is incomplete") from None
    if header_bytes < _FIXED_HEADER_BYTES or segment_bytes < 0:
        raise InputError("its GNU Radio header gives sizes that cannot be true")
    return Header(number_type, is_complex, header_bytes, segment_bytes)


def detached_header(path: str) -> Header | None:
    """Return the first detached header of the samples at `path`, if they have one."""
    if not os.path.isfile(f"{path}.hdr"):
        return None
    with open(f"{path}.hdr", "rb") as file:
        return read_header(file)


def locate_segments(source: Source, file: IO[bytes], sample_bytes: int) -> list[Run]:
    """Return where the samples lie in a file whose headers stand before their segments."""
    file_bytes = file.seek(0, io.SEEK_END)
    runs: list[Run] = []
    position = 0
    while position < file_bytes:
        header = _header_at(file, position)
        if header is None:
            raise InputError(f"byte {position} should begin a GNU Radio header, but does not")
        first_byte = min(position + header.header_bytes, file_bytes)
        present_bytes = file_bytes - first_byte
        size = header.segment_bytes
        if size == 0 and _header_at(file, first_byte) is None:
            size = present_bytes  # The flowgraph was stopped before it could fill in the size.
        if size > present_bytes:
            warn(
                f"{source.name} lacks the last {size - present_bytes} bytes that its "
                "GNU Radio header states"
            )
            size = present_bytes
        samples, stray_bytes = divmod(size, sample_bytes)
        runs.append(Run(first_byte, samples))
        position = first_byte + size
        may_drop_stray_bytes = source.options.drop_partial and position >= file_bytes
        if stray_bytes and not may_drop_stray_bytes:
            raise partial_value_error(sum(run.samples for run in runs), sample_bytes)
    return runs


def _header_at(file: IO[bytes], position: int) -> Header | None:
    file.seek(position)
    return read_header(file)


def _value(header: bytes, key: str) -> bytes:
    """Return the rest of `header`, from the value of `key` on."""
    symbol = b"\x02" + struct.pack(">H", len(key)) + key.encode()  # a tag, a length and the text
    _, _, rest = header.partition(symbol)
    return rest


def _integer(header: bytes, key: str) -> int:
    value = _value(header, key)
    (integer,) = struct.unpack_from(_INTEGER_OF_TAG[value[:1]], value, offset=1)
    return integer
