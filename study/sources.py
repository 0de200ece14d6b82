"""Draws the frames of an experiment. Frame number i follows from the seed and the point alone.

Frames are drawn in chunks of a fixed size. Each chunk has random generators of its own, so any
chunk can be drawn without the chunks before it.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.frames import CERTAIN, Bits, Reals
from ..common.integers import ceil_div
from ..golden import Channel, Crc, Design, random_frames
from ..golden.fixed import quantize
from ..golden.gain import NOMINAL
from ..golden.sources.chip import (
    MAX_TEST_FRAMES,
    Words,
    alias_table,
    chip_frames,
    group_frames,
    seeds_at,
)
from ..golden.sources.direct import DirectFrames
from .tally import Tally

if TYPE_CHECKING:
    from ..boards import BoardDecoder

_CHUNK_LLRS = 1 << 17  # a chunk of this many floats stays in the processor's cache
_BYTES_PER_FLOAT = 8
_SOFT_VALUE_BITS = 8  # the width of the input of automatic gain

# Each of these uses has a random stream of its own, so that it leaves a frame's noise unchanged.
_EMPTY_FRAMES_STREAM = 1
_GAIN_STREAM = 2
_DIRECT_STREAM = 3


def chunk_frames(n: int) -> int:
    """Return the number of frames in a chunk of floating-point LLRs, for `n` LLRs a frame."""
    return _CHUNK_LLRS // n


def chunk_generator(seed: int, point: float, chunk: int, *stream: int) -> np.random.Generator:
    """Return the random generator of a chunk: its main one, or that of another `stream`."""
    point_bytes = struct.pack("<d", point + 0.0)  # the sum turns -0.0 into 0.0
    point_words = struct.unpack("<II", point_bytes)
    spawn_key = (*point_words, chunk, *stream)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=spawn_key))


def chunks_covering(start: int, stop: int, size: int) -> Iterator[tuple[int, slice]]:
    """Yield each chunk that has frames from `start` up to `stop`: its number, and their rows."""
    for chunk in range(start // size, ceil_div(stop, size)):
        first_frame = chunk * size
        yield chunk, slice(max(start - first_frame, 0), stop - first_frame)


class Chunk(NamedTuple):
    """Consecutive frames, as they were sent and received."""

    data: Bits
    """The data bits, `[frames, k]`."""
    llrs: np.ndarray
    """The received LLRs, `[frames, n]`."""
    empty: np.ndarray
    """For each frame, whether it holds only noise."""


@dataclass(frozen=True)
class Source:
    """Draws the frames of one point on the host, by sending random codewords over the channel."""

    design: Design
    crc: Crc | None
    channel: Channel
    seed: int
    point: float
    gain: tuple[float, float] | None = None
    """The lowest and the highest factor by which a frame's LLRs are multiplied."""
    noise_share: float = 0
    """The fraction of the frames that hold only noise."""
    as_bytes: bool = False
    """Whether frames with a `gain` are rounded to bytes, as the input of automatic gain is."""

    @staticmethod
    def chunk_size(n: int) -> int:
        """Return the number of frames in a chunk, for `n` LLRs a frame."""
        return chunk_frames(n)

    def frames(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the frames from number `start` up to `stop`, with real LLRs."""
        size = self.chunk_size(self.design.code.frame_length)
        for chunk, rows in chunks_covering(start, stop, size):
            data, llrs, empty = self.chunk_before_gain(chunk)
            if self.gain:
                llrs = self._with_gains(llrs, self.gains(chunk))
            yield Chunk(data[rows], llrs[rows], empty[rows])

    def chunk_before_gain(self, chunk: int) -> Chunk:
        """Return all frames of the chunk with this number, as true LLRs."""
        code = self.design.code
        size = self.chunk_size(code.frame_length)
        data, llrs = random_frames(code, self.channel, size, self.generator(chunk), self.crc)
        empty = np.zeros(size, bool)
        if self.noise_share:
            rng = self.generator(chunk, _EMPTY_FRAMES_STREAM)
            empty = rng.random(size) < self.noise_share
            llrs = llrs.astype(float)
            llrs[empty] = self.idle((int(empty.sum()), code.frame_length), rng)
        if self.design.randomizer:  # the same frames as without it, on a symmetric channel
            llrs = self.design.randomizer.flip(llrs)
        return Chunk(data, llrs, empty)

    def generator(self, chunk: int, *stream: int) -> np.random.Generator:
        """Return the random generator of a chunk: its main one, or that of another `stream`."""
        return chunk_generator(self.seed, self.point, chunk, *stream)

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        """Return the LLRs of the channel while nothing is sent."""
        # A user's channel need not derive from `Channel`, and then gets the default `idle`.
        idle = getattr(self.channel, "idle", None) or partial(Channel.idle, self.channel)
        return idle(shape, rng)

    def gains(self, chunk: int) -> Reals:
        """Return the gain of each frame of a chunk, `[frames, 1]`, drawn uniformly in dB."""
        low, high = np.log(self.gain or (1, 1))
        shape = self.chunk_size(self.design.code.frame_length), 1
        return np.exp(self.generator(chunk, _GAIN_STREAM).uniform(low, high, shape))

    def _with_gains(self, llrs: Reals, gains: Reals) -> Reals:
        if not self.as_bytes:
            return llrs * gains
        llrs = llrs.clip(-CERTAIN, CERTAIN)
        mean_magnitude = abs(llrs).mean() or 1
        return quantize(llrs * gains, NOMINAL / mean_magnitude, _SOFT_VALUE_BITS).astype(float)


_cached_direct_frames = lru_cache(maxsize=4)(DirectFrames)


class DirectSource(Source):
    """Draws quantized LLRs straight from their distribution. The frames differ from `Source`'s."""

    @staticmethod
    def chunk_size(n: int) -> int:
        """Return the number of frames in a chunk, which is larger because an LLR is one byte."""
        return _BYTES_PER_FLOAT * chunk_frames(n)

    def quantized_frames(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the frames from number `start` up to `stop`, with the core's integer LLRs."""
        size = self.chunk_size(self.design.code.frame_length)
        empty = np.zeros(size, bool)
        for chunk, rows in chunks_covering(start, stop, size):
            rng = self.generator(chunk, _DIRECT_STREAM)
            data, quantized = _cached_direct_frames(self.design, self.channel).draw(size, rng)
            yield Chunk(data[rows], quantized[rows], empty[rows])

    def frames(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the frames from number `start` up to `stop`, scaled back to real LLRs."""
        for chunk in self.quantized_frames(start, stop):
            yield Chunk(chunk.data, chunk.llrs / self.design.scale, chunk.empty)


class _TesterRun(NamedTuple):
    """One request to a board's on-chip tester."""

    frames: int
    table: np.ndarray
    """The alias table, from which the tester draws quantized LLRs."""
    seeds: Words
    """The states of the tester's random generators at the first frame."""


class ChipSource(Source):
    """Reproduces the frames that a board's on-chip tester draws, or has the tester run them."""

    def frames(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the tester's frames from number `start` up to `stop`, scaled back to real LLRs."""
        scale = 1 if self.design.auto_gain else self.design.scale
        for run in self._tester_runs(start, stop, self.chunk_size(self.design.code.frame_length)):
            data, quantized = chip_frames(self.design, run.table, run.seeds, run.frames)
            yield Chunk(data, quantized / scale, np.zeros(run.frames, bool))

    def run_tester(
        self, board: "BoardDecoder", start: int, stop: int, frame_period: int | None
    ) -> Tally:
        """Have the `board` draw and decode the frames from `start` up to `stop`; tally them.

        Without a `frame_period`, in clocks, each frame waits for the decoder.
        """
        from ..boards.host.driver import run_tests  # slow to load

        if self.design not in board.design.designs:
            raise InputError(f"the board holds no design {self.design.id}")
        code_number = board.design.designs.index(self.design)
        runs = list(self._tester_runs(start, stop, MAX_TEST_FRAMES))
        tally = Tally()
        replies = run_tests(board, [*runs], code_number, frame_period)
        for run, counters in zip(runs, replies, strict=True):
            counts = Tally.from_counters(counters, run.frames, self.design.payload_bits)
            if frame_period:
                counts = replace(
                    counts,
                    cut=counters["cut"],
                    burst_frames=group_frames(self.design.buffer, on_chip=True),
                    errors_squared=counters["errors_squared"],
                    errors_by_buffer={self.design.buffer: counts.frame_errors},
                )
            tally += counts
        return tally

    def _tester_runs(self, start: int, stop: int, max_frames: int) -> Iterator[_TesterRun]:
        """Yield runs of up to `max_frames` frames that cover the frames from `start` to `stop`."""
        table = alias_table(self.design, self.channel)
        while start < stop:
            # The tester's generators are seeded anew after every MAX_TEST_FRAMES frames.
            chunk, offset = divmod(start, MAX_TEST_FRAMES)
            frames = min(stop - start, MAX_TEST_FRAMES - offset, max_frames)
            yield _TesterRun(frames, table, seeds_at(self.design, self.generator(chunk), offset))
            start += frames
