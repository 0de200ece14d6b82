"""Answers the frames on which the search would not turn, and passes the others on."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring

from ...golden import deadline
from ...golden.design import Design
from ...golden.schedule import pipeline_beats
from .. import codes, layouts
from ..layouts import log2, ram, register, stage
from ..loader import count_beats, sign_and_magnitude, twos_complement
from .tree import ForwardPass


class FrontEnd(wiring.Component):
    """Takes a beat a clock while its ring has a free slot, where a frame waits for its verdict.

    Frames leave the ring in order, an answered one in a clock. `behind` gets the others, and the
    malformed ones as a single beat.
    """

    def __init__(self, design: Design, behind: wiring.Component) -> None:
        self._design, self._behind, self._slots = design, behind, deadline.front_slots(design)
        self._number = max(log2(self._slots) + 1, layouts.frame_number(design.behind))
        self._header = data.StructLayout({"tag": layouts.TAG_BITS, "malformed": 1})
        self._verdict = data.StructLayout({"bits": design.code.k, "turns": 1})
        super().__init__(layouts.inner_ports(design, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m, design, slots = Module(), self._design, self._slots
        m.submodules.behind = self._behind
        m.submodules.forward = forward = ForwardPass(design)
        words = ram(
            m, "words", design.llrs_per_beat * design.channel_bits, slots << codes.beat_bits(design)
        )
        headers = ram(m, "headers", self._header, slots)
        verdicts = ram(m, "verdicts", self._verdict, slots)

        # Frames are numbered. These count those that have come, been judged, and left the ring.
        written = Signal(self._number)
        judged = Signal(self._number)
        freed = Signal(self._number)
        ended = Signal(deadline.verdict_clocks(design) + deadline.passing_clocks(design))
        arrives = self.beats.valid & self.beats.ready & self.beats.payload.last
        is_judged = ended[deadline.verdict_clocks(design) - 1]
        m.d.comb += self.beats.ready.eq((written ^ freed)[: log2(slots) + 1] != slots)
        m.d.sync += [
            ended.eq(Cat(arrives, ended)),
            written.eq(written + arrives),
            judged.eq(judged + is_judged),
        ]
        self._take(m, written, words[0], headers[0], forward)
        m.d.comb += [
            verdicts[0].en.eq(is_judged),
            verdicts[0].addr.eq(judged),
            verdicts[0].data.eq(Cat(forward.bits, forward.turns)),
        ]
        if design.buffer:  # every frame counts towards a deadline, as if it had been passed on
            arrived = Signal.like(self._behind.arrived)
            m.d.sync += arrived.eq(arrived + ended[-1])
            m.d.comb += self._behind.arrived.eq(arrived)
        self._dispatch(m, judged, freed, words[1], headers[1], verdicts[1])
        return m

    def _take(self, m: Module, written: Value, words: Any, headers: Any, forward: Any) -> None:
        """Into the ring, and once a frame is whole, into the pipeline in that one's order."""
        design, beat, bits = self._design, self.beats.payload, self._design.channel_bits
        taking, beats = self.beats.valid & self.beats.ready, pipeline_beats(design)
        count, is_first, is_malformed = count_beats(m, design, taking, beat.last, beat.code)
        gathered = register(deadline.beats(design) * design.llrs_per_beat * bits)
        place = register(len(count) + log2(self._slots))
        header = register(self._header)
        has_word = Signal()
        is_whole = Signal()
        m.d.sync += [has_word.eq(taking), is_whole.eq(taking & beat.last & ~is_malformed)]
        m.d.sync += [place.eq(Cat(count, written)), header.malformed.eq(is_malformed)]
        with m.If(taking):
            word = Cat(sign_and_magnitude(byte, bits) for byte in beat.llrs)
            m.d.sync += gathered.eq(Cat(gathered[len(word) :], word))
            with m.If(is_first):
                m.d.sync += header.tag.eq(beat.tag)
        m.d.comb += [words.addr.eq(place), words.data.eq(gathered[-len(word) :])]
        m.d.comb += [headers.addr.eq(place[len(count) :]), headers.data.eq(header)]
        m.d.comb += [port.en.eq(has_word) for port in (words, headers)]

        def llr(position: int) -> Value:
            if position not in design.code.transmitted:
                is_shortened = position >= design.code.transmitted.stop
                return Const(design.llr_limit * is_shortened, forward.llr_bits)
            own = gathered.word_select(position - design.code.transmitted.start, bits)
            return Cat(own[:-1], Const(0, forward.llr_bits - bits), own[-1])

        width = len(forward.llrs)
        strided = register(design.code.mother_length * forward.llr_bits)
        start = Signal()
        frame = Cat(
            llr(i) for t in range(beats) for i in range(t, design.code.mother_length, beats)
        )
        shifted = Cat(strided[width:], frame[-width:])
        m.d.sync += [strided.eq(Mux(is_whole, frame, shifted)), start.eq(is_whole)]
        m.d.comb += [forward.start.eq(start), forward.llrs.eq(strided)]

    def _dispatch(
        self, m: Module, judged: Value, freed: Signal, words: Any, headers: Any, verdicts: Any
    ) -> None:
        fetched = Signal(self._number)
        dispatched = Signal(self._number)
        is_read = Signal()
        is_taken = Signal()
        for port in headers, verdicts:
            m.d.comb += [port.en.eq(is_taken | ~is_read), port.addr.eq(fetched)]
        with m.If(is_taken | ~is_read):
            m.d.sync += [is_read.eq(fetched != judged), fetched.eq(fetched + (fetched != judged))]
        header, verdict = headers.data, verdicts.data
        known = {"is_hard": verdict.turns | header.malformed, "malformed": header.malformed}
        due, leaves, (is_hard, malformed, tag, bits) = stage(
            m, "due", is_read, is_taken, known | {"tag": header.tag, "bits": verdict.bits}
        )
        m.d.sync += dispatched.eq(dispatched + (due & leaves))
        is_passing, passed = self._pass_on(m, due & is_hard, dispatched, tag, malformed, words)
        m.d.sync += freed.eq(Mux(is_passing, passed, dispatched))

        # The cores' results go first, so that their timing is as without a front end.
        searched, out = self._behind.results, self.results
        result = register(out.payload.shape())
        has_room = out.ready | ~out.valid
        m.d.comb += [
            leaves.eq(Mux(is_hard, ~is_passing, has_room & ~searched.valid)),
            searched.ready.eq(has_room),
            out.payload.eq(result),
        ]
        with m.If(has_room):
            m.d.sync += out.valid.eq(searched.valid | due & ~is_hard)
            with m.If(searched.valid):
                m.d.sync += result.eq(searched.payload)
            with m.Elif(due):  # before the first frame, what the ring gives is undefined
                m.d.sync += [result.eq(0), result.bits.eq(bits), result.tag.eq(tag)]
                m.d.sync += result.cycles.eq(self._design.min_cycles)

    def _pass_on(
        self, m: Module, begins: Value, number: Value, tag: Value, malformed: Value, words: Any
    ) -> tuple[Signal, Signal]:
        """Reads a frame out of the ring. Returns whether it is at that, and the frame's number."""
        design, out = self._design.behind, self._behind.beats
        is_passing = Signal()
        passed = register(self._number)
        header = Signal(self._header, name="passing", reset_less=True)
        count = Signal(codes.beat_bits(design), name="passing_count")
        part_bits = len(count) - codes.beat_bits(self._design)
        has_beat = Signal()
        is_taken = Signal(name="beat_is_taken")
        last = register(1)
        part = register(part_bits)
        rest = register(len(tag) + layouts.frame_number(design))
        m.d.comb += [
            words.en.eq(is_taken | ~has_beat),
            words.addr.eq(Cat(count[part_bits:], passed)),
        ]
        with m.If(words.en):
            ends = codes.is_last_beat(design, 0, count) | header.malformed
            m.d.sync += [has_beat.eq(is_passing), last.eq(ends), part.eq(count)]
            m.d.sync += [rest.eq(Cat(header.tag, passed)), count.eq(count + 1)]
            m.d.sync += is_passing.eq(~ends)
        with m.If(~is_passing):
            m.d.sync += [is_passing.eq(begins), passed.eq(number), count.eq(0)]
            m.d.sync += header.eq(Cat(tag, malformed))

        layout = layouts.llrs(design.channel_bits, design.llrs_per_beat)
        word = words.data.word_select(part, layout.size)
        offered, ready, (last, rest, word) = stage(
            m, "passed", has_beat, is_taken, {"last": last, "rest": rest, "word": word}
        )
        m.d.comb += [out.valid.eq(offered), ready.eq(out.ready), out.payload.last.eq(last)]
        m.d.comb += Cat(out.payload.tag, self._behind.number).eq(rest)
        llrs = ((llr.negative, llr.magnitude) for llr in data.View(layout, word))
        m.d.comb += out.payload.llrs.eq(twos_complement(m, llrs))
        return is_passing, passed
