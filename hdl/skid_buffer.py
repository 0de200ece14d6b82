"""A skid buffer, which gives a stream a `ready` that comes from a register."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .primitives import register


class SkidBuffer(wiring.Component):
    """Passes beats straight on, and keeps the one beat that comes while the output stalls.

    Ports:
        beats: the input. Its `ready` is low while a beat is kept, and follows no input.
        out: the same beats, in the same order.

    Latency: none while the output does not stall.
    """

    def __init__(self, shape: ShapeLike) -> None:
        beats = stream.Signature(shape)
        super().__init__({"beats": In(beats), "out": Out(beats)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        kept = register(self.beats.payload.shape())
        is_full = Signal()
        m.d.comb += [
            self.beats.ready.eq(~is_full),
            self.out.valid.eq(is_full | self.beats.valid),
            self.out.payload.eq(Mux(is_full, kept, self.beats.payload)),
        ]
        m.d.sync += is_full.eq(self.out.valid & ~self.out.ready)
        with m.If(~is_full):
            m.d.sync += kept.eq(self.beats.payload)
        return m
