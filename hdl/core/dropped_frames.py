"""A FIFO for the headers of dropped frames, between the loader and the search of a single core."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import next_power_of_two
from ...golden.tables import Tables
from ..layouts import tag_bits
from ..primitives import ram, transfers
from .loader import header_layout


def dropped_fifo_depth(buffer: int) -> int:
    """Return the FIFO's depth. No more than `buffer` frames can arrive during one search."""
    return next_power_of_two(buffer + 1)


class DroppedFrames(wiring.Component):
    """Takes each dropped frame off the loader at once, and keeps the frames in their order.

    The result of a dropped frame must wait for the search before it. If the frame waited in the
    loader, the next frame could not be loaded meanwhile, and dropping would gain little time.

    Ports:
        loaded: the loader's frames.
        frame: the same frames, in the same order.

    Latency: none for a frame to be searched, and 2 clocks for a dropped frame.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._depth = dropped_fifo_depth(tables.buffer)
        frames = stream.Signature(header_layout(tables))
        super().__init__({"loaded": In(frames), "frame": Out(frames)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        loaded, frame, depth = self.loaded, self.frame, self._depth
        entry = data.StructLayout({"tag": tag_bits(self._tables), "code": self._tables.code_bits})
        write, read = ram(m, "headers", entry, depth, block=False)
        # Both counters have one bit more than an address, which tells full from empty.
        pushed = Signal(range(2 * depth))
        popped = Signal(range(2 * depth))
        is_empty = pushed == popped
        has_room = (pushed ^ popped) != depth
        is_read = Signal()  # the memory shows the oldest header

        pushes = transfers(loaded) & loaded.payload.dropped
        pops = is_read & frame.ready
        m.d.sync += [
            pushed.eq(pushed + pushes),
            popped.eq(popped + pops),
            is_read.eq(~is_empty & ~pops),
        ]
        m.d.comb += [
            write.en.eq(pushes),
            write.addr.eq(pushed),
            write.data.tag.eq(loaded.payload.tag),
            write.data.code.eq(loaded.payload.code),
            read.addr.eq(popped),
            loaded.ready.eq(Mux(loaded.payload.dropped, has_room, frame.ready & is_empty)),
            frame.valid.eq(is_read | (loaded.valid & ~loaded.payload.dropped & is_empty)),
            frame.payload.eq(loaded.payload),
        ]
        with m.If(is_read):
            m.d.comb += [
                frame.payload.tag.eq(read.data.tag),
                frame.payload.code.eq(read.data.code),
                frame.payload.malformed.eq(0),
                frame.payload.dropped.eq(1),
            ]
        return m
