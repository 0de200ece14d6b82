"""Reads frames of bits that are packed eight to a byte."""

from typing import IO, Literal

import numpy as np

from ..common.errors import InputError, option
from ..common.integers import ceil_div
from .arrays import Pieces, read_numbers

BitOrder = Literal["big", "little"]


def read_padded_frames(file: IO[bytes], length: int, bit_order: BitOrder) -> Pieces:
    """Yield the bits of frames of `length` bits, each padded with zeros to whole bytes."""
    frame_type = np.dtype((np.uint8, (ceil_div(length, 8),)))
    for piece in read_numbers(file, frame_type):
        frames = np.unpackbits(piece, axis=1, bitorder=bit_order)
        if frames[:, length:].any():
            raise InputError(
                f"a frame of {length} bits is not filled up to a byte with zeros. If the next "
                f"one follows at once, pass {option('frames_in', 'stream')}"
            )
        yield frames[:, :length].ravel()


def read_stream(file: IO[bytes], length: int, bit_order: BitOrder) -> Pieces:
    """Yield the bits of frames of `length` bits, where only the file's last byte is padded."""
    leftover = np.zeros(0, np.uint8)
    for piece in read_numbers(file, np.dtype(np.uint8)):
        bits = np.concatenate([leftover, np.unpackbits(piece, bitorder=bit_order)])
        end_of_frames = len(bits) - len(bits) % length
        yield bits[:end_of_frames]
        leftover = bits[end_of_frames:]
    is_padding = len(leftover) < 8 and not leftover.any()
    if not is_padding:
        yield leftover
