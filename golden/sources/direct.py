"""Draws quantized LLRs straight from their distribution, which is quicker than adding noise."""

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.integers import ceil_div
from ...common.jit import kernel
from ..channels import Channel
from ..design import Design
from ..fixed import Quantized

Words = NDArray[np.uint64]

_CELLS = 1 << 16
_AMBIGUOUS = -128  # marks a cell in which one level ends and another begins


class DirectFrames:
    """Draws random frames of one `design` on one `channel`, as quantized LLRs.

    A level is drawn by inverting its cumulative distribution. Sixteen random bits pick one of 2^16
    equally likely cells, and a table gives the cell's level. The few cells that hold more than one
    level take a random double as well, so the distribution is exact.
    """

    def __init__(self, design: Design, channel: Channel) -> None:
        self._n = design.code.frame_length
        self._k = design.payload_bits
        self._limit = design.channel_limit
        self._encoder = _TableEncoder(design)

        probabilities = channel.quantized_distribution(design.scale, self._limit)
        self._level_ends = np.cumsum(probabilities)[:-1] * _CELLS
        cells = np.arange(_CELLS)
        first_level = np.searchsorted(self._level_ends, cells, "right") - self._limit
        last_level = np.searchsorted(self._level_ends, cells + 1, "left") - self._limit
        cell_levels = np.where(first_level == last_level, first_level, _AMBIGUOUS)
        self._level_of_cell = cell_levels.astype(np.int8)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Bits, Quantized]:
        """Return the data `[count, payload bits]` and the LLRs `[count, N]` of `count` frames."""
        data_bytes = _random_integers(rng, "u1", count * ceil_div(self._k, 8)).reshape(count, -1)
        llrs = self._draw_levels(count * self._n, rng)
        _negate_where(self._encoder.encode(data_bytes).ravel(), llrs)
        return np.unpackbits(data_bytes, axis=1, count=self._k), llrs.reshape(count, self._n)

    def _draw_levels(self, count: int, rng: np.random.Generator) -> Quantized:
        """Return `count` quantized LLRs of a sent 0."""
        cells = _random_integers(rng, "<u2", count)
        levels = np.empty(count, np.int8)
        _look_up(self._level_of_cell, cells, levels)
        ambiguous = np.flatnonzero(levels == _AMBIGUOUS)
        points = cells[ambiguous] + rng.random(len(ambiguous))
        levels[ambiguous] = np.searchsorted(self._level_ends, points, "right") - self._limit
        return levels


class _TableEncoder:
    """Encodes a byte of data at a time, by XORing rows of a table of packed codewords."""

    def __init__(self, design: Design) -> None:
        self._n = design.code.frame_length
        k = design.payload_bits
        byte_count = ceil_div(k, 8)
        # With a CRC, the codeword of all-zero data need not be zero.
        self._zero_codeword = _pack(design.encode(np.zeros(k, np.uint8)))
        single_bits = np.eye(8 * byte_count, k, dtype=np.uint8)
        generator_rows = _pack(design.encode(single_bits)) ^ self._zero_codeword
        # The table is [data byte, its value, codeword word]. Each bit doubles the values that it
        # covers, starting with bit 7 of each byte, which is the least significant.
        self._table = np.zeros((byte_count, 1, generator_rows.shape[1]), np.uint64)
        for bit in reversed(range(8)):
            with_bit_set = self._table ^ generator_rows[bit::8, None]
            self._table = np.concatenate([self._table, with_bit_set], axis=1)

    def encode(self, data_bytes: NDArray[np.uint8]) -> Bits:
        """Return the codewords `[frames, N]` of packed data, `[frames, bytes]`."""
        codewords = np.repeat(self._zero_codeword, len(data_bytes), axis=0)
        _xor_table_rows(data_bytes, self._table, codewords)
        return np.unpackbits(codewords.view(np.uint8), axis=1, count=self._n)


def _pack(bits: Bits) -> Words:
    """Pack each row of `bits` into 64-bit words, padded with zeros."""
    length = bits.shape[1]
    padding = 64 * ceil_div(length, 64) - length
    return np.packbits(np.pad(bits, ((0, 0), (0, padding))), axis=1).view(np.uint64)


def _random_integers(rng: np.random.Generator, dtype: str, count: int) -> np.ndarray:
    """Return `count` uniform unsigned integers, cut from the generator's raw 64-bit output."""
    words = rng.bit_generator.random_raw(ceil_div(count * np.dtype(dtype).itemsize, 8))
    return words.astype("<u8", copy=False).view(dtype)[:count]


@kernel
def _xor_table_rows(data_bytes: NDArray[np.uint8], table: Words, codewords: Words) -> None:
    for frame in range(len(data_bytes)):
        codeword = codewords[frame]
        for place in range(len(table)):
            row = table[place, data_bytes[frame, place]]
            for i in range(len(codeword)):
                codeword[i] ^= row[i]


@kernel
def _look_up(level_of_cell: Quantized, cells: NDArray[np.uint16], levels: Quantized) -> None:
    for i in range(len(cells)):
        levels[i] = level_of_cell[cells[i]]


@kernel
def _negate_where(bits: Bits, llrs: Quantized) -> None:
    for i in range(len(llrs)):
        llrs[i] = -llrs[i] if bits[i] else llrs[i]
