"""Withholds the results of false starts, as `FalseStartFilter` of golden/link/receiver.py does."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.tables import Tables
from .. import layouts
from ..primitives import less, register, transfers, wire


class FalseStartFilter(wiring.Component):
    """Withholds each flagged result that begins inside the latest result with no flag.

    Only the low bits of the starts are compared. That is exact in a stream of any length: a start
    is compared only while it, and each start since the good frame's, lies in the frame before it.

    Ports:
        results: the results of all frames, in the order of their starts.
        out: the results that are delivered.

    Latency: none.
    """

    def __init__(self, tables: Tables) -> None:
        self._frame_length = tables.sync_bits + tables.longest.n
        results = stream.Signature(layouts.result(tables))
        super().__init__({"results": In(results), "out": Out(results)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        result = self.results.payload
        tag = layouts.STREAM_TAG(result.tag)
        good_start = register(range(2 * self._frame_length))
        is_good_near = Signal()  # the result before this one was good, or began in a good frame

        distance = (tag.start - good_start)[: len(good_start)]
        is_near = is_good_near & ~tag.is_apart
        is_inside = wire(m, "is_inside", is_near & less(distance, self._frame_length))
        is_flagged = wire(m, "is_flagged", result.gave_up | result.crc_failed.any())
        is_withheld = is_inside & is_flagged
        with m.If(transfers(self.results)):
            m.d.sync += is_good_near.eq(is_inside | ~is_flagged)
            with m.If(~is_flagged):
                m.d.sync += good_start.eq(tag.start)

        # A sink may wait for `valid`, so a withheld result is taken without it. The register keeps
        # the CRC's gates out of the path to `ready`.
        discards = Signal()
        m.d.sync += discards.eq(self.results.valid & is_withheld & ~self.results.ready)
        m.d.comb += [
            self.out.payload.eq(result),
            self.out.valid.eq(self.results.valid & ~is_withheld),
            self.results.ready.eq(self.out.ready | discards),
        ]
        return m
