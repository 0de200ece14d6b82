"""One lane of the on-chip channel: a random generator and the table that shapes its output."""

from amaranth import Cat, Module, Mux, signed
from amaranth.build import Platform
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden.sources.chip import DATA_BIT, THRESHOLD_BITS
from ...hdl.layouts import register

LATENCY = 2
"""Steps from the seed to `data_bit` of the first draw. Its `level` follows two steps later."""


class NoiseLane(wiring.Component):
    """One draw of golden/chip_frames.py for each `step`.

    While `loading`, a byte shifts into the top of the generator's state and one out of its bottom.
    """

    def __init__(self, channel_bits: int) -> None:
        entry = data.StructLayout({"threshold": THRESHOLD_BITS, "alias": signed(channel_bits)})
        super().__init__(
            {
                "step": In(1),
                "loading": In(1),
                "byte": In(8),
                "state": Out(128),
                "write": In(1),
                "column": In(channel_bits),
                "entry": In(entry),
                "data_bit": Out(1),
                "level": Out(signed(channel_bits)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.table = table = memory.Memory(
            shape=self.entry.shape(), depth=1 << len(self.column), init=[], attrs={"no_rw_check": 1}
        )
        write, read = table.write_port(), table.read_port()
        state = register(128)
        total = register(64)
        addend = register(64)
        draw = register(64)
        column = register(self.level.shape())
        uniform = register(THRESHOLD_BITS)
        level = register(self.level.shape())
        m.d.comb += [
            write.en.eq(self.write),
            write.addr.eq(self.column),
            write.data.eq(self.entry),
            read.en.eq(self.step),
            read.addr.eq(draw),
            self.state.eq(state),
            self.data_bit.eq(draw[DATA_BIT]),
            self.level.eq(level),
        ]
        s0, s1 = state[:64], state[64:]
        mixed = s0 ^ s1
        with m.If(self.loading):
            m.d.sync += state.eq(Cat(state[8:], self.byte))
        with m.Elif(self.step):
            following = s0.rotate_left(49) ^ mixed ^ mixed.shift_left(21)[:64]
            m.d.sync += state.eq(Cat(following, mixed.rotate_left(28)))
        with m.If(self.step):
            m.d.sync += [
                total.eq(s0 + s1),
                addend.eq(s0),
                draw.eq(total.rotate_left(17) + addend),
                column.eq(draw),
                uniform.eq(draw[-THRESHOLD_BITS:]),
                level.eq(Mux((uniform + read.data.threshold)[-1], column, read.data.alias)),
            ]
        return m
