"""The pre-decoder for beats that hold a whole frame, which decides a frame on every clock."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring

from ...golden.tables import Tables
from .. import layouts
from ..fifo import Fifo
from ..framing import beat_count_bits, count_beats, is_last_beat
from ..llrs import from_bytes
from ..primitives import Stage, ram, register, register_stage, transfers
from ..rate_matching import recovered_llrs
from .forward_pass import ForwardPass
from .handover import (
    decide,
    decision_layout,
    header_layout,
    merge_results,
    needs_core,
    offer_to_cores,
)


class UnrolledPredecoder(wiring.Component):
    """Wraps the cores, and sends them only the frames that successive cancellation cannot settle.

    At a frame a clock, a lost clock is never made up. So no answer waits behind a frame that needs
    a core: each decided frame goes into one of two FIFOs, that of the answers or that of the hard
    frames. The pipeline cannot stall, so a frame enters only if either FIFO could take it and all
    the frames ahead of it. A malformed frame goes to the cores as a single beat.

    Ports:
        beats: the frames, of one beat each. A beat is taken on every clock while there is room.
        results: the pre-decoder's answers and the cores' results, with their CRCs unchecked. One
            can leave on every clock.
        number, arrived, aborted: unused, as the pre-decoder numbers the frames itself.

    Latency: that of the pipeline and 5 clocks more, for a frame that is answered here.
    """

    def __init__(self, tables: Tables, cores: wiring.Component) -> None:
        assert tables.predecoder and tables.behind_predecoder
        self._tables = tables
        self._plan = tables.predecoder
        self._behind = tables.behind_predecoder
        self._cores = cores
        self._frame = data.StructLayout(
            {"llrs": tables.llrs_per_beat * tables.channel_bits, "header": header_layout(tables)}
        )
        super().__init__(layouts.numbered_ports(tables, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, plan = self._tables, self._plan
        m.submodules.behind = self._cores
        m.submodules.forward = forward = ForwardPass(tables, plan)

        ended = Signal(plan.decision_clocks + tables.passing_clocks)  # a delay line of arrivals
        arrives = transfers(self.beats) & self.beats.payload.last
        is_decided = ended[plan.decision_clocks - 1]
        m.d.sync += ended.eq(Cat(arrives, ended))
        if tables.buffer:  # every frame counts towards a deadline, as if it had been passed on
            arrived = Signal.like(self._cores.arrived)
            m.d.sync += arrived.eq(arrived + ended[-1])
            m.d.comb += self._cores.arrived.eq(arrived)

        newest = self._receive(m)
        m.d.comb += forward.llrs.eq(Cat(recovered_llrs(tables, newest.llrs, forward.llr_bits)))
        frame = self._keep(m, newest, is_new=ended[0], is_needed=ended[plan.decision_clocks - 3])
        decision = Signal(decision_layout(tables))
        decide(m, forward, decision)
        is_hard = needs_core(frame.header, decision)
        answers = self._answer(m, is_decided & ~is_hard, frame.header, decision.bits)
        hard_frames = self._queue(m, is_decided, is_hard, frame)
        self._pass_on(m, hard_frames)

        # Both counters have one bit more than a FIFO's address, which tells full from empty.
        written = Signal(range(2 * plan.slots))  # counts the frames that have arrived
        freed = Signal(range(2 * plan.slots))  # counts those that have left a FIFO
        leaving = Signal(2)  # how many left on the clock before
        m.d.comb += self.beats.ready.eq((written ^ freed) != plan.slots)
        m.d.sync += [
            written.eq(written + arrives),
            leaving.eq(transfers(answers) + transfers(hard_frames)),
            freed.eq(freed + leaving),
        ]
        return m

    def _receive(self, m: Module) -> data.View:
        """Return the frame that arrived on the clock before, with its LLRs saturated."""
        tables, beat = self._tables, self.beats.payload
        count = count_beats(m, tables, transfers(self.beats), beat.last, beat.code)
        newest = register(self._frame)
        m.d.sync += [
            newest.llrs.eq(from_bytes(beat.llrs, tables.channel_bits, beat.negate)),
            newest.header.malformed.eq(count.is_malformed | beat.malformed.any()),
        ]
        with m.If(count.is_first):
            m.d.sync += [newest.header.tag.eq(beat.tag), newest.header.mask.eq(beat.mask)]
        return newest

    def _keep(self, m: Module, newest: data.View, is_new: Value, is_needed: Value) -> data.View:
        """Store each frame while it is decided. Return it two clocks after it `is_needed`."""
        write, read = ram(m, "frames", self._frame, self._plan.slots)
        stored = Signal(range(self._plan.slots))
        fetched = Signal(range(self._plan.slots))
        frame = register(self._frame)
        m.d.comb += [
            write.en.eq(is_new),
            write.addr.eq(stored),
            write.data.eq(newest),
            read.addr.eq(fetched),
        ]
        m.d.sync += [
            stored.eq(stored + is_new),
            fetched.eq(fetched + is_needed),
            frame.eq(read.data),
        ]
        return frame

    def _answer(
        self, m: Module, is_answered: Value, header: data.View, bits: Value
    ) -> stream.Interface:
        """Queue the answers, and merge them with the cores' results. Return the FIFO's output."""
        tables = self._tables
        fields = {"bits": bits, "tag": header.tag}
        fields["mask"] = header.mask[: layouts.unchecked_mask_bits(tables)]
        layout = data.StructLayout({name: len(value) for name, value in fields.items()})
        m.submodules.answers = fifo = Fifo(layout, self._plan.slots)
        is_taken = Signal(name="answer_is_taken")
        m.d.comb += [
            fifo.beats.valid.eq(is_answered),
            fifo.beats.payload.eq(Cat(fields.values())),
            fifo.out.ready.eq(is_taken),
        ]
        values = {name: fifo.out.payload[name] for name in fields}
        due = register_stage(m, "due", Stage(fifo.out.valid, is_taken, values))
        m.d.comb += due.ready.eq(merge_results(m, tables, self._cores.results, due, self.results))
        return fifo.out

    def _queue(
        self, m: Module, is_decided: Value, is_hard: Value, frame: data.View
    ) -> stream.Interface:
        """Queue the hard frames with their numbers, and return the FIFO's output."""
        behind = self._behind
        decided = Signal(layouts.frame_number_bits(behind))  # counts all frames
        m.d.sync += decided.eq(decided + is_decided)

        # A column has the same bit of each of the cores' beats. Its bits then share a RAM, and
        # the multiplexer that picks one of them needs no long wires.
        word_bits = behind.llrs_per_beat * behind.channel_bits
        columns = data.ArrayLayout(len(frame.llrs) // word_bits, word_bits)
        layout = data.StructLayout(
            {"columns": columns, "header": frame.header.shape(), "number": len(decided)}
        )
        m.submodules.hard_frames = fifo = Fifo(layout, self._plan.slots)
        entry = fifo.beats.payload
        m.d.comb += [
            fifo.beats.valid.eq(is_decided & is_hard),
            entry.columns.eq(Cat(frame.llrs[bit::word_bits] for bit in range(word_bits))),
            entry.header.eq(frame.header),
            entry.number.eq(decided),
        ]
        return fifo.out

    def _pass_on(self, m: Module, frames: stream.Interface) -> None:
        """Cut the hard `frames` into the cores' narrower beats, with an idle clock after each."""
        behind, header = self._behind, frames.payload.header
        count = Signal(beat_count_bits(behind), name="passing_count")
        is_taken = Signal(name="beat_is_taken")
        is_last = is_last_beat(behind, 0, count) | header.malformed
        # The FIFO's block RAMs lie all over the chip, so their enable comes from a register.
        is_passed = Signal()
        has_beat = frames.valid & ~is_passed
        m.d.comb += frames.ready.eq(is_passed)
        m.d.sync += is_passed.eq(has_beat & is_taken & is_last)
        with m.If(has_beat & is_taken):
            m.d.sync += count.eq(Mux(is_last, 0, count + 1))
        values = {
            "last": is_last,
            "tag": header.tag,
            "mask": header.mask,
            "number": frames.payload.number,
            "word": Cat(column.bit_select(count, 1) for column in frames.payload.columns),
        }
        beats = register_stage(m, "passed", Stage(has_beat, is_taken, values))
        offer_to_cores(m, behind, beats, self._cores)
