"""A FIFO for any stream."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .primitives import ram, transfers

_BLOCK_RAM_DEPTH = 16  # synthesis places a memory with fewer words as it sees fit


class Fifo(wiring.Component):
    """Stores a power of two of beats in a RAM, and one more at its output.

    Ports:
        beats: the input. A beat is taken on every clock while the RAM has room.
        out: the same beats, in the same order. One can leave on every clock.

    Latency: 2 clocks.
    """

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._depth = depth
        beats = stream.Signature(shape)
        super().__init__({"beats": In(beats), "out": Out(beats)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        depth, shape = self._depth, self.beats.payload.shape()
        write, read = ram(m, "entries", shape, depth, block=depth >= _BLOCK_RAM_DEPTH)
        # Both counters have one bit more than an address, which tells full from empty.
        pushed = Signal(range(2 * depth))
        fetched = Signal(range(2 * depth))
        has_next = pushed != fetched
        advances = self.out.ready | ~self.out.valid
        m.d.comb += [
            self.beats.ready.eq((pushed ^ fetched) != depth),
            write.en.eq(transfers(self.beats)),
            write.addr.eq(pushed),
            write.data.eq(self.beats.payload),
            read.en.eq(advances),
            read.addr.eq(fetched),
            self.out.payload.eq(read.data),
        ]
        m.d.sync += pushed.eq(pushed + transfers(self.beats))
        with m.If(advances):
            m.d.sync += [self.out.valid.eq(has_next), fetched.eq(fetched + has_next)]
        return m
