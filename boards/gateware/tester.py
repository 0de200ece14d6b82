"""Implements the on-chip error-rate tester: random frames go in, and errors are counted."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign, has_crc
from ...golden.compiler import compile_design
from ...golden.sources.chip import MAX_TEST_FRAMES
from ...hdl import layouts
from ...hdl.codes import per_code
from ...hdl.framing import is_last_beat
from ...hdl.primitives import ram, register
from ..protocol import IO_CLOCKS_PER_LLR, counters_dtype
from .frame_source import FrameSource, data_beats, slot_count


class _Comparison(NamedTuple):
    """Holds the outcome of comparing a result with the frame's data, a word in each clock."""

    wrong_bits: Signal  # of the present word; zero between frames
    is_last_word: Signal
    result: data.View  # its flags and cycles belong to the frame while `is_last_word` is high
    frame_number: Signal


class Tester(wiring.Component):
    """Runs one TEST request after each reset: feeds the decoder, and counts its errors.

    Ports:
        code: the number of the frames' code.
        setup: the payload of the TEST request.
        beats: the frames' LLRs, for the decoder.
        results: the decoder's results, in any order.
        running: high once the whole payload has arrived.
        finished: high once all results have been counted.
        counters: the payload of the reply, as `protocol.counters_dtype` lays it out.

    Latency: a result is counted `data_beats` + 3 clocks after it is taken.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        self._tables = compile_design(design)
        super().__init__(
            {
                "code": In(self._tables.code_bits),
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
        wiring.connect(m, source.beats, wiring.flipped(self.beats))
        m.d.comb += [
            source.code.eq(self.code),
            self.running.eq(source.running),
            self.finished.eq(source.finished),
        ]
        comparison = self._compare_results(m, source)
        counters = self._count_errors(m, comparison)
        self._pack_counters(m, counters)
        return m

    def _compare_results(self, m: Module, source: FrameSource) -> _Comparison:
        """Store each frame's data under its slot, and compare the frame's result with that data.

        The comparison takes a word a clock, which is as fast as the data is drawn.
        """
        design = self._design
        drawn = source.drawn
        word_bits = design.llrs_per_beat
        slots = slot_count(design)

        result = register(self.results.payload.shape())
        slot = result.tag[: len(drawn.slot)]
        beat = Signal.like(drawn.beat)
        data_write, data_read = ram(m, "frame_data", word_bits, slots * 2 ** len(beat))
        number_write, number_read = ram(m, "frame_numbers", len(drawn.frame_number), slots)
        m.d.comb += [
            data_write.en.eq(drawn.valid),
            data_write.addr.eq(Cat(drawn.beat, drawn.slot)),
            data_write.data.eq(drawn.bits),
            data_read.addr.eq(Cat(beat, slot)),
            number_write.en.eq(drawn.valid),
            number_write.addr.eq(drawn.slot),
            number_write.data.eq(drawn.frame_number),
            number_read.addr.eq(slot),
        ]

        # Each word passes three stages: it is read, it is compared, and its errors are counted.
        reading = Signal()
        comparing = Signal()
        is_last_word = Signal()
        m.d.comb += self.results.ready.eq(~reading & ~comparing)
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
        with m.If(self.results.ready):
            m.d.sync += [
                result.eq(self.results.payload),
                reading.eq(self.results.valid),
                beat.eq(first_beat),
            ]

        wrong_bits = Signal(word_bits)
        m.d.sync += wrong_bits.eq(0)
        with m.If(comparing):
            m.d.sync += [
                wrong_bits.eq(result.bits[:word_bits] ^ data_read.data),
                result.bits.eq(result.bits >> word_bits),
            ]
        m.d.comb += [source.released.valid.eq(is_last_word), source.released.payload.eq(slot)]
        return _Comparison(wrong_bits, is_last_word, result, number_read.data)

    def _count_errors(self, m: Module, comparison: _Comparison) -> dict[str, Signal]:
        """Add up the comparisons, and return the counters under their names in the protocol."""
        design = self._design
        result = comparison.result
        max_clocks_per_frame = design.max_cycles + IO_CLOCKS_PER_LLR * self._tables.mother_length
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
        m.d.sync += [
            earlier_word_was_wrong.eq(has_wrong_bits & ~comparison.is_last_word),
            bit_errors.eq(bit_errors + sum(comparison.wrong_bits)),
            clocks.eq(clocks + (self.running & ~self.finished)),
        ]
        with m.If(comparison.is_last_word):
            m.d.sync += [
                timeouts.eq(timeouts + result.gave_up),
                total_cycles.eq(total_cycles + result.cycles),
            ]
            with m.If(result.cycles > max_cycles):
                m.d.sync += max_cycles.eq(result.cycles)
            # Without a CRC, `crc_failed` has no bits.
            with m.If(has_wrong_bits | result.gave_up | result.crc_failed.any()):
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
            with m.If(comparison.is_last_word):
                m.d.sync += rejected.eq(rejected + (result.crc_failed & ~result.gave_up))
            counters["rejected"] = rejected
        return counters

    def _pack_counters(self, m: Module, counters: dict[str, Signal]) -> None:
        """Drive the port `counters`, with each counter padded to the size of its field."""
        layout = counters_dtype(self._design)
        fields: list[Value] = []
        for name, counter in counters.items():
            padding = Const(0, 8 * layout[name].itemsize - len(counter))
            fields.append(Cat(counter, padding))
        m.d.comb += self.counters.eq(Cat(fields))
