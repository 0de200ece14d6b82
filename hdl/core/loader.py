"""The core's input: each frame is checked, saturated and stored while the one before is decoded."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.tables import Tables
from .. import layouts
from ..framing import count_beats
from ..llrs import from_bytes, llr_array
from ..primitives import ram, register, transfers, wire
from ..rate_matching import fills_the_tree, place_beat


def header_layout(tables: Tables) -> data.StructLayout:
    """Return the layout of what is known of a frame besides its LLRs."""
    return data.StructLayout(
        {
            "tag": layouts.tag_bits(tables),
            "malformed": 1,
            "code": tables.code_bits,
            "mask": tables.mask_bits,
            "dropped": 1 if tables.drops_frames else 0,
        }
    )


class _Word(NamedTuple):
    """The registers that hold a word on its way into the memory."""

    llrs: Value
    address: Value
    """The word's address within its frame buffer."""
    bank: Value
    buffer: Value
    is_written: Value


class FrameLoader(wiring.Component):
    """Takes a beat on every clock into one of two frame buffers, while the other one is read.

    Each buffer has two banks, for the first and the second half of the frame's tree.

    Ports:
        beats: the frames. They stall while a whole frame is waiting at `frame`.
        frame: the header of a whole frame. Taking it swaps the buffers, unless it is dropped.
        index: the position of the first LLR to read from the frame that was taken.
        a, b: the LLRs from `index` on, in the first and in the second half of the tree. At a
            position that is not transmitted, they may hold anything.

    Latency: 1 clock from a last beat to `frame`, and 1 from `index` to `a` and `b`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._llrs_per_word = max(tables.llrs_per_beat, tables.elements)
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.beat(tables))),
                "frame": Out(stream.Signature(header_layout(tables))),
                "index": In(log2(tables.mother_length) - 1),
                "a": Out(llr_array(tables.channel_bits, tables.elements)),
                "b": Out(llr_array(tables.channel_bits, tables.elements)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        beat, taking = self.beats.payload, transfers(self.beats)
        header = register(self.frame.payload.shape())
        count = count_beats(m, self._tables, taking, beat.last, header.code)
        filling = Signal()  # the buffer that takes the beats
        m.d.comb += [self.beats.ready.eq(~self.frame.valid), self.frame.payload.eq(header)]
        with m.If(taking):
            # The queue cuts a dropped frame short, and never drops a malformed one.
            m.d.sync += header.malformed.eq(count.is_malformed & ~beat.dropped.any())
            m.d.sync += header.dropped.eq(beat.dropped)
            with m.If(count.is_first):
                m.d.sync += [header[name].eq(beat[name]) for name in ("tag", "code", "mask")]
            with m.If(beat.last):
                m.d.sync += self.frame.valid.eq(1)
        with m.If(transfers(self.frame)):
            m.d.sync += self.frame.valid.eq(0)
            m.d.sync += filling.eq(Mux(header.dropped.any(), filling, ~filling))

        code = Mux(count.is_first, beat.code, header.code)
        word = self._gather(m, count.beat, code, filling)
        self._store(m, word, reading=~filling)
        return m

    def _gather(self, m: Module, count: Value, code: Value, filling: Value) -> _Word:
        """Gather the beats into words of the memory. `count` is the number of the current beat."""
        tables, beat, taking = self._tables, self.beats.payload, transfers(self.beats)
        beats_per_word = self._llrs_per_word // tables.llrs_per_beat
        slot_bits = log2(beats_per_word)
        word = register(self._llrs_per_word * tables.channel_bits)
        saturated = wire(m, "saturated", from_bytes(beat.llrs, tables.channel_bits, beat.negate))
        if fills_the_tree(tables):
            position = count
            gathered = Cat(word[len(saturated) :], saturated)
            is_due = count[:slot_bits].all()
        else:  # a word may never become whole, so it is written with every beat
            position, llrs = place_beat(m, tables, code, count, saturated, taking)
            gathered = Cat(
                Mux(position[:slot_bits] == slot, llrs, word.word_select(slot, len(llrs)))
                for slot in range(beats_per_word)
            )
            is_due = 1

        address = register(len(position) - slot_bits - 1)
        bank = register(1)
        buffer = register(1)
        is_written = register(1)
        m.d.sync += [
            Cat(address, bank).eq(position[slot_bits:]),
            buffer.eq(filling),
            is_written.eq(taking & is_due),
        ]
        with m.If(taking):
            m.d.sync += word.eq(gathered)
        return _Word(word, address, bank, buffer, is_written)

    def _store(self, m: Module, word: _Word, reading: Value) -> None:
        """Add both banks. They take each `word`, and `a` and `b` come from the buffer `reading`."""
        tables, per_word = self._tables, self._llrs_per_word
        part = register(log2(per_word // tables.elements))  # the part of a word that is read
        m.d.sync += part.eq(self.index[log2(tables.elements) :])
        depth = tables.mother_length // per_word  # half of a frame, in each of two buffers
        for bank, name, out in (0, "bank_a", self.a), (1, "bank_b", self.b):
            write, read = ram(m, name, len(word.llrs), depth, block=tables.datapath_in_block_ram)
            m.d.comb += [
                write.addr.eq(Cat(word.address, word.buffer)),
                write.data.eq(word.llrs),
                write.en.eq(word.is_written & (word.bank == bank)),
                read.addr.eq(Cat(self.index[log2(per_word) :], reading)),
                out.eq(read.data.word_select(part, out.shape().size)),
            ]
