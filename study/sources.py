"""Where an experiment's frames come from. Frame number i follows from the seed and the point."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..common.frames import Bits, Reals
from ..golden import Channel, Crc, Design, random_frames
from ..golden.sources.chip import MAX_TEST_FRAMES, Words, alias_table, chip_frames, seeds_at
from .tally import Tally

if TYPE_CHECKING:
    from ..boards import BoardDecoder

_BLOCK_LLRS = 1 << 17  # frames are drawn in blocks that stay in the processor's cache


def block_frames(n: int) -> int:
    return _BLOCK_LLRS // n


def block_generator(seed: int, point: float, block: int) -> np.random.Generator:
    point_bits = struct.unpack("<II", struct.pack("<d", point + 0.0))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*point_bits, block)))


@dataclass(frozen=True)
class Source:
    """The frames of one point, drawn on the host."""

    design: Design
    crc: Crc | None
    channel: Channel
    seed: int
    point: float

    def frames(self, start: int, stop: int) -> Iterator[tuple[Bits, Reals]]:
        size = block_frames(self.design.code.n)
        for block in range(start // size, -(-stop // size)):
            rng = block_generator(self.seed, self.point, block)
            data, llrs = random_frames(self.design.code, self.channel, size, rng, self.crc)
            part = slice(max(start - block * size, 0), stop - block * size)
            yield data[part], llrs[part]


class ChipSource(Source):
    """The frames that a board's tester draws."""

    def frames(self, start: int, stop: int) -> Iterator[tuple[Bits, Reals]]:
        for count, setup in self._runs(start, stop, block_frames(self.design.code.n)):
            data, quantized = chip_frames(self.design, *setup, count)
            yield data, quantized / self.design.scale

    def test(self, board: "BoardDecoder", start: int, stop: int) -> Tally:
        tally = Tally()
        for count, setup in self._runs(start, stop, MAX_TEST_FRAMES):
            tally += Tally.from_counters(board.run_test(*setup, count), count, self.design.code.k)
        return tally

    def _runs(
        self, start: int, stop: int, longest: int
    ) -> Iterator[tuple[int, tuple[np.ndarray, Words]]]:
        """The length, the table and the seeds of each run of the tester that these frames take."""
        table = alias_table(self.design, self.channel)
        while start < stop:
            block, offset = divmod(start, MAX_TEST_FRAMES)
            count = min(stop - start, MAX_TEST_FRAMES - offset, longest)
            rng = block_generator(self.seed, self.point, block)
            yield count, (table, seeds_at(self.design, rng, offset))
            start += count
