"""Removes the randomizer's sequence from the frames that go into a decoder."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.link.randomizer import Randomizer
from ...golden.tables import Tables
from .. import layouts
from ..primitives import packed, transfers


class Derandomizer(wiring.Component):
    """Marks the LLRs at which the randomizer's sequence has a 1, so that the decoder negates them.

    A linear-feedback shift register advances by a whole beat at once, and starts anew after each
    frame's last beat.

    Ports:
        beats: the frames.
        out: the same beats, with the sequence added to their field `negate`.

    Latency: none.
    """

    def __init__(self, tables: Tables) -> None:
        assert tables.randomizer
        self._randomizer = tables.randomizer
        self._per_beat = tables.llrs_per_beat
        beats = stream.Signature(layouts.beat(tables))
        super().__init__({"beats": In(beats), "out": Out(beats)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        randomizer, per_beat = self._randomizer, self._per_beat
        degree = randomizer.degree
        first_state = packed(randomizer.bits(degree))
        state = Signal(degree, init=first_state)  # the next bits of the sequence, from bit 0 on

        # The sequence is linear in the state, so each bit of the state adds a sequence of its own.
        length = per_beat + degree
        tops = [1 << place for place in reversed(range(degree))]
        shares = [Randomizer(randomizer.polynomial, top).bits(length) for top in tops]
        sequence = Cat(
            Cat(bit for bit, share in zip(state, shares, strict=True) if share[i]).xor()
            for i in range(length)
        )
        with m.If(transfers(self.beats)):
            m.d.sync += state.eq(sequence[per_beat:])
            with m.If(self.beats.payload.last):
                m.d.sync += state.eq(first_state)

        wiring.connect(m, wiring.flipped(self.beats), wiring.flipped(self.out))
        m.d.comb += self.out.payload.negate.eq(self.beats.payload.negate ^ sequence[:per_beat])
        return m
