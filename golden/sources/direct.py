"""Frames whose quantized LLRs are drawn straight from their distribution, with no real noise."""

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.jit import kernel
from ..channels.channel import Channel
from ..design import Design
from ..fixed import Quantized

_CELLS = 1 << 16
_UNSURE = -128  # a cell of the table in which one level ends and another begins


@kernel
def _encode(data: Bits, rows: Bits, codewords: Bits) -> None:
    """Packed bits. `rows[place, byte]` is what that byte of the data adds to a codeword."""
    for frame in range(len(data)):
        word = codewords[frame]
        for place in range(len(rows)):
            row = rows[place, data[frame, place]]
            for i in range(len(word)):
                word[i] ^= row[i]


@kernel
def _look_up(table: Quantized, draws: NDArray[np.uint16], levels: Quantized) -> None:
    for i in range(len(draws)):
        levels[i] = table[draws[i]]


@kernel
def _send(levels: Quantized, bits: Bits) -> None:
    for i in range(len(levels)):
        levels[i] = -levels[i] if bits[i] else levels[i]


class DirectFrames:
    """Sixteen random bits pick a level, and the few that cannot tell get 53 more."""

    def __init__(self, design: Design, channel: Channel) -> None:
        self._n, self._k, self._limit = design.code.n, design.payload_bits, design.channel_limit
        shares = channel.quantized_distribution(design.scale, self._limit)
        self._ends = np.cumsum(shares)[:-1] * _CELLS
        first = np.searchsorted(self._ends, np.arange(_CELLS), "right")
        last = np.searchsorted(self._ends, np.arange(_CELLS) + 1, "left")
        self._table = np.where(first == last, first - self._limit, _UNSURE).astype(np.int8)

        def packed(data: Bits) -> np.ndarray:
            words = np.pad(design.encode(data), ((0, 0), (0, -self._n % 64)))
            return np.packbits(words, axis=1).view(np.uint64)

        self._of_zeros = packed(np.zeros(self._k, np.uint8))  # with a CRC, that may not be 0
        units = packed(np.eye(self._k + -self._k % 8, self._k, dtype=np.uint8)) ^ self._of_zeros
        self._rows = np.zeros((len(units) // 8, 1, units.shape[1]), np.uint64)
        for bit in reversed(range(8)):
            self._rows = np.hstack([self._rows, self._rows ^ units[bit::8, None]])

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Bits, Quantized]:
        """The data and the LLRs of `count` frames."""

        def random(kind: str, size: int) -> np.ndarray:
            raw = rng.bit_generator.random_raw(-(-size * np.dtype(kind).itemsize // 8))
            return raw.astype("<u8", copy=False).view(kind)[:size]

        data = random("u1", count * len(self._rows)).reshape(count, -1)
        codewords = np.repeat(self._of_zeros, count, axis=0)
        _encode(data, self._rows, codewords)
        draws, levels = random("<u2", count * self._n), np.empty(count * self._n, np.int8)
        _look_up(self._table, draws, levels)
        unsure = np.flatnonzero(levels == _UNSURE)
        exact = draws[unsure] + rng.random(len(unsure))
        levels[unsure] = np.searchsorted(self._ends, exact, "right") - self._limit
        _send(levels, np.unpackbits(codewords.view(np.uint8), axis=1, count=self._n).ravel())
        return np.unpackbits(data, axis=1, count=self._k), levels.reshape(count, self._n)
