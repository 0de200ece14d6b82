"""Successive cancellation, unrolled, so that every subtree has processing elements of its own.

A subtree's LLRs and partial sums come as a burst of W words. Word t holds the indices t, t + W,
t + 2 W and so on. So both operands of every f and g lie in one word, and no processing element
needs a multiplexer. A subtree of W bits or fewer is *serial*: it has one LLR in each word, and its
first half waits for its second.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.nodes import BLOCK
from ...golden.predecoder import PredecoderPlan
from ...golden.tables import Tables
from ..crc import path_remainder
from .blocks import Blocks
from .pairs import f_of_pairs, g_of_pairs, llr_bits_of, signs_and_zeros, sort_halves
from .pipeline import Pipeline, Timed, zeros


class _Burst(NamedTuple):
    """A frame's words on one bus, one on each clock."""

    word: Value
    first: int
    """The clock of the first word."""


class _Subtree(NamedTuple):
    """The outcome for a subtree."""

    sums: _Burst
    """The subtree's partial sums. They mean nothing if a shortened code ends within the subtree."""
    data_bits: Timed


class ForwardPass(wiring.Component):
    """Decodes frames by successive cancellation, and tells whether Fano's search would do the same.

    Ports:
        start: high with a frame's first word. Frames may follow each other without a gap. If a
            frame is a single word, the pipeline has no use for this.
        llrs: the words of the mother code's LLRs.
        bits: the data bits.
        backtracks: the search would backtrack, so that `bits` need not be its answer.

    Attributes:
        passing_mask: a port for the mask with which `bits` pass their CRC, which has the CRC's
            width. Only a code with several tries has it, as its search would go on after a failure.

    Latency: a fixed number of clocks from `start`, which depends on the code.
    """

    def __init__(self, tables: Tables, plan: PredecoderPlan) -> None:
        self._tables = tables
        self._plan = plan
        (self._code,) = tables.codes
        # A shortened bit has the largest internal LLR, which the channel's width cannot hold.
        is_shortened = self._code.rate_matcher.transmitted.stop < self._code.mother_length
        self.llr_bits = tables.llr_bits if is_shortened else tables.channel_bits
        crc = self._code.crc if self._code.crc_tries > 1 else None
        super().__init__(
            {
                "start": In(1),
                "llrs": In(tables.mother_length // plan.words * self.llr_bits),
                "bits": Out(tables.k),
                "backtracks": Out(1),
                "passing_mask": Out(crc.width if crc else 0),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._pipeline = pipeline = Pipeline(m, self.start, self._plan.words)
        self._blocks = Blocks(pipeline, self._code)
        tree = self._subtree(_Burst(self.llrs, 0), 0, self._code.mother_length)
        end = self._plan.pipeline_clocks
        bits = tree.data_bits
        if self._code.crc_tries > 1:  # the bits are known some clocks before the path metric is
            bits = pipeline.at(bits, end - 1)
            remainder = path_remainder(m, self._tables, 0, bits.value)
            m.d.comb += self.passing_mask.eq(pipeline.hold("remainder", remainder, end - 1).value)
        m.d.comb += self.bits.eq(pipeline.at(bits, end).value)
        m.d.comb += self.backtracks.eq(pipeline.at(self._blocks.headroom.backtracks, end).value)
        return m

    def _subtree(self, llrs: _Burst, start: int, size: int) -> _Subtree:
        """Decode the `size` bits from the index `start`."""
        pipeline, code, half = self._pipeline, self._code, size // 2
        pipeline.enter_subtree(start, size)
        if size == BLOCK:
            return self._block(llrs, start)
        is_serial = size <= self._plan.words
        elements = max(half // self._plan.words, 1)
        ready = llrs.first + half if is_serial else llrs.first  # when the first pair is whole

        def sorted_pairs(word: Value) -> Value:
            """Return the pairs of operands in the burst of this `word`."""
            if is_serial:
                word = Cat(pipeline.delay("first_half", word, half), word)
            return sort_halves(pipeline, word, elements)

        pairs = _Burst(sorted_pairs(llrs.word), ready)
        if start + half > code.nodes[0].start:
            pairs = _Burst(pipeline.delay("pairs", pairs.word, 1), ready + 1)
            left = self._subtree(_Burst(f_of_pairs(pairs.word, elements), ready + 1), start, half)
        else:  # the left child comes before the first data bit, so its word is all zeros
            left = _Subtree(_Burst(Const(0, elements), ready), zeros(0))
        if start + half >= code.end:
            return left

        pipeline.enter_subtree(start, size)
        is_rate1 = self._blocks.is_rate1(start, size)
        if is_rate1 or is_serial:  # these LLRs take fewer bits than their pairs, so they wait
            word = llrs.word
            if is_rate1:
                word = signs_and_zeros(word, 1 if is_serial else 2 * elements)
            waited = sorted_pairs(pipeline.delay("llrs", word, left.sums.first - ready))
        else:
            waited = pipeline.delay("pairs", pairs.word, left.sums.first - pairs.first)
        # The LLRs grow from the channel's width until they have the internal width.
        grow = not is_rate1 and llr_bits_of(waited, elements) < self._tables.llr_bits
        g = pipeline.delay("g", g_of_pairs(pipeline, waited, left.sums.word, grow).llrs, 1)
        right = self._subtree(_Burst(g, left.sums.first + 1), start + half, half)

        pipeline.enter_subtree(start, size)
        sums = right.sums
        if start + size <= code.end:
            sums = self._combine(left.sums, right.sums, half, is_serial)
        return _Subtree(sums, pipeline.join(left.data_bits, right.data_bits))

    def _combine(self, left: _Burst, right: _Burst, half: int, is_serial: bool) -> _Burst:
        """Return a subtree's partial sums, from those of its children of `half` its size."""
        pipeline = self._pipeline
        upper = pipeline.delay("left_sums", left.word, right.first - left.first) ^ right.word
        if is_serial:
            lower = pipeline.delay("right_sums", right.word, half)
            word = Mux(pipeline.during(right.first, half), upper, lower)
        else:
            word = Cat(upper, right.word)
        return _Burst(pipeline.delay("sums", word, 1), right.first + 1)

    def _block(self, llrs: _Burst, start: int) -> _Subtree:
        """Gather a block's LLRs, decide the block, and send its word on as a burst again."""
        pipeline = self._pipeline
        words = min(self._plan.words, BLOCK)
        per_word = BLOCK // words
        llr_bits = len(llrs.word) // per_word
        gathered = []
        for offset in range(BLOCK):
            place, t = divmod(offset, words)
            llr = llrs.word[place * llr_bits : (place + 1) * llr_bits]
            if words == 1:  # there is nothing to gather
                gathered.append(Timed(llr, llrs.first, llrs.first))
            else:
                gathered.append(pipeline.hold("block", llr, llrs.first + t))
        decided = self._blocks.decide(pipeline.join(*gathered), start, BLOCK)
        if start + BLOCK > self._code.end:
            return _Subtree(llrs, decided.data_bits)

        word = pipeline.stage("word", lambda word: word, decided.word)
        burst = Signal(per_word, name=pipeline.name("word_burst"))
        pipeline.m.d.comb += burst.eq(word.value[0::words])
        for t in range(1, words):
            with pipeline.m.If(pipeline.pulse(word.first + t)):
                pipeline.m.d.comb += burst.eq(word.value[t::words])
        return _Subtree(_Burst(burst, word.first), decided.data_bits)
