"""The on-chip error-rate tester: random frames for the decoder, and counters behind it."""

from typing import Any

from amaranth import Cat, Const, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign, has_crc
from ...golden.deadline import beats
from ...golden.sources.chip import MAX_TEST_FRAMES
from ...hdl import codes, layouts
from ...hdl.layouts import ram, register
from ..protocol import counters_of
from .frame_source import FrameSource, data_beats, slot_count


class Tester(wiring.Component):
    """Runs one TEST request after each reset. `counters` is its reply, once it is `finished`."""

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        super().__init__(
            {
                "code": In(codes.code_bits(design)),
                "setup": In(stream.Signature(8)),
                "beats": Out(stream.Signature(layouts.beat(design))),
                "results": In(stream.Signature(layouts.result(design))),
                "running": Out(1),
                "finished": Out(1),
                "counters": Out(8 * counters_of(design).itemsize),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, lanes, slots = self._design, self._design.llrs_per_beat, slot_count(self._design)
        m.submodules.source = source = FrameSource(design)
        m.d.comb += source.code.eq(self.code)
        wiring.connect(m, wiring.flipped(self.setup), source.setup)
        wiring.connect(m, source.beats, wiring.flipped(self.beats))
        m.d.comb += [self.running.eq(source.running), self.finished.eq(source.finished)]

        # A result is compared with what was sent a word a clock, as fast as frames are drawn.
        drawn, result = source.drawn, self.results.payload
        held = register(result.shape())
        slot = held.tag[: len(drawn.slot)]
        position = Signal.like(drawn.position)
        reading, comparing, ending = Signal(), Signal(), Signal()
        write_bits, sent = ram(m, "sent", lanes, slots << len(position))
        write_number, number = ram(m, "numbers", len(drawn.number), slots)
        m.d.comb += [
            write_bits.en.eq(drawn.valid),
            write_bits.addr.eq(Cat(drawn.position, drawn.slot)),
            write_bits.data.eq(drawn.bits),
            write_number.en.eq(drawn.valid),
            write_number.addr.eq(drawn.slot),
            write_number.data.eq(drawn.number),
            sent.addr.eq(Cat(position, slot)),
            number.addr.eq(slot),
            self.results.ready.eq(~reading & ~comparing),
            source.released.valid.eq(ending),
            source.released.payload.eq(slot),
        ]
        m.d.sync += [
            position.eq(position + 1),
            comparing.eq(reading),
            ending.eq(comparing & ~reading),
        ]
        with m.If(codes.is_last_beat(design, self.code, position)):
            m.d.sync += reading.eq(0)
        with m.If(self.results.ready):
            m.d.sync += [held.eq(result), reading.eq(self.results.valid)]
            m.d.sync += position.eq(
                codes.per_code(design, self.code, lambda x: beats(x) - data_beats(x))
            )
        differing = Signal(lanes)
        m.d.sync += differing.eq(0)
        with m.If(comparing):
            m.d.sync += [
                differing.eq(held.bits[:lanes] ^ sent.data),
                held.bits.eq(held.bits >> lanes),
            ]
        self._count(m, held, number.data, differing, ending)
        return m

    def _count(
        self, m: Module, held: Any, number: Signal, differing: Signal, ending: Signal
    ) -> None:
        """`ending` comes with a frame's last `differing` word, while `held` is still its own."""
        design, most = self._design, MAX_TEST_FRAMES
        slowest = design.max_cycles + 8 * codes.span(design)
        counters = {
            "frame_errors": Signal(range(most + 1)),
            "gave_up": Signal(range(most + 1)),
            "bit_errors": Signal(range(most * design.payload_bits + 1)),
            "first_error": Signal(range(most), init=most - 1),
            "max_cycles": Signal.like(held.cycles),
            "cycles": Signal(range(most * design.max_cycles + 1)),
            "clocks": Signal(range(most * slowest)),
        }
        if has_crc(design):
            counters["rejected"] = Signal(range(most + 1))

        def add(name: str, amount: Any) -> None:
            m.d.sync += counters[name].eq(counters[name] + amount)

        wrong = Signal()
        m.d.sync += wrong.eq((wrong | differing.any()) & ~ending)
        add("bit_errors", sum(differing))
        add("clocks", self.running & ~self.finished)
        with m.If(ending):
            add("gave_up", held.gave_up)
            if has_crc(design):
                add("rejected", held.crc_failed & ~held.gave_up)
            add("cycles", held.cycles)
            with m.If(held.cycles > counters["max_cycles"]):
                m.d.sync += counters["max_cycles"].eq(held.cycles)
            with m.If(wrong | differing.any() | held.gave_up | held.crc_failed.any()):
                add("frame_errors", 1)
                with m.If(number < counters["first_error"]):
                    m.d.sync += counters["first_error"].eq(number)
        m.d.comb += self.counters.eq(
            Cat(
                Cat(counter, Const(0, 8 * counters_of(design)[name].itemsize - len(counter)))
                for name, counter in counters.items()
            )
        )
