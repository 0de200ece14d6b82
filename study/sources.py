"""Where an experiment's frames come from. Frame number i follows from the seed and the point."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import InputError
from ..common.frames import CERTAIN, Bits, Reals
from ..golden import Channel, Crc, Design, random_frames
from ..golden.fixed import Quantized, quantize
from ..golden.gain import NOMINAL
from ..golden.sources.chip import MAX_TEST_FRAMES, Words, alias_table, chip_frames, seeds_at
from ..golden.sources.direct import DirectFrames
from .tally import Tally

if TYPE_CHECKING:
    from ..boards import BoardDecoder

_BLOCK_LLRS = 1 << 17  # frames are drawn in blocks that stay in the processor's cache
DIRECT_BLOCKS = 8  # bytes take an eighth of the room


def block_frames(n: int) -> int:
    return _BLOCK_LLRS // n


def block_generator(seed: int, point: float, block: int, *use: int) -> np.random.Generator:
    point_bits = struct.unpack("<II", struct.pack("<d", point + 0.0))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*point_bits, block, *use)))


@dataclass(frozen=True)
class Source:
    """The frames of one point, drawn on the host. Gains and empty slots change no noise."""

    design: Design
    crc: Crc | None
    channel: Channel
    seed: int
    point: float
    gain: tuple[float, float] | None = None
    noise_share: float = 0
    as_bytes: bool = False
    """With a `gain`, whether the frames are raw soft values for automatic gain."""

    def frames(self, start: int, stop: int) -> Iterator[tuple[Bits, Reals, np.ndarray]]:
        """The data, the LLRs, and which of the frames hold only noise."""
        size = block_frames(self.design.code.n)
        for block in range(start // size, -(-stop // size)):
            rng = block_generator(self.seed, self.point, block)
            data, llrs = random_frames(self.design.code, self.channel, size, rng, self.crc)
            empty = np.zeros(size, bool)
            if self.noise_share:
                rng = block_generator(self.seed, self.point, block, 1)
                empty, llrs = rng.random(size) < self.noise_share, llrs.astype(float)
                idle = getattr(self.channel, "idle", None) or partial(Channel.idle, self.channel)
                llrs[empty] = idle((int(empty.sum()), llrs.shape[1]), rng)
            if self.gain:
                llrs = self._with_gain(llrs, block_generator(self.seed, self.point, block, 2))
            part = slice(max(start - block * size, 0), stop - block * size)
            yield data[part], llrs[part], empty[part]

    def _with_gain(self, llrs: Reals, rng: np.random.Generator) -> Reals:
        assert self.gain
        gains = np.exp(rng.uniform(np.log(self.gain[0]), np.log(self.gain[1]), (len(llrs), 1)))
        if not self.as_bytes:
            return llrs * gains
        llrs = llrs.clip(-CERTAIN, CERTAIN)
        return quantize(llrs * gains, NOMINAL / (abs(llrs).mean() or 1), 8).astype(float)


_direct_frames = lru_cache(maxsize=4)(DirectFrames)


class DirectSource(Source):
    """Quantized LLRs, straight from their distribution. They are other frames than `Source` has."""

    def levels(self, start: int, stop: int) -> Iterator[tuple[Bits, Quantized, np.ndarray]]:
        size = DIRECT_BLOCKS * block_frames(self.design.code.n)
        for block in range(start // size, -(-stop // size)):
            rng = block_generator(self.seed, self.point, block, 3)
            data, levels = _direct_frames(self.design, self.channel).draw(size, rng)
            part = slice(max(start - block * size, 0), stop - block * size)
            yield data[part], levels[part], np.zeros(size, bool)[part]

    def frames(self, start: int, stop: int) -> Iterator[tuple[Bits, Reals, np.ndarray]]:
        return ((x, y / self.design.scale, z) for x, y, z in self.levels(start, stop))


class ChipSource(Source):
    """The frames that a board's tester draws."""

    def frames(self, start: int, stop: int) -> Iterator[tuple[Bits, Reals, np.ndarray]]:
        for count, setup in self._runs(start, stop, block_frames(self.design.code.n)):
            data, quantized = chip_frames(self.design, *setup, count)
            scale = 1 if self.design.auto_gain else self.design.scale
            yield data, quantized / scale, np.zeros(count, bool)

    def test(self, board: "BoardDecoder", start: int, stop: int) -> Tally:
        from ..boards.host.driver import run_tests

        if self.design not in board.design.designs:
            raise InputError(f"the board holds no design {self.design.id}")
        runs = [(count, *setup) for count, setup in self._runs(start, stop, MAX_TEST_FRAMES)]
        tally, code = Tally(), board.design.designs.index(self.design)
        for (count, *_), counters in zip(runs, run_tests(board, runs, code), strict=True):
            tally += Tally.from_counters(counters, count, self.design.payload_bits)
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
