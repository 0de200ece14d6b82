"""A queue of whole frames ahead of the cores, for the buffer and for automatic gain."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.deadline import slots
from . import codes, gain, layouts
from .layouts import register, stage
from .loader import count_beats, sign_and_magnitude, twos_complement

_LEAST_BLOCK = 64  # words; synthesis places a smaller memory as it sees fit


class FrameQueue(wiring.Component):
    """Takes a beat a clock while a slot is free, and passes each frame on once it is whole.

    A malformed frame leaves one beat short, whatever it was. Its `number` stays with a frame.
    """

    def __init__(self, design: AnyDesign, number_bits: int) -> None:
        self._design, self._slots = design, slots(design)
        self._word = layouts.llrs(
            8 if design.auto_gain else design.channel_bits, design.llrs_per_beat
        )
        gain_bits = gain.gain_shape(design) if design.auto_gain else 0
        header = {"tag": layouts.TAG_BITS, "malformed": 1, "gain": gain_bits, "number": number_bits}
        self._header = data.StructLayout(header | {"code": codes.code_bits(design)})
        beat = stream.Signature(layouts.beat(design))
        numbers = {"number": In(number_bits), "out_number": Out(number_bits)}
        super().__init__({"beats": In(beat), "out": Out(beat), **numbers})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        depth = self._slots << codes.beat_bits(self._design)
        words = layouts.ram(m, "words", self._word, depth, depth >= _LEAST_BLOCK)
        headers = layouts.ram(m, "headers", self._header, self._slots, self._slots >= _LEAST_BLOCK)
        held = Signal(range(self._slots + 1))  # slots whose frame has arrived
        whole = Signal.like(held)  # of those, the ones that can be read
        m.d.comb += self.beats.ready.eq(held != self._slots)
        arrives = self.beats.valid & self.beats.ready & self.beats.payload.last
        is_stored = self._write(m, words[0], headers[0])
        leaves = self._read(m, words[1], headers[1], whole.any())
        m.d.sync += [held.eq(held + arrives - leaves), whole.eq(whole + is_stored - leaves)]
        return m

    def _next(self, slot: Value) -> Value:
        return Mux(slot == self._slots - 1, 0, slot + 1)

    def _write(self, m: Module, words: Any, headers: Any) -> Value:
        """A word is written a clock after its beat, and the header a clock after the last word."""
        design, beat = self._design, self.beats.payload
        taking, bits = self.beats.valid & self.beats.ready, self._word.elem_shape.size
        header = register(self._header)
        count, is_first, is_malformed = count_beats(m, design, taking, beat.last, header.code)
        slot = Signal(range(self._slots))
        word = register(self._word)
        place = register(len(count) + len(slot))
        has_word = Signal()
        begins = register(1)
        ends = Signal()
        is_stored = Signal()
        m.d.sync += [
            word.eq(Cat(sign_and_magnitude(byte, bits) for byte in beat.llrs)),
            place.eq(Cat(count, slot)),
            header.malformed.eq(is_malformed),
            has_word.eq(taking),
            begins.eq(is_first),
            ends.eq(taking & beat.last),
            is_stored.eq(ends),
        ]
        if design.auto_gain and any(x.code.n % len(word) for x in design.designs):
            lanes = len(word)
            spare = codes.per_code(
                design, header.code, lambda x: (1 << lanes) - (2 << (x.code.n - 1) % lanes)
            )
            for j, llr in enumerate(word):  # the spare bytes of a last beat must not be measured
                with m.If(beat.last & (spare >> j & 1)):
                    m.d.sync += llr.magnitude.eq(0)
        with m.If(taking & is_first):
            m.d.sync += header.code.eq(beat.code)
            m.d.sync += [header.tag.eq(beat.tag), header.number.eq(self.number)]
        with m.If(taking & beat.last):
            m.d.sync += slot.eq(self._next(slot))
        late_header = register(self._header)
        late_slot = register(len(slot))
        m.d.sync += [late_header.eq(header), late_slot.eq(place[len(count) :])]
        m.d.comb += [words.addr.eq(place), words.data.eq(word), words.en.eq(has_word)]
        m.d.comb += [
            headers.addr.eq(late_slot),
            headers.data.eq(late_header),
            headers.en.eq(is_stored),
        ]
        if design.auto_gain:
            number = gain.measure(m, design, late_header.code, word, has_word, begins)
            m.d.comb += headers.data.gain.eq(number)
        return is_stored

    def _read(self, m: Module, words: Any, headers: Any, has_frame: Value) -> Value:
        """Returns whether a frame's last word is read."""
        design, header = self._design, headers.data
        slot = Signal(range(self._slots), name="read_slot")
        count = Signal(codes.beat_bits(design), name="read_count")
        valid = Signal(name="read_valid")
        first, last = count == 1, count == 0  # of the word that has been read
        sizes = [llr.magnitude for llr in words.data]
        rest = Cat(header.tag, header.code, *(llr.negative for llr in words.data))
        offered = valid & ~(header.malformed & first)
        taken = Signal()
        m.d.comb += [port.en.eq(taken | ~valid) for port in (words, headers)]
        m.d.comb += [words.addr.eq(Cat(count, slot)), headers.addr.eq(slot)]
        with m.If(words.en):
            m.d.sync += valid.eq(has_frame)
            m.d.sync += count.eq(codes.next_beat(design, header.code, count, has_frame))
        with m.If(leaves := words.en & has_frame & codes.is_read_out(design, header.code, count)):
            m.d.sync += slot.eq(self._next(slot))

        if design.auto_gain:
            each = {f"llr{j}": gain.multiplied(x, header.gain) for j, x in enumerate(sizes)}
            offered, taken, (last, rest, number, *products) = stage(
                m,
                "product",
                offered,
                taken,
                {"last": last, "rest": rest, "gain": header.gain} | each,
            )
            each = {
                f"llr{j}": gain.shifted(m, j, design, x, number) for j, x in enumerate(products)
            }
            offered, taken, (last, rest, *sizes) = stage(
                m, "level", offered, taken, {"last": last, "rest": rest} | each
            )
        out, signs = self.out.payload, rest[-len(sizes) :]
        m.d.comb += [
            self.out.valid.eq(offered),
            self.out_number.eq(header.number),
            taken.eq(self.out.ready),
            Cat(out.last, out.tag, out.code).eq(Cat(last, rest)),
        ]
        m.d.comb += out.llrs.eq(twos_complement(m, zip(signs, sizes, strict=True)))
        return leaves


class Queued(wiring.Component):
    """Cores behind a queue, and the counts of frames from which they tell an overdue search.

    Behind a front end it sees only some of the frames, and so is told their numbers.
    """

    def __init__(self, design: AnyDesign, inner: wiring.Component, is_told: bool = False) -> None:
        self._design, self._inner, self._is_told = design, inner, is_told
        ports = layouts.inner_ports(design, checked=False) if is_told else layouts.ports(design)
        super().__init__(ports)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.queue = queue = FrameQueue(
            self._design, len(self._inner.number) * self._is_told
        )
        m.submodules.behind = inner = self._inner
        wiring.connect(m, wiring.flipped(self.beats), queue.beats)
        wiring.connect(m, queue.out, inner.beats)
        wiring.connect(m, inner.results, wiring.flipped(self.results))
        if self._is_told:
            m.d.comb += [queue.number.eq(self.number), inner.number.eq(queue.out_number)]
            m.d.comb += inner.arrived.eq(self.arrived)
            return m
        arrived = Signal.like(inner.arrived)
        number = Signal.like(inner.number)
        m.d.comb += [inner.arrived.eq(arrived), inner.number.eq(number)]
        for counter, port in (arrived, self.beats), (number, queue.out):
            m.d.sync += counter.eq(counter + (port.valid & port.ready & port.payload.last))
        return m
