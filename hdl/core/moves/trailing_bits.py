"""Decides the single data bits that follow a node in its block, in the same clock as that node."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ....golden.nodes import BLOCK, BLOCK_LEVEL
from ....golden.tables import Tables
from ...codes import per_code
from ...llrs import llr_array
from ...primitives import choose, less, register, wire
from ...processing_element import add_element
from ...transforms import convolve, polar_transform
from ..formats import largest_bias, most_negative

TRAILING_OFFSETS = range(1, BLOCK)
"""The offsets in a block at which a data bit can trail a node."""


class _SecondPair(NamedTuple):
    """The outcome for the bits at the offsets 2 and 3."""

    v: Value
    magnitudes: Value
    """The magnitudes of the pair's two LLRs."""


class TrailingBits(wiring.Component):
    """Gives the carrier bits of the executing step, and the metrics of the trailing bits.

    A block is two pairs of bits, and the step's first node ends in one of them. If that is the
    first pair, the bits of the second pair can only be frozen or trailing. They then agree with the
    signs of two g operations, so that deciding them takes no sum of magnitudes.

    Ports:
        code: the number of the frame's code.
        executing: the step's instruction.
        takes_second: whether the step's first node takes its second branch.
        llrs: the block's four LLRs.
        u: the convolution's output for the block, if no further carrier bit were 1.
        pair, pair_is_zero: the two LLRs of the pair in which the first node ends, and which are 0.
        late: the carrier bit that settles last, which is the second bit of that pair.
        v_if: for each value of `late`, the step's carrier bits at their offsets in the block.
        other_metrics: for each trailing bit, the lower of the path metrics before it and after its
            other branch. These are relative to the path metric after the first node, and are as
            low as can be where no bit trails.
        total_bias: the sum of the trailing bits' biases.

    Latency: none for `late` and `v_if`, and 1 clock for `other_metrics` and `total_bias`.
    """

    def __init__(self, tables: Tables, instruction: data.StructLayout, metric: Shape) -> None:
        self._tables = tables
        super().__init__(
            {
                "code": In(tables.code_bits),
                "executing": In(instruction),
                "takes_second": In(1),
                "llrs": In(llr_array(tables.llr_bits, BLOCK)),
                "u": In(BLOCK),
                "pair": In(llr_array(tables.llr_bits + 1, 2)),
                "pair_is_zero": In(2),
                "late": Out(1),
                "v_if": Out(data.ArrayLayout(BLOCK, 2)),
                "other_metrics": Out(data.ArrayLayout(metric, len(TRAILING_OFFSETS))),
                "total_bias": Out(range(len(TRAILING_OFFSETS) * largest_bias(tables) + 1)),
            }
        )

    def _convolved(self, m: Module, name: str, v: Value, state: Value) -> Value:
        """Return the convolution's output from `state` on, after the carrier bits `v`."""
        mask = (1 << len(state)) - 1
        taps = per_code(self._tables, self.code, lambda code: code.taps & mask)
        return wire(m, name, convolve(v, taps, state)[: len(state)])

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        step = self.executing
        a, b = self.pair
        ends_at_odd_bit, in_second_pair = step.index[:BLOCK_LEVEL]
        trails = Cat(0, step.trailing)  # one bit for each offset
        pair_u = Mux(in_second_pair, self.u[2:], self.u[:2])

        # The sign of f decides the even bit of the first node's pair.
        even = Signal()
        is_even_data = step.has_data & ~ends_at_odd_bit
        prefers_one = (a.negative ^ b.negative ^ pair_u[0]) & ~self.pair_is_zero.any()
        m.d.comb += even.eq(is_even_data & (prefers_one ^ self.takes_second))

        # The sign of g decides the odd bit, which ends the first node or else trails it.
        u = self._convolved(m, "u_after_even", even, pair_u)
        g = add_element(m, "odd", a, b, is_g=1, partial_sum=u[0], grow=True)
        is_odd_data = Mux(ends_at_odd_bit, step.has_data, Mux(in_second_pair, trails[3], trails[1]))
        prefers_one = (g.out.negative ^ u[1]) & ~g.is_zero
        m.d.comb += self.late.eq(
            is_odd_data & (prefers_one ^ (self.takes_second & ends_at_odd_bit))
        )

        second_pairs = [self._second_pair(m, even, odd, trails) for odd in (0, 1)]
        for odd, second_pair in enumerate(second_pairs):
            v = Mux(in_second_pair, Cat(0, 0, even, odd), Cat(even, odd, second_pair.v))
            m.d.comb += self.v_if[odd].eq(v)

        # A bit's margin is the magnitude of its LLR, which is the penalty of its other branch.
        odd_margin = register(len(g.out.magnitude))
        was_in_second_pair = register(1)
        magnitudes = register(data.ArrayLayout(len(a.magnitude), 2))
        m.d.sync += [
            odd_margin.eq(g.out.magnitude),
            was_in_second_pair.eq(in_second_pair),
            magnitudes.eq(choose(self.late, *(pair.magnitudes for pair in second_pairs))),
        ]
        margin_at_2 = Mux(less(magnitudes[0], magnitudes[1]), magnitudes[0], magnitudes[1])
        margin_at_3 = Mux(was_in_second_pair, odd_margin, magnitudes[0] + magnitudes[1])
        self._other_metrics(m, [odd_margin, margin_at_2, margin_at_3])
        return m

    def _second_pair(self, m: Module, even: Value, odd: int, trails: Value) -> _SecondPair:
        """Decide the second pair, if the carrier bits of the first pair are `even` and `odd`."""
        u = self._convolved(m, f"u_if{odd}", Cat(even, odd), self.u)
        sums = polar_transform(u[:2])
        llrs = self.llrs
        a, b = (
            add_element(
                m, f"if{odd}_{j}", llrs[j], llrs[j + 2], is_g=1, partial_sum=sums[j], grow=True
            )
            for j in range(2)
        )
        f_is_negative = a.out.negative ^ b.out.negative
        v2 = wire(m, f"v2_if{odd}", trails[2] & (f_is_negative ^ u[2]) & ~a.is_zero & ~b.is_zero)
        u = self._convolved(m, f"second_u_if{odd}", v2, u[2:])
        # After that decision the two terms of g agree, so any nonzero term gives its sign.
        g_is_negative = Mux(b.is_zero, a.out.negative ^ u[0], b.out.negative)
        v3 = trails[3] & (g_is_negative ^ u[1]) & ~(a.is_zero & b.is_zero)
        return _SecondPair(Cat(v2, v3), Cat(a.out.magnitude, b.out.magnitude))

    def _other_metrics(self, m: Module, margins: list[Value]) -> None:
        """Drive `other_metrics` and `total_bias`, from the margin of each trailing bit."""
        step = self.executing
        trailed = register(len(TRAILING_OFFSETS))
        m.d.sync += trailed.eq(step.trailing)
        before: Value = Const(0)  # the biases of the trailing bits before this one
        for i, (margin, out) in enumerate(zip(margins, self.other_metrics, strict=True)):
            after = Signal(self.total_bias.shape(), name=f"bias_up_to{i}", reset_less=True)
            biases = [Mux(step.trailing[j], step.trailing_bias[j], 0) for j in range(i + 1)]
            m.d.sync += after.eq(sum(biases))
            # To take the other branch, the threshold must admit the path before this bit too.
            least = Mux(less(after - before, margin), after - margin, before)
            m.d.comb += out.eq(Mux(trailed[i], least, most_negative(len(out))))
            before = after
        m.d.comb += self.total_bias.eq(before)
