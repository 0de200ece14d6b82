"""Where other tools put a frame's bits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.errors import InputError, option
from ..common.frames import Bits
from ..golden.codes.code import PacCode


def bit_reversed(frames: np.ndarray) -> np.ndarray:
    """The last axis in bit-reversed order. Doing it twice changes nothing."""
    order = np.zeros(1, int)
    while len(order) < frames.shape[-1]:
        order = np.concatenate([2 * order, 2 * order + 1])
    return frames[..., order]


def check_reversible(code: PacCode) -> None:
    if code.rate_matching:
        raise InputError(
            f"{option('bit_reversed')} needs an N that is a power of two, not {code.n}"
        )


def _inverse(matrix: Bits) -> Bits | None:
    """Over GF(2), by Gauss-Jordan elimination on packed rows."""
    size = len(matrix)
    rows = np.packbits(np.hstack([matrix, np.eye(size, dtype=np.uint8)]), axis=1)
    for column in range(size):
        ones = np.flatnonzero(rows[:, column // 8] << column % 8 & 0x80)
        if ones.max(initial=-1) < column:
            return None
        rows[ones[:-1]] ^= rows[ones[-1]]
        rows[[column, ones[-1]]] = rows[[ones[-1], column]]
    return np.unpackbits(rows, axis=1)[:, size : 2 * size]


@dataclass(frozen=True)
class DataOrder:
    """Between the data bits in a user's file and those that the code carries in v."""

    code: PacCode
    systematic: bool = False
    """The user's bits are those of the codeword, at the data indices."""
    bit_reversed_data: bool = False
    """They ascend in the bit-reversed order of their indices."""

    def __post_init__(self) -> None:
        if self.systematic and self._from_systematic is None:
            raise InputError(
                f"{self.code} has no {option('systematic')} form: with this polynomial, the "
                "codeword's bits at the data indices do not determine the data"
            )

    @cached_property
    def _from_systematic(self) -> Bits | None:
        code = self.code
        return _inverse(code.encode(np.eye(code.k, dtype=np.uint8))[:, self._in_word])

    @property
    def _in_word(self) -> np.ndarray:
        return np.array(self.code.data_indices) - self.code.transmitted.start

    @cached_property
    def _order(self) -> np.ndarray:
        places = bit_reversed(np.arange(self.code.mother_length))[self.code.data_mask == 1]
        return np.argsort(places) if self.bit_reversed_data else np.arange(self.code.k)

    def to_user(self, bits: Bits) -> Bits:
        if self.systematic:
            bits = self.code.encode(bits)[:, self._in_word]
        return np.ascontiguousarray(bits[:, self._order] if self.bit_reversed_data else bits)

    def from_user(self, bits: Bits) -> Bits:
        bits = bits[:, np.argsort(self._order)] if self.bit_reversed_data else bits
        if self.systematic and (inverse := self._from_systematic) is not None:
            bits = (bits.astype(np.float32) @ inverse % 2).astype(np.uint8)
        return bits
