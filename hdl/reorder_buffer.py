"""The reorder buffer, which puts results back into the order of their frames."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.tables import Tables
from . import layouts
from .primitives import ram, transfers


class ReorderBuffer(wiring.Component):
    """Wraps a decoder whose results may overtake one another, and returns them in order.

    Each frame gets the next slot of a circular buffer, where its tag and then its result wait.
    Inside the decoder, the number of that slot stands in for the tag.

    Ports:
        beats: the frames. They stall while no slot is free.
        results: the results, in order. One can leave on every other clock.
        number, arrived, aborted: those of the decoder, unchanged.

    Latency: 2 clocks more than the decoder, for a result whose turn it is.
    """

    def __init__(self, tables: Tables, decoder: wiring.Component) -> None:
        self._tables = tables
        self._decoder = decoder
        super().__init__(layouts.numbered_ports(tables))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.array = decoder = self._decoder
        depth = self._tables.reorder_depth
        tags = ram(m, "tags", layouts.tag_bits(self._tables), depth)
        results = ram(m, "results", layouts.result(self._tables), depth)
        # Both counters have one bit more than a slot's number, which tells full from empty.
        head = Signal(range(2 * depth))  # counts the frames that have entered
        tail = Signal(range(2 * depth))  # counts the results that have left
        head_slot, tail_slot = head[:-1], tail[:-1]
        has_room = (head ^ tail) != depth

        within_frame = Signal()
        taking = transfers(self.beats)
        m.d.comb += [
            decoder.number.eq(self.number),
            decoder.arrived.eq(self.arrived),
            self.aborted.eq(decoder.aborted),
            decoder.beats.payload.eq(self.beats.payload),
            decoder.beats.payload.tag.eq(head_slot),
            decoder.beats.valid.eq(self.beats.valid & has_room),
            self.beats.ready.eq(decoder.beats.ready & has_room),
            tags.write.addr.eq(head_slot),
            tags.write.data.eq(self.beats.payload.tag),
            tags.write.en.eq(taking & ~within_frame),
        ]
        with m.If(taking):
            m.d.sync += within_frame.eq(~self.beats.payload.last)
            m.d.sync += head.eq(head + self.beats.payload.last)

        m.d.comb += [
            decoder.results.ready.eq(1),
            results.write.addr.eq(decoder.results.payload.tag),
            results.write.data.eq(decoder.results.payload),
            results.write.en.eq(decoder.results.valid),
        ]

        finished = Signal(depth)  # one bit for each slot: whether its result is there
        leaves = transfers(self.results)
        filled = results.write.en << results.write.addr
        emptied = leaves << tail_slot
        m.d.comb += [
            tags.read.addr.eq(tail_slot),
            results.read.addr.eq(tail_slot),
            self.results.payload.eq(results.read.data),
            self.results.payload.tag.eq(tags.read.data),
        ]
        m.d.sync += [
            finished.eq((finished | filled) & ~emptied),
            tail.eq(tail + leaves),
            self.results.valid.eq(finished.bit_select(tail_slot, 1) & ~leaves),
        ]
        return m
