"""Holds the cocotb tests that `verify` runs on a design with a sync word.

The tests' names appear in the report and in `--test`, so they are released.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import cocotb
import numpy as np

from ..golden.link.timing import history_depth
from ..hdl.export.stream_vectors import affordable_stream, without_long_searches
from .bench import bursts
from .coverage import FrameCoverage, frames_for_tries, tries_paths
from .fixture import JOB
from .stream_fixture import StreamFixture

DESIGN = JOB.design.designs[0]

_CORNER_FRAMES = 8
_RESETS = 8


async def _send_codewords(fixture: StreamFixture, codewords: Iterable[np.ndarray]) -> None:
    """Send a stream of the `codewords` and of one typical frame, and end the test."""
    values = fixture.stream_of([*codewords, *fixture.stimulus.typical(1)])
    await fixture.send(without_long_searches(DESIGN, values))
    fixture.finish()


@cocotb.test()
async def noisy_frames(dut: Any) -> None:
    """Send frames near the design's operating point, back to back."""
    fixture = StreamFixture(dut)
    await _send_codewords(fixture, fixture.stimulus.typical(JOB.noisy_frames))


@cocotb.test()
async def deep_backtracking(dut: Any) -> None:
    """Send the longest searches from a pool of hard frames, and those that cover more bins."""
    fixture = StreamFixture(dut)
    longest_first = fixture.stimulus.backtracking(min(25_000 // DESIGN.code.n, 200))
    covering = FrameCoverage(DESIGN).covering_frames(longest_first)
    await _send_codewords(fixture, [*longest_first[:12], *covering])


@cocotb.test()
async def extreme_llrs(dut: Any) -> None:
    """Send codewords of zeros, of full scale, and of every value of a byte."""
    fixture = StreamFixture(dut)
    await _send_codewords(fixture, [*fixture.stimulus.extremes(), *fixture.stimulus.every_byte()])


@cocotb.test()
async def cycle_limit(dut: Any) -> None:
    """Send frames that end on both sides of a tight cycle limit."""
    fixture = StreamFixture(dut)
    _, near_tight_limit = fixture.stimulus.near_cycle_limit()
    await _send_codewords(fixture, near_tight_limit)


@cocotb.test()
@cocotb.parametrize((("gaps", "stalls"), [(0, 0), (0.3, 0.9), (0.6, 0.5)]))
async def false_starts(dut: Any, gaps: float, stalls: float) -> None:
    """Send noise, silence, overlapping frames and words at the threshold. Pause both streams."""
    fixture = StreamFixture(dut)
    values = affordable_stream(DESIGN, JOB.seed + int(10 * gaps), _CORNER_FRAMES)
    await fixture.send(values, gaps, bursts(stalls, fixture.stimulus.rng))
    fixture.finish()


@cocotb.test()
async def reset(dut: Any) -> None:
    """Reset in the middle of words, codewords and searches. Each stream begins anew."""
    fixture = StreamFixture(dut)
    values = without_long_searches(DESIGN, fixture.stream_of(fixture.stimulus.typical(3)))
    word_bits = DESIGN.frame_bits - DESIGN.code.n
    lengths = fixture.stimulus.rng.integers(1, len(values), _RESETS).tolist()
    for length in [word_bits, DESIGN.frame_bits, *lengths]:
        await fixture.send(values[:length], is_cut_short=True)
        fixture.tracer.hits["reset within a frame"] += 1
    # The word's first value is lost to the reset, and the rest of that word must start no frame.
    await fixture.send(values[:1], is_cut_short=True)
    await fixture.send(without_long_searches(DESIGN, values[1:]))
    fixture.finish()


if tries_paths(DESIGN):

    @cocotb.test()
    async def crc_tries(dut: Any) -> None:
        """Send frames in which the search checks one path after another against the CRC."""
        fixture = StreamFixture(dut)
        await _send_codewords(fixture, frames_for_tries(fixture.stimulus))


if not DESIGN.buffer:  # a buffer would abort searches, which the test `arrivals` predicts

    @cocotb.test()
    async def congestion(dut: Any) -> None:
        """Stall the output until the history is full, and then let the frames drain."""
        fixture = StreamFixture(dut)
        inside = 8 + 2 * DESIGN.cores + min(DESIGN.reorder_depth, 64)
        count = inside + history_depth(DESIGN.code.n) // DESIGN.frame_bits
        values = fixture.stream_of(fixture.stimulus.typical(count))

        def stalls() -> Iterator[bool]:
            for _ in range(2 * len(values)):
                yield True
            yield from bursts(0.5, fixture.stimulus.rng)

        await fixture.send(without_long_searches(DESIGN, values), stalls=stalls())
        fixture.finish()
