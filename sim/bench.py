"""A cocotb driver and scoreboard for the decoder's ports, in our top level or in yours."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, First, Timer
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource
from numpy.typing import ArrayLike

from ..common.errors import whole_number
from ..golden.code_set import MAX_CODES, AnyDesign, CodeSet, longest
from ..golden.deadline import beats, port_clocks
from ..golden.fano import ModelDecoder

_SPARE = 99  # in a last beat, after the frame's end


@dataclass(frozen=True)
class Beat:
    """One output beat, field by field.

    Args:
        tag: `tid`.
        data: the data bits, the first lowest.
        gave_up: bit 0 of `tuser`.
        malformed: bit 1.
        cycles: bits 31:8.
        reserved: the other bits, in their places.
        crc_failed: bit 2.
        cut: bit 3.
        no_such_code: bit 4.
        code: `tdest`, if the core has it.
    """

    tag: int
    data: int
    gave_up: bool = False
    malformed: bool = False
    cycles: int = 0
    reserved: int = 0
    crc_failed: bool = False
    cut: bool = False
    no_such_code: bool = False
    code: int = 0


def is_whole(design: AnyDesign, llrs: np.ndarray) -> bool:
    return -(-len(llrs) // design.llrs_per_beat) == beats(design)


def _in_beats(design: AnyDesign, llrs: np.ndarray) -> np.ndarray:
    return np.pad(llrs, (0, -len(llrs) % design.llrs_per_beat), constant_values=_SPARE)


class Scoreboard:
    """Knows from the model of a `design` what each frame must give."""

    def __init__(self, design: AnyDesign) -> None:
        self.design = design
        self.pending: list[Beat] = []
        self.checked = 0
        self._model = ModelDecoder(design)

    def expect(self, llrs: ArrayLike, tag: int, code: int = 0) -> Beat:
        """Note that the quantized `llrs` of a `code` go in with a `tag`.

        They are malformed unless they end in the beat in which N of them do.
        """
        design, values = self.design, np.ravel(llrs)
        whole_number("code", code, 0, MAX_CODES - 1 if isinstance(design, CodeSet) else 0)
        if code >= len(design.designs):
            beat = Beat(tag, 0, malformed=True, no_such_code=True, code=code)
        elif not is_whole(own := design.designs[code], values):
            beat = Beat(tag, 0, malformed=True, crc_failed=bool(own.crc), code=code)
        else:
            result = self._model.decode_quantized(_in_beats(own, values)[: own.code.n], code)
            data = int.from_bytes(np.packbits(result.bits, bitorder="little").tobytes(), "little")
            beat = Beat(tag, data, bool(result.gave_up[0]), cycles=int(result.cycles[0]))
            beat = replace(beat, crc_failed=bool(result.crc_failed[0]), code=code)
        self.pending.append(beat)
        return beat

    def check(self, beat: Beat, may_be_cut: bool = False) -> None:
        """Raise `AssertionError` unless `beat` is due, or `may_be_cut` off and is that."""
        candidates, designs = self.pending[:1], self.design.designs
        if not self.design.keeps_order:
            candidates = [each for each in self.pending if each.tag == beat.tag] or candidates
        for due in candidates[:1] if may_be_cut and beat.cut and beat.code < len(designs) else ():
            has_crc = bool(designs[beat.code].crc)
            cut = Beat(due.tag, 0, True, False, beat.cycles, 0, has_crc, True, code=due.code)
            beat = due if beat == cut and beat.cycles < due.cycles else beat
        if beat not in candidates:
            wanted = candidates[0] if candidates else "nothing"
            raise AssertionError(f"the core gave {beat}, and the model {wanted}")
        self.pending.remove(beat)
        self.checked += 1


class Driver:
    """Drives frames into a decoder and checks its results. The test itself runs the clock.

    If the design has a buffer, frames are held back so that no search is cut off, unless `overruns`
    is set.

    Args:
        dut: cocotb's handle of the top level.
        design: of the decoder inside.
        clock: by default `dut.aclk`.
        resetn: the reset, active low; by default `dut.aresetn`.
        input_prefix: what comes before `_tdata` in the input's names,
        output_prefix: and in the output's.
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
        self._clock = dut.aclk if clock is None else clock
        self._resetn = dut.aresetn if resetn is None else resetn
        timing = self._clock, self._resetn, False
        self._source = AxiStreamSource(AxiStreamBus.from_prefix(dut, input_prefix), *timing)
        self._sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, output_prefix), *timing)
        for port in self._source, self._sink:
            port.log.setLevel("ERROR")
        self._stall_share = self._gap_share = 0.0
        self._next_tag, self.overruns, self.cuts = 0, False, 0
        self._held: deque[tuple[AxiStreamFrame, Beat]] = deque()
        self._window: deque[Beat] = deque()  # the frames sent, from the oldest that is owed

    async def reset(self, cycles: int = 2) -> None:
        """Hold the reset for `cycles` clocks, and forget the frames on their way."""
        self._resetn.value = 0
        await ClockCycles(self._clock, cycles)
        self._source.clear()
        self._sink.clear()
        self.scoreboard.pending.clear()
        self._held.clear()
        self._window.clear()
        self._resetn.value = 1

    def pause(self, *, gaps: float = 0, stalls: float = 0, seed: int = 0) -> None:
        """Pause the streams, in bursts.

        Args:
            gaps: the share of the clocks on which the input pauses,
            stalls: and the output.
            seed: of the bursts.
        """

        def pauses(share: float, rng: np.random.Generator) -> Iterator[bool]:
            while True:
                yield from [bool(rng.random() < share)] * int(rng.choice([1, 1, 1, 2, 5, 40]))

        self._gap_share, self._stall_share = gaps, stalls
        for side, (port, share) in enumerate(((self._source, gaps), (self._sink, stalls))):
            port.set_pause_generator(
                pauses(share, np.random.default_rng([seed, side])) if share else None
            )
            port.pause = False

    def send(self, llrs: ArrayLike, tag: int | None = None, code: int = 0) -> Beat:
        """Queue the quantized `llrs` of a `code`, with a `tag` or a new one. Returns its beat."""
        if tag is None:  # an odd step visits every tag, and soon sets every bit
            tag = self._next_tag = (self._next_tag + 0x9E37) & 0xFFFF
        design, due = self.scoreboard.design, self.scoreboard.expect(llrs, tag, code)
        data = _in_beats(design, np.clip(np.ravel(llrs), -128, 127)).astype(np.int8).tobytes()
        # Only the first beat's tag and code count, so the others carry different ones.
        first, rest = design.llrs_per_beat, len(data) - design.llrs_per_beat
        tags, codes = [tag] * first + [tag ^ 0xFFFF] * rest, [code] * first + [code ^ 0xF] * rest
        self._held.append((AxiStreamFrame(data, tid=tags, tdest=codes), due))
        self._feed()
        return due

    def _feed(self) -> None:
        buffer = 0 if self.overruns else self.scoreboard.design.buffer
        while self._window and not any(x is self._window[0] for x in self.scoreboard.pending):
            self._window.popleft()
        while self._held and (not buffer or len(self._window) < buffer):
            frame, due = self._held.popleft()
            self._source.send_nowait(frame)
            self._window.append(due)

    async def finish(self) -> None:
        """Check every queued frame's result, and then that nothing more comes out."""
        design, pending = self.scoreboard.design, self.scoreboard.pending
        while pending:
            if self._sink.empty():
                busy = max(beat.cycles for beat in pending) + self._source.queue_occupancy_bytes
                slowdown = 1 / (1 - max(self._gap_share, self._stall_share))
                await self._wait_for_result(busy + int(40 * slowdown * (longest(design) + 100)))
            assert not self._sink.empty(), f"the core never gave {pending[0]}"
            self._check_one()
        self.pause()
        await ClockCycles(self._clock, design.min_cycles + port_clocks(design) + 16)
        if not self._sink.empty():
            self._check_one()

    async def _wait_for_result(self, clocks: int) -> None:
        # One timer costs far less than counting the clocks, so the period is measured first.
        await ClockCycles(self._clock, 1)
        before = get_sim_time("step")
        await ClockCycles(self._clock, 1)
        period = get_sim_time("step") - before
        if self._sink.empty():
            await First(self._sink.active_event.wait(), Timer(period * clocks, "step"))

    def _check_one(self) -> None:
        frame = self._sink.recv_nowait()
        assert len(frame.tdata) == len(self._sink.bus.tdata) // 8, "tlast was low on a result"
        data, user = int.from_bytes(frame.tdata, "little"), frame.tuser
        flags = bool(user & 1), bool(user & 2)
        beat = Beat(frame.tid, data, *flags, user >> 8, user & 0xE0, bool(user & 4), bool(user & 8))
        beat = replace(beat, no_such_code=bool(user & 16), code=frame.tdest or 0)
        self.scoreboard.check(beat, self.overruns)
        self.cuts += beat.cut
        self._feed()
