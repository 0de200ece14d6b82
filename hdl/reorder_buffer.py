"""The reorder buffer, which puts results back into the order of their frames."""

from amaranth import Module, Signal, Value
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
        results: the results, in order. One can leave on every other clock, or on every clock if a
            beat holds a whole frame.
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
        tail = Signal(range(2 * depth))  # counts the results that have left their slots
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

        m.d.comb += [
            tags.read.addr.eq(tail_slot),
            results.read.addr.eq(tail_slot),
            self.results.payload.eq(results.read.data),
            self.results.payload.tag.eq(tags.read.data),
        ]
        filled = results.write.en << results.write.addr
        if self._tables.has_whole_frame_beats:
            advances = self._offer_every_clock(m, filled, tail)
            m.d.comb += [tags.read.en.eq(advances), results.read.en.eq(advances)]
        else:
            self._offer_every_other_clock(m, filled, tail)
        return m

    def _offer_every_other_clock(self, m: Module, filled: Value, tail: Signal) -> None:
        """Offer the result at the `tail`, once its slot has been `filled`, and free that slot."""
        finished = Signal(self._tables.reorder_depth)  # for each slot: whether its result is there
        leaves = transfers(self.results)
        emptied = leaves << tail[:-1]
        m.d.sync += [
            finished.eq((finished | filled) & ~emptied),
            tail.eq(tail + leaves),
            self.results.valid.eq(finished.bit_select(tail[:-1], 1) & ~leaves),
        ]

    def _offer_every_clock(self, m: Module, filled: Value, tail: Signal) -> Value:
        """Do the same, but free a slot as it is read. Return whether the RAMs may be read.

        A slot's bit flips with each result, and the top bit of the `tail` with each lap. So a
        result is there if the two differ, and no bit needs to be cleared.
        """
        laps = Signal(self._tables.reorder_depth)
        is_finished = laps.bit_select(tail[:-1], 1) != tail[-1]
        advances = self.results.ready | ~self.results.valid
        m.d.sync += laps.eq(laps ^ filled)
        with m.If(advances):
            m.d.sync += self.results.valid.eq(is_finished)
            with m.If(is_finished):
                m.d.sync += tail.eq(tail + 1)
        return advances
