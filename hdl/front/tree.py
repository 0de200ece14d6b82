"""Successive cancellation, unrolled: every subtree has lanes of its own.

A subtree's LLRs and partial sums come as a stream of words. With B beats, beat t holds the indices
t, t + B, t + 2 B and so on, so that both operands of every f and g are in one word, and no lane
needs a multiplexer. A subtree of B bits or fewer has one LLR a beat, and its first half waits for
the second.
"""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.design import Design
from ...golden.schedule import BLOCK, pipeline_beats, pipeline_clocks
from .blocks import Blocks, f_lanes, g_lanes, halves
from .pipeline import Pipeline, Timed, zeros


@dataclass(frozen=True)
class Stream:
    word: Value
    first: int
    """The clock of its first beat."""


class ForwardPass(wiring.Component):
    """Takes a frame's `llrs` from `start` on, and gives its verdict a fixed time later.

    Unless the search `turns`, its answer is `bits`.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._beats = design, pipeline_beats(design)
        is_shortened = design.code.transmitted.stop < design.code.mother_length
        self.llr_bits = design.llr_bits if is_shortened else design.channel_bits
        super().__init__(
            {
                "start": In(1),
                "llrs": In(design.code.mother_length // self._beats * self.llr_bits),
                "bits": Out(design.code.k),
                "turns": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m, design = Module(), self._design
        self._pipe = pipe = Pipeline(m, self.start, self._beats)
        self._blocks = Blocks(pipe, design)
        _, bits = self._subtree(Stream(self.llrs, 0), 0, design.code.mother_length)
        end = pipeline_clocks(design)
        m.d.comb += self.bits.eq(pipe.at(bits, end).value)
        m.d.comb += self.turns.eq(pipe.at(self._blocks.headroom.turns, end).value)
        return m

    def _subtree(self, llrs: Stream, start: int, size: int) -> tuple[Stream, Timed]:
        """Its partial sums, unless a shortened code ends in it; and its data bits."""
        self._pipe.within(start, size)
        if size == BLOCK:
            return self._block(llrs, start)
        pipe, half, is_serial = self._pipe, size // 2, size <= self._beats
        lanes, ready = max(half // self._beats, 1), llrs.first + half * is_serial

        def operands(clock: int) -> Value:
            word = pipe.delay("llrs", llrs.word, clock - ready)
            return Cat(pipe.delay("first_half", word, half), word) if is_serial else word

        left, left_bits = Stream(Const(0, lanes), ready), zeros(0)
        if start + half > self._design.nodes[0].start:  # else it is frozen on every path
            f = pipe.delay("f", f_lanes(pipe, operands(ready), lanes), 1)
            left, left_bits = self._subtree(Stream(f, ready + 1), start, half)
        if start + half >= self._design.code.transmitted.stop:
            return left, left_bits
        pipe.within(start, size)
        pairs = operands(left.first)
        grow = len(pairs) < 2 * lanes * self._design.llr_bits
        g = pipe.delay("g", g_lanes(pipe, pairs, left.word, grow)[0], 1)
        right, right_bits = self._subtree(Stream(g, left.first + 1), start + half, half)
        pipe.within(start, size)
        if start + size > self._design.code.transmitted.stop:
            return right, pipe.join(left_bits, right_bits)

        upper = pipe.delay("left_sums", left.word, right.first - left.first) ^ right.word
        word = Cat(upper, right.word)
        if is_serial:
            lower = pipe.delay("right_sums", right.word, half)
            word = Mux(pipe.during(right.first, half), upper, lower)
        sums = Stream(pipe.delay("sums", word, 1), right.first + 1)
        return sums, pipe.join(left_bits, right_bits)

    def _block(self, llrs: Stream, start: int) -> tuple[Stream, Timed]:
        """Gather its LLRs, decide it, and send its word on in beats again."""
        pipe, count = self._pipe, min(self._beats, BLOCK)
        lanes = halves(llrs.word) if count < BLOCK else [llrs.word]
        held = [pipe.hold("block", x, llrs.first + t) for x in lanes for t in range(count)]
        word, bits = self._blocks.decide(pipe.join(*held), start, BLOCK)
        if start + BLOCK > self._design.code.transmitted.stop:
            return llrs, bits
        word = pipe.step("word", lambda word: word, word)
        beat = Signal(len(lanes), name=pipe.name("word_beat"))
        for t in range(count):
            with pipe.m.If(pipe.pulse(word.first + t) if t else 1):
                pipe.m.d.comb += beat.eq(word.value[t::count])
        return Stream(beat, word.first), bits
