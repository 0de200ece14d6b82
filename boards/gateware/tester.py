"""Implements the on-chip error-rate tester: random frames go in, and errors are counted."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign, has_crc
from ...golden.compiler import compile_design
from ...golden.sources.chip import MAX_FRAME_PERIOD, MAX_TEST_FRAMES, group_frames
from ...hdl import layouts
from ...hdl.codes import per_code
from ...hdl.framing import is_last_beat
from ...hdl.primitives import ram, register
from ..protocol import IO_CLOCKS_PER_LLR, counters_dtype
from .frame_source import FrameSource, data_beats, slot_count
from .load import BurstCounter, Pacer, ResultFifo


class _Comparison(NamedTuple):
    """Holds the outcome of comparing a result with the frame's data, a word in each clock."""

    wrong_bits: Signal  # of the present word; zero between frames, and for an extra frame
    is_last_word: Signal
    counts: Value  # high with `is_last_word`, unless the frame is an extra one
    result: data.View  # its flags and cycles belong to the frame while `is_last_word` is high
    frame_number: Value


class Tester(wiring.Component):
    """Runs one TEST request after each reset: feeds the decoder, and counts its errors.

    Ports:
        code: the number of the frames' code.
        mask: the mask on their CRC, if it has one.
        setup: the payload of the TEST request.
        beats: the frames' LLRs, for the decoder.
        results: the decoder's results, in any order.
        running: high once the whole payload has arrived.
        finished: high once all results have been counted.
        counters: the payload of the reply, as `protocol.counters_dtype` lays it out.

    Latency: a result is counted `data_beats` + 3 clocks after it is taken. With a buffer, it
    first passes a FIFO.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        self._tables = compile_design(design)
        super().__init__(
            {
                "code": In(self._tables.code_bits),
                "mask": In(self._tables.mask_bits),
                "setup": In(stream.Signature(8)),
                "beats": Out(stream.Signature(layouts.beat(self._tables))),
                "results": In(stream.Signature(layouts.result(self._tables))),
                "running": Out(1),
                "finished": Out(1),
                "counters": Out(8 * counters_dtype(design).itemsize),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.source = source = FrameSource(self._design)
        wiring.connect(m, wiring.flipped(self.setup), source.setup)
        m.d.comb += [
            source.code.eq(self.code),
            source.mask.eq(self.mask),
            self.running.eq(source.running),
            self.finished.eq(source.finished),
        ]
        if self._design.buffer:
            comparison = self._compare_results(m, source, self._queue_results(m))
            self._pace_frames(m, source, answered=comparison.is_last_word)
        else:
            comparison = self._compare_results(m, source, self.results)
            wiring.connect(m, source.beats, wiring.flipped(self.beats))
        counters = self._count_errors(m, comparison)
        self._pack_counters(m, counters)
        return m

    def _pace_frames(self, m: Module, source: FrameSource, answered: Value) -> None:
        """Send the source's frames to the decoder at the request's period."""
        pacer = Pacer(layouts.beat(self._tables), self._design.buffer, len(source.period))
        m.submodules.pacer = pacer
        wiring.connect(m, source.beats, pacer.source)
        wiring.connect(m, pacer.paced, wiring.flipped(self.beats))
        m.d.comb += [pacer.period.eq(source.period), pacer.answered.eq(answered)]

    def _queue_results(self, m: Module) -> stream.Interface:
        """Return the results behind a FIFO. A decoder that waits would abort more searches."""
        fifo = ResultFifo(layouts.result(self._tables), slot_count(self._design))
        m.submodules.fifo = fifo
        wiring.connect(m, wiring.flipped(self.results), fifo.pushed)
        return fifo.popped

    def _compare_results(
        self, m: Module, source: FrameSource, results: stream.Interface
    ) -> _Comparison:
        """Store each frame's data under its slot, and compare the frame's result with that data.

        The comparison takes a word a clock, which is as fast as the data is drawn.
        """
        design = self._design
        drawn = source.drawn
        word_bits = design.llrs_per_beat
        slots = slot_count(design)

        result = register(results.payload.shape())
        slot = result.tag[: len(drawn.slot)]
        beat = Signal.like(drawn.beat)
        data_write, data_read = ram(m, "frame_data", word_bits, slots * 2 ** len(beat))
        numbering = Cat(drawn.frame_number, drawn.is_extra)
        number_write, number_read = ram(m, "frame_numbers", len(numbering), slots)
        frame_number = number_read.data[: len(drawn.frame_number)]
        is_extra = number_read.data[len(drawn.frame_number) :].any()  # never, without a buffer
        m.d.comb += [
            data_write.en.eq(drawn.valid),
            data_write.addr.eq(Cat(drawn.beat, drawn.slot)),
            data_write.data.eq(drawn.bits),
            data_read.addr.eq(Cat(beat, slot)),
            number_write.en.eq(drawn.valid),
            number_write.addr.eq(drawn.slot),
            number_write.data.eq(numbering),
            number_read.addr.eq(slot),
        ]

        # Each word passes three stages: it is read, it is compared, and its errors are counted.
        reading = Signal()
        comparing = Signal()
        is_last_word = Signal()
        m.d.comb += results.ready.eq(~reading & ~comparing)
        m.d.sync += [
            beat.eq(beat + 1),
            comparing.eq(reading),
            is_last_word.eq(comparing & ~reading),
        ]
        with m.If(is_last_beat(self._tables, self.code, beat)):
            m.d.sync += reading.eq(0)
        # A frame's data was drawn, and stored, in the last `data_beats` beats of a round.
        first_beat = per_code(
            self._tables, self.code, lambda code: code.beats - data_beats(code, word_bits)
        )
        with m.If(results.ready):
            m.d.sync += [
                result.eq(results.payload),
                reading.eq(results.valid),
                beat.eq(first_beat),
            ]

        wrong_bits = Signal(word_bits)
        m.d.sync += wrong_bits.eq(0)
        with m.If(comparing & ~is_extra):
            m.d.sync += [
                wrong_bits.eq(result.bits[:word_bits] ^ data_read.data),
                result.bits.eq(result.bits >> word_bits),
            ]
        counts = is_last_word & ~is_extra
        m.d.comb += [source.released.valid.eq(counts), source.released.payload.eq(slot)]
        return _Comparison(wrong_bits, is_last_word, counts, result, frame_number)

    def _count_errors(self, m: Module, comparison: _Comparison) -> dict[str, Signal]:
        """Add up the comparisons, and return the counters under their names in the protocol."""
        design = self._design
        result = comparison.result
        llrs = max(self._tables.mother_length, self._tables.longest.n)
        max_clocks_per_frame = design.max_cycles + IO_CLOCKS_PER_LLR * llrs
        if design.buffer:
            max_clocks_per_frame += MAX_FRAME_PERIOD
        frame_errors = Signal(range(MAX_TEST_FRAMES + 1))
        timeouts = Signal(range(MAX_TEST_FRAMES + 1))
        bit_errors = Signal(range(MAX_TEST_FRAMES * design.payload_bits + 1))
        first_error = Signal(range(MAX_TEST_FRAMES), init=MAX_TEST_FRAMES - 1)
        max_cycles = Signal.like(result.cycles)
        total_cycles = Signal(range(MAX_TEST_FRAMES * design.max_cycles + 1))
        clocks = Signal(range(MAX_TEST_FRAMES * max_clocks_per_frame))

        word_is_wrong = comparison.wrong_bits.any()
        earlier_word_was_wrong = Signal()
        has_wrong_bits = earlier_word_was_wrong | word_is_wrong
        # Without a CRC, `crc_failed` has no bits.
        failed = has_wrong_bits | result.gave_up | result.crc_failed.any()
        m.d.sync += [
            earlier_word_was_wrong.eq(has_wrong_bits & ~comparison.is_last_word),
            bit_errors.eq(bit_errors + sum(comparison.wrong_bits)),
            clocks.eq(clocks + (self.running & ~self.finished)),
        ]
        with m.If(comparison.counts):
            m.d.sync += [
                timeouts.eq(timeouts + result.gave_up),
                total_cycles.eq(total_cycles + result.cycles),
            ]
            with m.If(result.cycles > max_cycles):
                m.d.sync += max_cycles.eq(result.cycles)
            with m.If(failed):
                m.d.sync += frame_errors.eq(frame_errors + 1)
                with m.If(comparison.frame_number < first_error):
                    m.d.sync += first_error.eq(comparison.frame_number)

        counters = {
            "frame_errors": frame_errors,
            "gave_up": timeouts,
            "bit_errors": bit_errors,
            "first_error": first_error,
            "max_cycles": max_cycles,
            "cycles": total_cycles,
            "clocks": clocks,
        }
        if has_crc(design):
            rejected = Signal(range(MAX_TEST_FRAMES + 1))
            with m.If(comparison.counts):
                m.d.sync += rejected.eq(rejected + (result.crc_failed & ~result.gave_up))
            counters["rejected"] = rejected
        if design.buffer:
            counters |= self._count_losses(m, comparison, failed)
        return counters

    def _count_losses(self, m: Module, comparison: _Comparison, failed: Value) -> dict[str, Signal]:
        """Return the counters that only a design with a buffer has."""
        aborts = Signal(range(MAX_TEST_FRAMES + 1))
        with m.If(comparison.counts):
            m.d.sync += aborts.eq(aborts + comparison.result.cut)
        m.submodules.bursts = bursts = BurstCounter(group_frames(self._design.buffer, on_chip=True))
        # These registers shorten the path. The sum settles long before the reply gets to it.
        m.d.sync += [
            bursts.valid.eq(comparison.counts),
            bursts.frame_number.eq(comparison.frame_number),
            bursts.failed.eq(failed),
        ]
        return {"cut": aborts, "errors_squared": bursts.errors_squared}

    def _pack_counters(self, m: Module, counters: dict[str, Signal]) -> None:
        """Drive the port `counters`, with each counter padded to the size of its field."""
        layout = counters_dtype(self._design)
        fields: list[Value] = []
        for name, counter in counters.items():
            padding = Const(0, 8 * layout[name].itemsize - len(counter))
            fields.append(Cat(counter, padding))
        m.d.comb += self.counters.eq(Cat(fields))
