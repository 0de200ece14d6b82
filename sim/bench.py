"""Drives and checks the decoder's ports from cocotb, in our top level or in yours."""

from collections import deque
from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, First, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource
from numpy.typing import ArrayLike

from ..golden.code_set import AnyDesign, longest
from ..golden.link.timing import payload_bytes
from ..golden.timing import port_clocks
from .scoreboard import Beat, Scoreboard, is_whole, padded_to_beats

__all__ = ["Beat", "Driver", "Scoreboard", "is_whole"]

_TAG_MASK = 0xFFFF
_CODE_MASK = 0xF
_RNTI_MASK = 0xFFFF
# An odd step visits every tag, and a large one soon sets every bit.
_TAG_STEP = 0x9E37

# The fields of `tuser`, as the datasheet gives them. They are not taken from the RTL's own layout,
# so that a change to that layout fails the regression.
_GAVE_UP = 0x01
_MALFORMED = 0x02
_CRC_FAILED = 0x04
_CUT = 0x08
_NO_SUCH_CODE = 0x10
_RESERVED = 0xE0
_CYCLES_SHIFT = 8

# A stream pauses or runs for one of these numbers of clocks at a time.
_BURST_CLOCKS = (1, 1, 1, 2, 5, 40)


class _Queued(NamedTuple):
    """Holds a frame that is not yet with the bus driver, and the beat that it must give."""

    frame: AxiStreamFrame
    expected: Beat


class Driver:
    """Drives frames into a decoder and checks its results. The test itself runs the clock.

    Args:
        dut: cocotb's handle of the top level.
        design: the design of the decoder inside, which must have no sync word.
        clock: the clock; by default `dut.aclk`.
        resetn: the reset, active low; by default `dut.aresetn`.
        input_prefix: what comes before `_tdata` in the names of the input's signals.
        output_prefix: what comes before `_tdata` in the names of the output's signals.

    Attributes:
        scoreboard: the `Scoreboard` that checks the results.
        overruns: set this to let frames overrun the design's buffer. By default frames are held
            back, so that no search is aborted at its deadline.
        cuts: the number of results so far whose search was aborted at its deadline.
        interrupted_results: with byte ports, the number of results so far that stalled midway.
    """

    def __init__(
        self,
        dut: Any,
        design: AnyDesign,
        *,
        clock: Any = None,
        resetn: Any = None,
        input_prefix: str = "s_axis",
        output_prefix: str = "m_axis",
    ) -> None:
        self.scoreboard = Scoreboard(design)
        self.overruns = False
        self.cuts = 0
        self.interrupted_results = 0
        self._period = 0  # of the clock in simulator steps, once it has been measured
        self._clock = dut.aclk if clock is None else clock
        self._resetn = dut.aresetn if resetn is None else resetn
        input_bus = AxiStreamBus.from_prefix(dut, input_prefix)
        output_bus = AxiStreamBus.from_prefix(dut, output_prefix)
        self._source = AxiStreamSource(
            input_bus, self._clock, self._resetn, reset_active_level=False
        )
        self._sink = AxiStreamSink(output_bus, self._clock, self._resetn, reset_active_level=False)
        self._source.log.setLevel("ERROR")
        self._sink.log.setLevel("ERROR")
        self._paused_fraction = 0.0  # of the stream that pauses more
        self._last_tag = 0
        self._queued: deque[_Queued] = deque()
        # The beats of the frames that have been sent, from the oldest whose result is pending.
        self._in_flight: deque[Beat] = deque()

    async def reset(self, cycles: int = 2) -> None:
        """Hold the reset for `cycles` clocks, and forget the frames on their way."""
        self._resetn.value = 0
        await ClockCycles(self._clock, cycles)
        self._source.clear()
        self._sink.clear()
        self.scoreboard.pending.clear()
        self._queued.clear()
        self._in_flight.clear()
        self._resetn.value = 1

    def pause(self, *, gaps: float = 0, stalls: float = 0, seed: int = 0) -> None:
        """Make the streams pause in random bursts from now on.

        Args:
            gaps: the fraction of the clocks on which the input offers no beat.
            stalls: the fraction of the clocks on which the output takes no beat.
            seed: the seed of the bursts.
        """
        self._paused_fraction = max(gaps, stalls)
        _set_pauses(self._source, gaps, seed=[seed, 0])  # the two streams get unrelated bursts
        _set_pauses(self._sink, stalls, seed=[seed, 1])

    def send(
        self, llrs: ArrayLike, tag: int | None = None, code: int = 0, rnti: int | None = None
    ) -> Beat:
        """Queue a frame, and return the beat that it must give.

        Args:
            llrs: the frame's quantized LLRs.
            tag: the frame's `tid`; by default a new one.
            code: the frame's `tdest`, for a core of several codes.
            rnti: the frame's `tuser`, for a core with an RNTI; by default that of its design.
        """
        if tag is None:
            tag = (self._last_tag + _TAG_STEP) & _TAG_MASK
            self._last_tag = tag
        design = self.scoreboard.design
        expected = self.scoreboard.expect(llrs, tag, code, rnti)
        if rnti is None and code < len(design.designs):
            rnti = design.designs[code].rnti
        frame = _input_frame(design, llrs, tag, code, int(rnti or 0))
        self._queued.append(_Queued(frame, expected))
        self._feed()
        return expected

    async def finish(self) -> None:
        """Check every queued frame's result, and then check that nothing more comes out."""
        design = self.scoreboard.design
        pending = self.scoreboard.pending
        while pending:
            if self._sink.empty():
                await self._wait_for_result(self._timeout_clocks())
            assert not self._sink.empty(), f"the core never gave {pending[0]}"
            self._check_result()
        self.pause(gaps=0, stalls=0)
        # A spurious frame would have come through the decoder by then.
        await ClockCycles(self._clock, design.min_cycles + port_clocks(design) + 16)
        if not self._sink.empty():
            self._check_result()

    def _feed(self) -> None:
        """Hand queued frames to the bus driver, as far as the design's buffer has room."""
        while self._in_flight and not self._is_pending(self._in_flight[0]):
            self._in_flight.popleft()
        while self._queued and self._has_room():
            queued = self._queued.popleft()
            self._source.send_nowait(queued.frame)
            self._in_flight.append(queued.expected)

    def _is_pending(self, expected: Beat) -> bool:
        # Two frames may expect equal beats, so the comparison is by identity.
        return any(beat is expected for beat in self.scoreboard.pending)

    def _has_room(self) -> bool:
        buffer = self.scoreboard.design.buffer
        return self.overruns or not buffer or len(self._in_flight) < buffer

    def _timeout_clocks(self) -> int:
        """Return a generous bound on the clocks until the next result."""
        search = max(beat.cycles for beat in self.scoreboard.pending)
        loading = self._source.queue_occupancy_bytes
        slowdown = 1 / (1 - self._paused_fraction)
        pauses = int(max(_BURST_CLOCKS) * slowdown * (longest(self.scoreboard.design) + 100))
        return search + loading + pauses

    async def _wait_for_result(self, clocks: int) -> None:
        """Wait until a result comes out, or for about `clocks` clocks if none does."""
        # One timer costs far less than counting the clocks, so the period is measured first.
        await ClockCycles(self._clock, 1)
        before = get_sim_time("step")
        await ClockCycles(self._clock, 1)
        self._period = int(get_sim_time("step") - before)
        if self._sink.empty():
            await First(self._sink.active_event.wait(), Timer(self._period * clocks, "step"))

    def _check_result(self) -> None:
        frame = self._sink.recv_nowait()
        # The bus driver gives a list for a port that changed within the frame.
        sides = frame.tid, frame.tuser, frame.tdest
        assert not any(isinstance(side, list) for side in sides), "a port changed within a result"
        beat = _output_beat(frame)
        assert len(frame.tdata) == self._result_bytes(beat), "tlast is not on a result's last beat"
        if 0 < self._period * (len(frame.tdata) - 1) < frame.sim_time_end - frame.sim_time_start:
            self.interrupted_results += 1
        self.scoreboard.check(beat, may_be_cut=self.overruns)
        if beat.cut:
            self.cuts += 1
        self._feed()

    def _result_bytes(self, beat: Beat) -> int:
        design = self.scoreboard.design
        if design.ports != "bytes":
            return len(self._sink.bus.tdata) // 8
        if beat.code >= len(design.designs):
            return 1
        return payload_bytes(design.designs[beat.code].payload_bits)


def _input_frame(
    design: AnyDesign, llrs: ArrayLike, tag: int, code: int, rnti: int
) -> AxiStreamFrame:
    """Return a frame as the bus driver takes it, with `tid`, `tdest` and `tuser` for each byte."""
    saturated = np.clip(np.ravel(llrs), -128, 127)
    data = padded_to_beats(design, saturated).astype(np.int8).tobytes()
    first_bytes = design.llrs_per_beat
    later_bytes = len(data) - first_bytes
    # Only the first beat's tag, code and RNTI count, so later beats carry wrong ones on purpose.
    tags = [tag] * first_bytes + [tag ^ _TAG_MASK] * later_bytes
    codes = [code] * first_bytes + [code ^ _CODE_MASK] * later_bytes
    rntis = [rnti] * first_bytes + [rnti ^ _RNTI_MASK] * later_bytes
    return AxiStreamFrame(data, tid=tags, tdest=codes, tuser=rntis)


def _output_beat(frame: AxiStreamFrame) -> Beat:
    """Return the fields of a `frame` from the decoder's output."""
    user = frame.tuser
    return Beat(
        tag=frame.tid,
        data=int.from_bytes(frame.tdata, "little"),
        gave_up=bool(user & _GAVE_UP),
        malformed=bool(user & _MALFORMED),
        cycles=user >> _CYCLES_SHIFT,
        reserved=user & _RESERVED,
        crc_failed=bool(user & _CRC_FAILED),
        cut=bool(user & _CUT),
        no_such_code=bool(user & _NO_SUCH_CODE),
        code=frame.tdest or 0,  # a core of one code has no `tdest`
    )


def _set_pauses(port: AxiStreamSource | AxiStreamSink, fraction: float, seed: list[int]) -> None:
    """Make a bus driver pause on a `fraction` of the clocks, which may be 0."""
    if fraction:
        port.set_pause_generator(bursts(fraction, np.random.default_rng(seed)))
    else:
        port.set_pause_generator(None)
    port.pause = False


def bursts(fraction: float, rng: np.random.Generator) -> Iterator[bool]:
    """Yield for each clock whether the stream pauses."""
    while True:
        is_paused = bool(rng.random() < fraction)
        clocks = int(rng.choice(_BURST_CLOCKS))
        yield from repeat(is_paused, clocks)
