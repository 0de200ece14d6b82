"""The pre-decoder for frames of several beats, which shares its processing elements among them."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ...common.integers import log2
from ...golden.tables import Tables
from .. import layouts
from ..framing import beat_count_bits, count_beats, is_last_beat
from ..llrs import from_bytes
from ..primitives import Stage, ram, register, register_stage, transfers
from ..rate_matching import recovered_llrs
from .forward_pass import ForwardPass
from .handover import (
    decide,
    decision_layout,
    header_layout,
    merge_results,
    needs_core,
    offer_to_cores,
)


class _Passing(NamedTuple):
    """The state of the reader that passes frames on to the cores."""

    is_busy: Signal
    number: Signal
    """The number of the frame that is being read."""


class Predecoder(wiring.Component):
    """Wraps the cores, and sends them only the frames that successive cancellation cannot settle.

    Each frame waits in a FIFO while the pipeline decides it. Frames leave the FIFO in order. One
    that is answered leaves in a clock, and a malformed one goes to the cores as a single beat.

    Ports:
        beats: the frames. A beat is taken on every clock while the FIFO has a free slot.
        results: the pre-decoder's answers and the cores' results, with their CRCs unchecked.
        number, arrived, aborted: unused, as the pre-decoder numbers the frames itself.

    Latency: that of the pipeline and 6 clocks more, for a frame that is answered here.
    """

    def __init__(self, tables: Tables, cores: wiring.Component) -> None:
        assert tables.predecoder and tables.behind_predecoder
        self._tables = tables
        self._plan = tables.predecoder
        self._behind = tables.behind_predecoder
        self._cores = cores
        self._header = header_layout(tables)
        self._slot_bits = log2(self._plan.slots)
        self._number_bits = max(self._slot_bits + 1, layouts.frame_number_bits(self._behind))
        super().__init__(layouts.numbered_ports(tables, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, plan = self._tables, self._plan
        m.submodules.behind = self._cores
        m.submodules.forward = forward = ForwardPass(tables, plan)
        word_bits = tables.llrs_per_beat * tables.channel_bits
        words = ram(m, "words", word_bits, plan.slots << beat_count_bits(tables))
        headers = ram(m, "headers", self._header, plan.slots)
        decisions = ram(m, "decisions", decision_layout(tables), plan.slots)

        written = Signal(self._number_bits)  # counts the frames that have arrived
        decided = Signal(self._number_bits)  # counts those that the pipeline has decided
        freed = Signal(self._number_bits)  # counts those that have left the FIFO
        ended = Signal(plan.decision_clocks + tables.passing_clocks)  # a delay line of arrivals
        arrives = transfers(self.beats) & self.beats.payload.last
        is_decided = ended[plan.decision_clocks - 1]
        m.d.comb += self.beats.ready.eq((written ^ freed)[: self._slot_bits + 1] != plan.slots)
        m.d.sync += [
            ended.eq(Cat(arrives, ended)),
            written.eq(written + arrives),
            decided.eq(decided + is_decided),
        ]
        frame, is_whole = self._store(m, written, words.write, headers.write)
        self._feed(m, forward, frame, is_whole)
        m.d.comb += [decisions.write.en.eq(is_decided), decisions.write.addr.eq(decided)]
        decide(m, forward, decisions.write.data)
        if tables.buffer:  # every frame counts towards a deadline, as if it had been passed on
            arrived = Signal.like(self._cores.arrived)
            m.d.sync += arrived.eq(arrived + ended[-1])
            m.d.comb += self._cores.arrived.eq(arrived)

        due = self._fetch(m, decided, headers.read, decisions.read)
        dispatched = Signal(self._number_bits)  # counts the frames whose decision has been acted on
        m.d.sync += dispatched.eq(dispatched + transfers(due))
        passing = self._pass_on(m, due, dispatched, words.read)
        m.d.sync += freed.eq(Mux(passing.is_busy, passing.number, dispatched))
        answers = due._replace(valid=due.valid & ~due.values["needs_core"])
        can_answer = merge_results(m, tables, self._cores.results, answers, self.results)
        m.d.comb += due.ready.eq(Mux(due.values["needs_core"], ~passing.is_busy, can_answer))
        return m

    def _store(self, m: Module, number: Value, words: Any, headers: Any) -> tuple[Value, Value]:
        """Write each beat of the frame `number` into the FIFO, and gather the frame in a register.

        Return that register, and whether it holds a whole, well-formed frame.
        """
        tables, beat, taking = self._tables, self.beats.payload, transfers(self.beats)
        count = count_beats(m, tables, taking, beat.last, beat.code)
        word = from_bytes(beat.llrs, tables.channel_bits, beat.negate)
        gathered = register(tables.longest.beats * len(word))
        address = register(len(count.beat) + self._slot_bits)
        header = register(self._header)
        has_word = Signal()
        is_whole = Signal()
        m.d.sync += [
            has_word.eq(taking),
            is_whole.eq(taking & beat.last & ~count.is_malformed),
            address.eq(Cat(count.beat, number)),
            header.malformed.eq(count.is_malformed),
        ]
        with m.If(taking):
            m.d.sync += gathered.eq(Cat(gathered[len(word) :], word))
            with m.If(count.is_first):
                m.d.sync += [header.tag.eq(beat.tag), header.mask.eq(beat.mask)]
        m.d.comb += [
            words.en.eq(has_word),
            words.addr.eq(address),
            words.data.eq(gathered[-len(word) :]),
            headers.en.eq(has_word),
            headers.addr.eq(address[len(count.beat) :]),
            headers.data.eq(header),
        ]
        return gathered, is_whole

    def _feed(self, m: Module, forward: ForwardPass, frame: Value, is_whole: Value) -> None:
        """Shift each whole `frame` into the pipeline, in the pipeline's interleaved order."""
        llrs = recovered_llrs(self._tables, frame, forward.llr_bits)
        words = self._plan.words
        interleaved = Cat(Cat(llrs[t::words]) for t in range(words))
        waiting = register(len(interleaved))
        start = Signal()
        # The top word may be refilled with anything. Its own input needs no multiplexer.
        word_bits = len(forward.llrs)
        shifted = Cat(waiting[word_bits:], interleaved[-word_bits:])
        m.d.sync += [waiting.eq(Mux(is_whole, interleaved, shifted)), start.eq(is_whole)]
        m.d.comb += [forward.start.eq(start), forward.llrs.eq(waiting)]

    def _fetch(self, m: Module, decided: Value, headers: Any, decisions: Any) -> Stage:
        """Return a stream with the header and the decision of each frame that is `decided`."""
        fetched = Signal(self._number_bits)  # counts the frames that have been read
        is_read = Signal()
        is_taken = Signal()
        advances = is_taken | ~is_read
        for port in headers, decisions:
            m.d.comb += [port.en.eq(advances), port.addr.eq(fetched)]
        with m.If(advances):
            has_next = fetched != decided
            m.d.sync += [is_read.eq(has_next), fetched.eq(fetched + has_next)]
        values = {
            "needs_core": needs_core(headers.data, decisions.data),
            "malformed": headers.data.malformed,
            "tag": headers.data.tag,
            "mask": headers.data.mask,
            "bits": decisions.data.bits,
        }
        return register_stage(m, "due", Stage(is_read, is_taken, values))

    def _pass_on(self, m: Module, due: Stage, number: Value, words: Any) -> _Passing:
        """Read the frame that is `due`, and has this `number`, out to the cores if it needs one."""
        behind = self._behind
        is_passing = Signal()
        passed = register(self._number_bits)
        header = Signal(self._header, name="passing", reset_less=True)
        count = Signal(beat_count_bits(behind), name="passing_count")
        # The cores' input may be narrower, so that a word of the FIFO makes several beats.
        part_bits = len(count) - beat_count_bits(self._tables)

        has_beat = Signal()
        is_taken = Signal(name="beat_is_taken")
        last = register(1)
        part = register(part_bits)
        beat_tag = register(layouts.tag_bits(self._tables))
        beat_mask = register(behind.mask_bits)
        beat_number = register(layouts.frame_number_bits(behind))
        m.d.comb += words.en.eq(is_taken | ~has_beat)
        m.d.comb += words.addr.eq(Cat(count[part_bits:], passed))
        with m.If(words.en):
            ends = is_last_beat(behind, 0, count) | header.malformed
            m.d.sync += [
                has_beat.eq(is_passing),
                last.eq(ends),
                part.eq(count),
                beat_tag.eq(header.tag),
                beat_mask.eq(header.mask),
                beat_number.eq(passed),
                count.eq(count + 1),
                is_passing.eq(~ends),
            ]
        with m.If(~is_passing):
            m.d.sync += [
                is_passing.eq(due.valid & due.values["needs_core"]),
                passed.eq(number),
                count.eq(0),
                header.tag.eq(due.values["tag"]),
                header.mask.eq(due.values["mask"]),
                header.malformed.eq(due.values["malformed"]),
            ]

        word = words.data.word_select(part, behind.channel_bits * behind.llrs_per_beat)
        values = {
            "last": last,
            "tag": beat_tag,
            "mask": beat_mask,
            "number": beat_number,
            "word": word,
        }
        beats = register_stage(m, "passed", Stage(has_beat, is_taken, values))
        offer_to_cores(m, behind, beats, self._cores)
        return _Passing(is_passing, passed)
