"""Reads frames of bits that are packed eight to a byte."""

from typing import IO, Literal

import numpy as np

from ..common.errors import InputError, option
from ..common.integers import ceil_div
from .arrays import Pieces, read_to_end

BitOrder = Literal["big", "little"]


def read_padded_frames(file: IO[bytes], length: int, bit_order: BitOrder) -> Pieces:
    """Yield the bits of frames of `length` bits, each padded with zeros to whole bytes."""
    padded_length = 8 * ceil_div(length, 8)
    bits_read = 0
    for bits in _unpack(file, bit_order):
        positions_in_frame = np.arange(bits_read, bits_read + len(bits)) % padded_length
        is_padding = positions_in_frame >= length
        if bits[is_padding].any():
            raise InputError(
                f"a frame of {length} bits is not filled up to a byte with zeros. If the next "
                f"one follows at once, pass {option('frames_in', 'stream')}"
            )
        bits_read += len(bits)
        yield bits[~is_padding]


def read_stream(file: IO[bytes], length: int, bit_order: BitOrder, leading_bits: int) -> Pieces:
    """Yield the bits of frames of `length` bits, where only the file's last byte is padded.

    The first frame begins after `leading_bits`, which are yielded too.
    """
    bits_read = 0
    padding = np.zeros(0, np.uint8)  # These bits are held back, as they may be the file's last.
    for bits in _unpack(file, bit_order):
        if len(bits) == 0:  # a pause
            yield bits
            continue
        bits_read += len(bits)
        bits = np.concatenate([padding, bits])
        bits_after_frames = (bits_read - leading_bits) % length
        may_be_padded = 0 < bits_after_frames < 8 and not bits[-bits_after_frames:].any()
        end = len(bits) - bits_after_frames if may_be_padded else len(bits)
        padding = bits[end:]
        yield bits[:end]


def _unpack(file: IO[bytes], bit_order: BitOrder) -> Pieces:
    for piece in read_to_end(file, np.dtype(np.uint8), drop_partial=False):
        yield np.unpackbits(piece, bitorder=bit_order)
