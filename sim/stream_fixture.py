"""Sends streams to a decoder with a sync word from cocotb, and checks its results and its moves.

This module is imported inside the simulator, whose working folder holds the job.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge

from ..golden.fixed import Quantized
from ..golden.link.timing import payload_bytes
from ..golden.model import ModelDecoder
from ..golden.sources.stimulus import Stimulus
from ..hdl.beats import status_words
from ..hdl.export.stream_vectors import CandidateFinder, overhead_clocks
from .bench import bursts
from .fixture import CLOCK_PERIOD_NS, JOB
from .hierarchy import read_unsigned
from .job import FRAMES_CHECKED, add_counts
from .stream_checks import stream_hits
from .tracer import Tracer

_WORD_LEVEL = 20


class _Beat(NamedTuple):
    """Holds the ports of one output beat."""

    tid: int
    tuser: int
    tdata: int
    tlast: int


class StreamFixture:
    """Sends one test's streams, each of which begins with a reset.

    Attributes:
        design: the design under test.
        stimulus: the source of its frames.
        tracer: the checker of the search's moves, with the coverage counts.
    """

    def __init__(self, dut: Any) -> None:
        Clock(dut.aclk, CLOCK_PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        self.design = JOB.design.designs[0]
        self.stimulus = Stimulus(self.design, JOB.seed)
        self.tracer = Tracer(dut, self.design, JOB.verilog)
        self._dut = dut
        self._edge = RisingEdge(dut.aclk)
        self._due: deque[_Beat] = deque()
        self._checked = 0
        self._is_within_result = False
        self._was_held = False

    def stream_of(self, codewords: Iterable[np.ndarray]) -> Quantized:
        """Return the `codewords` back to back, each behind a clean sync word, with either sign."""
        assert self.design.sync_word
        word = _WORD_LEVEL * self.design.sync_word.signs
        frames = [np.append(word, each) * self.stimulus.rng.choice((1, -1)) for each in codewords]
        return np.concatenate(frames).clip(-128, 127).astype(np.int8)

    async def send(
        self,
        values: Quantized,
        gaps: float = 0,
        stalls: Iterator[bool] | None = None,
        is_cut_short: bool = False,
    ) -> None:
        """Reset the decoder for one clock, send a stream, and check all that comes out.

        Args:
            values: the stream.
            gaps: the fraction of the clocks on which the input offers no value.
            stalls: tells for each clock whether the output stalls.
            is_cut_short: return with the last value, and leave the decoder with what it holds.
        """
        design, dut = self.design, self._dut
        stalls = stalls or repeat(False)
        is_gap = bursts(gaps, np.random.default_rng(JOB.seed))
        await self._reset()
        found = CandidateFinder(design).push(values)
        for codeword in found.codewords:
            self.tracer.expect(codeword, 0)
        self._due = deque(self._beats_of(values))
        needed = (found.result.cycles + overhead_clocks(design)).tolist()
        needed_after = dict(zip(found.start + design.frame_bits - 1, needed, strict=True))
        patience = sum(needed) + overhead_clocks(design)

        for index, value in enumerate(values.view(np.uint8).tolist()):
            while next(is_gap):
                await self._idle(1, stalls)
            dut.s_axis_tvalid.value, dut.s_axis_tdata.value = 1, value
            waited = int(await self._clock(next(stalls)))
            while not read_unsigned(dut.s_axis_tready):
                self.tracer.hits["history full"] = 1
                waited += await self._clock(next(stalls))
                assert waited < patience, f"the core never took value {index}"
            if design.buffer:  # each search ends before the next frame does, and is not aborted
                await self._idle(needed_after.get(index, 0), stalls)
        if is_cut_short:
            return
        while self._due:
            await self._idle(1, stalls)
            patience -= 1
            assert patience, f"the core never gave {self._due[0]}"
        # Whatever must be withheld or must not exist would have come out by then.
        await self._idle(sum(needed[-2:]) + overhead_clocks(design), stalls)
        self.tracer.hits.update(stream_hits(design, values))

    def finish(self) -> None:
        """Record the test's coverage."""
        assert self._checked, "the test's streams gave no result"
        add_counts(Path(), {**self.tracer.hits, FRAMES_CHECKED: self._checked})

    def _beats_of(self, values: Quantized) -> Iterator[_Beat]:
        """Yield the output beats that the model gives for a stream."""
        received = ModelDecoder(self.design).decode_stream(values)
        payloads = np.packbits(received.bits, axis=1, bitorder="little")
        count = payload_bytes(self.design.payload_bits) if self.design.ports == "bytes" else 1
        statuses = status_words(received).tolist()
        for start, tuser, payload in zip(received.start.tolist(), statuses, payloads, strict=True):
            for number, part in enumerate(np.split(payload, count), 1):
                yield _Beat(start, tuser, int.from_bytes(part, "little"), int(number == count))

    async def _reset(self) -> None:
        """Reset for one clock, with a value on offer that must not be taken."""
        dut = self._dut
        dut.aresetn.value, dut.s_axis_tvalid.value, dut.m_axis_tready.value = 0, 1, 0
        self.tracer.reset()
        await self._edge
        self.tracer.reset()
        assert not read_unsigned(dut.s_axis_tready), "s_axis_tready is high during the reset"
        dut.aresetn.value, dut.s_axis_tvalid.value = 1, 0
        self._is_within_result = self._was_held = False

    async def _idle(self, clocks: int, stalls: Iterator[bool]) -> None:
        """Offer no value for so many `clocks`. Those on which a result is held up do not count."""
        if clocks:
            self._dut.s_axis_tvalid.value, self._dut.s_axis_tdata.value = 0, 0x5A
        while clocks:
            clocks -= await self._clock(next(stalls))

    async def _clock(self, is_stalled: bool) -> bool:
        """Run one clock, and check the output. Return False if a result was held up."""
        dut = self._dut
        dut.m_axis_tready.value = int(not is_stalled)
        await self._edge
        if not read_unsigned(dut.m_axis_tvalid):
            assert not self._was_held, "m_axis_tvalid fell before its beat was taken"
            return True
        ports = dut.m_axis_tid, dut.m_axis_tuser, dut.m_axis_tdata, dut.m_axis_tlast
        beat = _Beat(*map(read_unsigned, ports))
        wanted = self._due[0] if self._due else "nothing"
        assert beat == wanted, f"the core gave {beat}, and the model {wanted}"
        self._was_held = is_stalled
        if is_stalled:
            self.tracer.hits["stall within a result"] += self._is_within_result
            self._is_within_result = False  # so that one stall counts once
            return False
        self._due.popleft()
        self._is_within_result = not beat.tlast
        self._checked += beat.tlast
        return True
