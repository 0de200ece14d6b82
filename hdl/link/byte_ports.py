"""The parts behind byte ports: one gathers a payload's bytes, and one sends a word in beats."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import ceil_div
from ...golden.link.timing import payload_bytes
from ...golden.tables import CodeTables, Tables
from .. import layouts
from ..codes import names_no_code, per_code
from ..primitives import register, transfers


class PayloadGatherer(wiring.Component):
    """Gathers bytes into payloads. The first bit of a payload is bit 0 of its first byte.

    A payload ends with its last byte, or earlier with a byte that is marked `last`. The rest of it
    is then zero. A number that names no code takes as many bytes as the longest payload.

    Ports:
        beats: the bytes. The `tag`, the `code` and the `mask` count on a payload's first byte.
        payloads: the whole payloads. No byte is taken while one of them waits.

    Latency: 1 clock from a payload's last byte.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(
            {
                "beats": In(stream.Signature(layouts.payload(tables, 8))),
                "payloads": Out(stream.Signature(layouts.payload(tables, tables.payload_bits))),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, beat, out = self._tables, self.beats.payload, self.payloads
        most_bytes = payload_bytes(tables.payload_bits)
        gathered = register(out.payload.shape())
        count = Signal(range(max(most_bytes, 2)))
        is_first = count == 0
        code = Mux(is_first, beat.code, gathered.code)
        last_count = per_code(tables, code, lambda each: payload_bytes(each.payload_bits) - 1)
        ends = beat.last | (count == Mux(names_no_code(tables, code), most_bytes - 1, last_count))

        m.d.comb += [self.beats.ready.eq(out.ready | ~out.valid), out.payload.eq(gathered)]
        with m.If(self.beats.ready):
            m.d.sync += out.valid.eq(self.beats.valid & ends)
        with m.If(transfers(self.beats)):
            m.d.sync += count.eq(Mux(ends, 0, count + 1))
            with m.If(is_first):
                m.d.sync += [gathered[name].eq(beat[name]) for name in ("tag", "code", "mask")]
                m.d.sync += gathered.bits.eq(beat.bits)  # this clears the later bytes
            for number in range(1, most_bytes):
                with m.If(count == number):
                    m.d.sync += gathered.bits[8 * number : 8 * number + 8].eq(beat.bits)
        return m


class Serializer(wiring.Component):
    """Sends each word in beats, from its bit 0 on, and takes the word with its last beat.

    The word is not copied, so whatever comes with it stays steady over all its beats.

    Ports:
        words: the words. Their bits beyond the length of their code must be 0.
        code: the number of the word's code. If it names no code, the word has a single beat.
        beats: the parts of the words, with no idle clock between them.
        last: marks a word's last beat.

    Latency: none.
    """

    def __init__(
        self, tables: Tables, length_of: Callable[[CodeTables], int], beat_bits: int
    ) -> None:
        self._tables = tables
        self._length_of = length_of
        super().__init__(
            {
                "words": In(stream.Signature(max(map(length_of, tables.codes)))),
                "code": In(tables.code_bits),
                "beats": Out(stream.Signature(beat_bits)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, word, beat_bits = self._tables, self.words.payload, len(self.beats.payload)
        count = Signal(range(ceil_div(len(word), beat_bits)))
        last_count = per_code(
            tables, self.code, lambda code: ceil_div(self._length_of(code), beat_bits) - 1
        )
        m.d.comb += [
            self.beats.valid.eq(self.words.valid),
            self.beats.payload.eq(word.word_select(count, beat_bits)),
            self.last.eq((count == last_count) | names_no_code(tables, self.code)),
            self.words.ready.eq(self.beats.ready & self.last),
        ]
        with m.If(transfers(self.beats)):
            m.d.sync += count.eq(Mux(self.last, 0, count + 1))
        return m
