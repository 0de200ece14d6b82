"""Cuts the frames out of an unframed stream, as golden/link/frame_finder.py does."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.link.timing import PAUSE_CLOCKS
from ...golden.tables import Tables
from .. import layouts
from ..fifo import Fifo
from ..primitives import less, ram, register, transfers
from .correlator import Correlator

_STARTING_CLOCKS = 2  # of the pause, to load the address and to read the first value
_VALUES_UNDER_WAY = 2  # that may be taken before `ready` has followed the count of values


class Synchronizer(wiring.Component):
    """Gives a frame for every window that holds the sync word, even if the frames overlap.

    Every value goes into a circular history, and the start of every word into a FIFO. The frames
    are read from the history one after the other, each as soon as its values come. So values that
    belong to two frames are read twice, and a false start never hides a true frame.

    A value's position is its index in the stream less the length of the word. A frame's start is
    then also the position of the first value of its codeword.

    Ports:
        values: the stream. It stalls only while the history is full of values that a frame needs.
        frames: the codewords, a value a beat. The tag has the frame's start and its polarity.

    Latency: 11 clocks from a value in to that value out, unless its frame waits for another.
    """

    def __init__(self, tables: Tables, depth: int) -> None:
        assert tables.sync
        self._rule = tables.sync
        self._word_bits = tables.sync_bits
        self._n = tables.longest.n
        self._depth = depth
        # One bit more than an address tells a full history from an empty one.
        self._position_bits = log2(self._depth) + 1
        super().__init__(
            {
                "values": In(stream.Signature(signed(8))),
                "frames": Out(stream.Signature(layouts.beat(tables))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.correlator = correlator = Correlator(self._rule)
        # Every stored value may begin a frame, so this FIFO is as deep as the history.
        entry = data.StructLayout({"start": self._position_bits, "inverted": 1, "is_apart": 1})
        m.submodules.starts = starts = Fifo(entry, self._depth)
        history = ram(m, "history", 8, self._depth)

        stored = self._position("stored")  # of the next value to come in
        tested = self._position("tested", layouts.START_BITS)  # of the next to leave the correlator
        readable = self._position("readable")  # `tested`, as late as a start is through the FIFO
        taking = transfers(self.values)
        m.d.sync += [
            stored.eq(stored + taking),
            tested.eq(tested + correlator.tested),
            readable.eq(tested),
        ]
        m.d.comb += [
            history.write.en.eq(taking),
            history.write.addr.eq(stored),
            history.write.data.eq(self.values.payload),
            correlator.value.eq(self.values.payload),
            correlator.valid.eq(taking),
            starts.beats.valid.eq(correlator.found),
            starts.beats.payload.start.eq(tested + 1),
            starts.beats.payload.inverted.eq(correlator.inverted),
            starts.beats.payload.is_apart.eq(self._is_apart(m, correlator)),
        ]
        self._guard_history(m, stored, Mux(starts.out.valid, starts.out.payload.start, readable))
        self._read_frames(m, starts.out, history.read, readable)
        self._tag_frames(m, starts.out.payload, tested)
        return m

    def _position(self, name: str, bits: int | None = None) -> Signal:
        """Return a register that a reset sets to the position of the stream's first value."""
        bits = bits or self._position_bits
        return Signal(bits, name=name, init=-self._word_bits % (1 << bits))

    def _is_apart(self, m: Module, correlator: Correlator) -> Value:
        """Return whether the window that is being tested begins after the latest frame's end."""
        frame_length = self._word_bits + self._n
        overlapping = Signal(range(frame_length))  # how many more windows begin in that frame
        with m.If(correlator.found):
            m.d.sync += overlapping.eq(frame_length - 1)
        with m.Elif(correlator.tested & overlapping.any()):
            m.d.sync += overlapping.eq(overlapping - 1)
        return overlapping == 0

    def _guard_history(self, m: Module, stored: Value, needed: Value) -> None:
        """Stall the stream before it overwrites the value at the position `needed`."""
        oldest = self._position("oldest")
        has_room = Signal(init=1)
        in_use = (stored - oldest)[: self._position_bits]
        m.d.sync += oldest.eq(needed)
        m.d.sync += has_room.eq(less(in_use, self._depth - _VALUES_UNDER_WAY + 1))
        m.d.comb += self.values.ready.eq(has_room)

    def _read_frames(self, m: Module, start: Any, history: Any, readable: Value) -> None:
        """Read out the frame of each `start`, which stays in its FIFO until the frame has left."""
        frames = self.frames
        is_reading = Signal()
        position = register(self._position_bits)
        count = register(range(self._n))
        is_last = register(1)
        pause = Signal(range(PAUSE_CLOCKS))

        advances = frames.ready | ~frames.valid
        reads = is_reading & (position != readable)
        with m.If(advances):
            m.d.sync += frames.valid.eq(reads)
        with m.If(advances & reads):
            m.d.sync += [
                position.eq(position + 1),
                count.eq(count + 1),
                is_last.eq(count == self._n - 1),
                is_reading.eq(count != self._n - 1),
            ]
        with m.If(transfers(frames) & is_last):
            m.d.comb += start.ready.eq(1)
            m.d.sync += pause.eq(PAUSE_CLOCKS - _STARTING_CLOCKS)
        with m.Elif(pause.any()):
            m.d.sync += pause.eq(pause - 1)
        with m.Elif(start.valid & ~is_reading & ~frames.valid):
            m.d.sync += [is_reading.eq(1), position.eq(start.payload.start), count.eq(0)]
        m.d.comb += [
            history.en.eq(advances & reads),
            history.addr.eq(position),
            frames.payload.llrs.eq(history.data),
            frames.payload.last.eq(is_last),
        ]

    def _tag_frames(self, m: Module, entry: Any, tested: Value) -> None:
        """Tag the frame of an `entry`. The high bits of its start follow from the entry's age."""
        age = register(self._position_bits)
        tested_before = register(len(tested))
        tag = register(layouts.STREAM_TAG)
        m.d.sync += [
            age.eq(tested - entry.start),
            tested_before.eq(tested),
            tag.start.eq(tested_before - age),
            tag.inverted.eq(entry.inverted),
            tag.is_apart.eq(entry.is_apart),
        ]
        m.d.comb += [self.frames.payload.tag.eq(tag), self.frames.payload.negate.eq(tag.inverted)]
