"""Converts between pacfano's order of a frame's bits and the conventions of other tools."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.errors import InputError, option
from ..common.frames import Bits
from ..golden.codes.code import PacCode


def bit_reversed(frames: np.ndarray) -> np.ndarray:
    """Return `frames` with the last axis in bit-reversed order. A second call undoes the first."""
    order = np.zeros(1, int)
    while len(order) < frames.shape[-1]:
        order = np.concatenate([2 * order, 2 * order + 1])
    return frames[..., order]


def check_reversible(code: PacCode) -> None:
    """Refuse a code whose length is no power of two, as it has no bit-reversed order."""
    if not code.matcher.is_one_run:
        raise InputError(
            f"{option('bit_reversed')} does not go with {code}: it interleaves or repeats"
        )
    if code.rate_matching:
        raise InputError(
            f"{option('bit_reversed')} needs an N that is a power of two, not {code.n}"
        )


def _invert_over_gf2(matrix: Bits) -> Bits | None:
    """Return the inverse of a square binary matrix, or `None` if the matrix is singular.

    This is Gauss-Jordan elimination on `[matrix | identity]`, with eight columns in each byte.
    """
    size = len(matrix)
    rows = np.packbits(np.hstack([matrix, np.eye(size, dtype=np.uint8)]), axis=1)
    for column in range(size):
        byte, bit = divmod(column, 8)
        rows_with_one = np.flatnonzero(rows[:, byte] & (0x80 >> bit))
        pivot = rows_with_one.max(initial=-1)
        if pivot < column:  # Each row above `column` is the pivot of an earlier column.
            return None
        rows[rows_with_one[rows_with_one != pivot]] ^= rows[pivot]
        rows[[column, pivot]] = rows[[pivot, column]]
    return np.unpackbits(rows, axis=1)[:, size : 2 * size]


@dataclass(frozen=True)
class DataOrder:
    """Converts between the data bits in a user's file and the data bits that the code puts in v."""

    code: PacCode
    systematic: bool = False
    """Whether the user's bits are the codeword's bits at the data indices."""
    bit_reversed_data: bool = False
    """Whether the user's bits are sorted by their bit-reversed indices."""

    def __post_init__(self) -> None:
        if self.systematic and self._systematic_to_data is None:
            raise InputError(
                f"{self.code} has no {option('systematic')} form: with this polynomial, the "
                "codeword's bits at the data indices do not determine the data"
            )

    def to_user(self, bits: Bits) -> Bits:
        """Return the code's data `bits` as the user's file holds them. Both are `[frames, K]`."""
        if self.systematic:
            bits = self._systematic_bits(bits)
        if self.bit_reversed_data:
            bits = bits[:, self._bit_reversed_order]
        return np.ascontiguousarray(bits)

    def from_user(self, bits: Bits) -> Bits:
        """Return the code's data bits for the `bits` of a user's file. Both are `[frames, K]`."""
        if self.bit_reversed_data:
            bits = bits[:, np.argsort(self._bit_reversed_order)]
        if self.systematic:
            assert self._systematic_to_data is not None
            # NumPy multiplies matrices of floats much faster, and these small sums are exact.
            sums = bits.astype(np.float32) @ self._systematic_to_data
            bits = (sums % 2).astype(np.uint8)
        return bits

    def _systematic_bits(self, data: Bits) -> Bits:
        """Encode `data`, and return the codewords' bits at the data indices."""
        positions = np.array(self.code.data_indices) - self.code.transmitted.start
        return self.code.encode(data)[:, positions]

    @cached_property
    def _systematic_to_data(self) -> Bits | None:
        """Return the `[K, K]` matrix that undoes `_systematic_bits`, if there is such a matrix."""
        return _invert_over_gf2(self._systematic_bits(np.eye(self.code.k, dtype=np.uint8)))

    @cached_property
    def _bit_reversed_order(self) -> np.ndarray:
        """Return the permutation that sorts the K data bits by their bit-reversed indices."""
        reversed_indices = bit_reversed(np.arange(self.code.mother_length))
        return np.argsort(reversed_indices[self.code.data_mask == 1])
