"""The input port: frames are checked, saturated and stored while the one before is decoded."""

from collections.abc import Iterable

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.design import Design
from . import codes, layouts
from .layouts import log2, register, wire


def sign_and_magnitude(byte: Value, bits: int) -> Value:
    """A two's complement byte, saturated to `bits` bits."""
    low, negative = byte[: bits - 1], byte[7]
    too_large = Mux(negative, ~byte[bits - 1 :].all() | ~low.any(), byte[bits - 1 :].any())
    return Cat(Mux(negative, -low, low)[: bits - 1] | too_large.replicate(bits - 1), negative)


def twos_complement(m: Module, llrs: Iterable[tuple[Value, Value]]) -> Value:
    """A byte for each sign and magnitude."""
    signed = (wire(m, f"value{j}", Mux(sign, -x, x)) for j, (sign, x) in enumerate(llrs))
    return Cat(Cat(x, x[-1].replicate(8))[:8] for x in signed)


def count_beats(
    m: Module, design: AnyDesign, taking: Value, last: Value, code: Value
) -> tuple[Value, Value, Value]:
    """A beat's number in its frame, whether it is the first, and whether it may not be the last.

    `code` need be the frame's own only after its first beat.
    """
    count = Signal(codes.beat_bits(design))
    too_long = Signal()
    with m.If(taking):
        m.d.sync += Cat(count, too_long).eq(Mux(last, 0, (count + 1) | too_long << len(count)))
    is_malformed = too_long | ~codes.is_last_beat(design, code, count)
    return count, (count == 0) & ~too_long, is_malformed | codes.names_no_code(design, code)


class FrameLoader(wiring.Component):
    """Takes a beat a clock into one of two frame buffers, and offers each frame at its `last`.

    Taking `frame` swaps the buffers. From then on `a` and `b` hold the taken frame's LLRs from
    `index` and from half of its tree further on, one clock after `index`. Where a bit is not sent,
    they hold anything.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        lanes = layouts.llrs(design.channel_bits, layouts.lane_count(design))
        header = data.StructLayout(
            {"tag": layouts.TAG_BITS, "malformed": 1, "code": codes.code_bits(design)}
        )
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.beat(design))),
                "frame": Out(stream.Signature(header)),
                "index": In(log2(codes.span(design)) - 1),
                "a": Out(lanes),
                "b": Out(lanes),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, beat = self._design, self.beats.payload
        per_beat, lanes = design.llrs_per_beat, len(self.a)
        per_word = max(per_beat, lanes)
        beat_bits = log2(per_word // per_beat)

        filling = Signal()  # which buffer
        taking = self.beats.valid & self.beats.ready
        header = Signal.like(self.frame.payload, reset_less=True)
        count, is_first, is_malformed = count_beats(m, design, taking, beat.last, header.code)
        word = register(per_word * design.channel_bits)
        place = register(len(count) - beat_bits + 1)  # word, bank and buffer
        is_written = register(1)
        m.d.comb += [self.beats.ready.eq(~self.frame.valid), self.frame.payload.eq(header)]
        saturated = Cat(sign_and_magnitude(byte, design.channel_bits) for byte in beat.llrs)
        arrived: Value = wire(m, "arrived", saturated)
        if codes.fills_the_tree(design):
            position, gathered = count, Cat(word[len(arrived) :], arrived)
            is_ready = count[:beat_bits].all()
        else:  # a word may never become whole, so it is written with every beat
            code = Mux(is_first, beat.code, header.code)
            position, arrived = self._placed(m, code, count, arrived)
            slots = (word.word_select(i, len(arrived)) for i in range(1 << beat_bits))
            gathered = Cat(Mux(position[:beat_bits] == i, arrived, x) for i, x in enumerate(slots))
            is_ready = 1
        m.d.sync += [is_written.eq(0), place.eq(Cat(position[beat_bits:], filling))]

        with m.If(taking):
            m.d.sync += [word.eq(gathered), is_written.eq(is_ready)]
            m.d.sync += header.malformed.eq(is_malformed)
            with m.If(is_first):
                m.d.sync += [header.tag.eq(beat.tag), header.code.eq(beat.code)]
            with m.If(beat.last):
                m.d.sync += self.frame.valid.eq(1)
        with m.If(self.frame.valid & self.frame.ready):
            m.d.sync += [self.frame.valid.eq(0), filling.eq(~filling)]

        part = register(log2(per_word // lanes))
        m.d.sync += part.eq(self.index[log2(lanes) :])
        depth, in_block = codes.span(design) // per_word, layouts.datapath_in_block_ram(design)
        for bank, (name, out) in enumerate((("a", self.a), ("b", self.b))):
            write, read = layouts.ram(m, f"bank_{name}", len(word), depth, in_block)
            m.d.comb += [
                write.addr.eq(Cat(place[:-2], place[-1])),
                write.data.eq(word),
                write.en.eq(is_written & (place[-2] == bank)),
                read.addr.eq(Cat(self.index[log2(per_word) :], ~filling)),
                out.eq(read.data.word_select(part, out.shape().size)),
            ]
        return m

    def _placed(self, m: Module, code: Value, count: Value, arrived: Value) -> tuple[Value, Value]:
        """A beat's position, with its bank in the top bit, and the LLRs that belong there.

        After puncturing, a frame may begin in the middle of a position.
        """
        design, per_beat = self._design, self._design.llrs_per_beat
        before = register(len(arrived))
        with m.If(self.beats.valid & self.beats.ready):
            m.d.sync += before.eq(arrived)

        def aligned(each: Design) -> Value:
            late = each.code.transmitted.start % per_beat * design.channel_bits
            return Cat(before, arrived)[len(arrived) - late :][: len(arrived)]

        in_tree = count + codes.per_code(
            design, code, lambda x: x.code.transmitted.start // per_beat
        )
        half = codes.per_code(design, code, lambda x: x.code.mother_length // 2 // per_beat)
        within = codes.per_code(design, code, lambda x: x.code.mother_length // 2 // per_beat - 1)
        position = Cat((in_tree & within)[: len(count) - 1], (in_tree & half).any())
        return position, codes.per_code(design, code, aligned)
