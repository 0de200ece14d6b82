"""The input port: frames are checked, saturated and stored while the one before is decoded."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.design import Design
from . import layouts
from .layouts import log2, register


def sign_and_magnitude(byte: Value, bits: int) -> Value:
    """A two's complement byte, saturated to `bits` bits."""
    low, negative = byte[: bits - 1], byte[7]
    too_large = Mux(negative, ~byte[bits - 1 :].all() | ~low.any(), byte[bits - 1 :].any())
    return Cat(Mux(negative, -low, low)[: bits - 1] | too_large.replicate(bits - 1), negative)


def count_beats(
    m: Module, design: Design, taking: Value, last: Value
) -> tuple[Value, Value, Value]:
    """A beat's number in its frame, whether it is the first, and whether it may not be the last."""
    count = Signal(log2(design.code.n // design.llrs_per_beat))
    too_long = Signal()
    layouts.watch(count, too_long)
    with m.If(taking):
        m.d.sync += Cat(count, too_long).eq(Mux(last, 0, (count + 1) | too_long << len(count)))
    return count, (count == 0) & ~too_long, too_long | ~count.all()


class FrameLoader(wiring.Component):
    """Takes a beat a clock into one of two frame buffers, and offers each frame at its `last`.

    Taking `frame` swaps the buffers. From then on `a` and `b` hold the taken frame's LLRs from
    `index` and from N / 2 + `index`, one clock after `index`.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        lanes = layouts.llrs(design.channel_bits, layouts.lane_count(design))
        header = data.StructLayout({"tag": layouts.TAG_BITS, "malformed": 1})
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.beat(design))),
                "frame": Out(stream.Signature(header)),
                "index": In(log2(design.code.n) - 1),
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

        layouts.watch(self.frame.valid)
        filling = Signal()  # which buffer
        taking = self.beats.valid & self.beats.ready
        count, is_first, is_malformed = count_beats(m, design, taking, beat.last)
        header = Signal.like(self.frame.payload, reset_less=True)
        layouts.watch(header.as_value())
        word = register(per_word * design.channel_bits)
        place = register(len(count) - beat_bits + 1)  # word, bank and buffer
        word_is_whole = register(1)
        m.d.comb += [self.beats.ready.eq(~self.frame.valid), self.frame.payload.eq(header)]
        m.d.sync += [word_is_whole.eq(0), place.eq(Cat(count[beat_bits:], filling))]

        with m.If(taking):
            arrived = Cat(sign_and_magnitude(byte, design.channel_bits) for byte in beat.llrs)
            m.d.sync += [
                word.eq(Cat(word[len(arrived) :], arrived)),
                word_is_whole.eq(count[:beat_bits].all()),
                header.malformed.eq(is_malformed),
            ]
            with m.If(is_first):
                m.d.sync += header.tag.eq(beat.tag)
            with m.If(beat.last):
                m.d.sync += self.frame.valid.eq(1)
        with m.If(self.frame.valid & self.frame.ready):
            m.d.sync += [self.frame.valid.eq(0), filling.eq(~filling)]

        part = register(log2(per_word // lanes))
        m.d.sync += part.eq(self.index[log2(lanes) :])
        depth, in_block = design.code.n // per_word, layouts.datapath_in_block_ram(design)
        for bank, (name, out) in enumerate((("a", self.a), ("b", self.b))):
            write, read = layouts.ram(m, f"bank_{name}", len(word), depth, in_block)
            m.d.comb += [
                write.addr.eq(Cat(place[:-2], place[-1])),
                write.data.eq(word),
                write.en.eq(word_is_whole & (place[-2] == bank)),
                read.addr.eq(Cat(self.index[log2(per_word) :], ~filling)),
                out.eq(read.data.word_select(part, out.shape().size)),
            ]
        return m
