"""Decides each node from its block's LLRs, and works out what both of its branches gain."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK, BLOCK_LEVEL, early_passes
from . import layouts
from .codes import code_bits
from .encoder import polar_transform
from .lane import Lane, lane
from .layouts import Kind, choose, log2, register
from .riders import Riders


class BranchMetric(wiring.Component):
    """Executes one stride a clock, and presents it as `branch` two clocks later.

    It takes the better branch at once, so that the steps after it need not wait for the search.
    While the search is not `running` it loads `restored`, a `state` from an earlier node; the
    node that comes next takes its second branch if `take_second` was set on the last such clock.
    `lanes` are the results of the executing pass, and `a` and `b` its operands.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design, self._has_riders = design, layouts.has_riders(design)
        self.state_layout = data.StructLayout(
            {
                "llrs": layouts.llrs(design.llr_bits, BLOCK),
                # The convolution's output from the block's first bit on, if no more data were 1.
                "u": BLOCK + max(len(each.code.conv) for each in design.designs) - 1,
                # Of the block before, where no memory of partial sums keeps it.
                "word": BLOCK * self._has_riders,
            }
        )
        lanes = layouts.llrs(design.llr_bits, layouts.lane_count(design))
        super().__init__(
            {
                "code": In(code_bits(design)),
                "executing": In(layouts.step(design)),
                "lanes": In(lanes),
                "a": In(lanes),
                "b": In(lanes),
                "running": In(1),
                "take_second": In(1),
                "restored": In(self.state_layout),
                "state": Out(self.state_layout),
                "block_word": Out(BLOCK),
                "word_before": Out(BLOCK),
                "branch": Out(layouts.branch(design)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        step = self.executing
        state = register(self.state_layout)
        block_word = state.word if self._has_riders else register(BLOCK)
        word_before = register(BLOCK)
        second = register(1)
        m.d.comb += [self.state.eq(state), self.block_word.eq(block_word)]
        m.d.comb += self.word_before.eq(word_before)

        offset = step.index[:BLOCK_LEVEL]
        upper, last = self._descend(m, state, offset)
        contradicted = Signal()  # whether the carrier bit 0 goes against the LLR
        m.d.comb += contradicted.eq(
            (last.out.negative ^ state.u.bit_select(offset, 1)) & ~last.is_zero
        )
        stages = self._head_gains(m, upper, last, second, contradicted)

        # One decision comes late. So the rest is worked out for both of its values, and it chooses.
        ends_block = offset == BLOCK - 1
        late = Signal()
        if self._has_riders:
            riders = self._riders(m, state, upper, second, stages)
            m.d.comb += late.eq(riders.late)
            v_if, ends_block = riders.v_if, ends_block | step.riders[-1]
        else:
            m.d.comb += late.eq(step.has_data & (contradicted ^ second))
            m.d.sync += stages[0].bit.eq(late)
            v_if = Const(0, BLOCK), (Const(1) << offset)[:BLOCK]

        after = [self._after(m, state, v, ends_block, guess) for guess, v in enumerate(v_if)]
        u, word, llrs = (choose(late, *both) for both in zip(*after, strict=True))

        with m.If(~self.running):
            m.d.sync += [state.eq(self.restored), second.eq(self.take_second)]
        with m.Elif(step.kind == Kind.NODE):
            m.d.sync += second.eq(step.again if self._has_riders else 0)
            m.d.sync += state.u.eq(u)
            with m.If(ends_block):
                m.d.sync += [block_word.eq(word), word_before.eq(block_word)]
                m.d.sync += [state.llrs.eq(llrs)] * early_passes(self._design)[1]
        with m.Elif(step.kind == Kind.PASS):
            self._take_pass(m, state)
        return m

    def _after(self, m: Module, state: Any, v: Value, ends_block: Value, guess: int) -> list[Value]:
        """The convolution and the block's word after the carrier bits `v`, and the next LLRs.

        Those are right if this is a left block. Otherwise a pass will replace them.
        """
        taps = layouts.taps(self._design, self.code)
        u = reduce(xor, (Mux(bit, taps << i, 0) for i, bit in enumerate(v)), state.u)
        word = polar_transform(u[:BLOCK])
        llrs = Cat(
            lane(m, f"g_if{guess}_{j}", self.a[j], self.b[j], is_g=1, partial_sum=word[j]).out
            for j in range(BLOCK if early_passes(self._design)[1] else 0)
        )
        return [Mux(ends_block, u >> BLOCK, u), word, llrs]

    def _take_pass(self, m: Module, state: Any) -> None:
        step, lanes = self.executing, min(len(self.lanes), BLOCK)
        for j in range(BLOCK if early_passes(self._design)[0] else 0):
            f = lane(m, f"early_f{j}", self.lanes[j], self.lanes[j + BLOCK], is_g=0)
            m.d.sync += state.llrs[j].eq(f.out)  # the last pass before a block is the right one
        with m.If(step.level == BLOCK_LEVEL):
            for j in range(BLOCK):
                with m.If(step.index[:BLOCK_LEVEL] >> log2(lanes) == j // lanes):
                    m.d.sync += state.llrs[j].eq(self.lanes[j % lanes])

    def _descend(self, m: Module, state: Any, offset: Any) -> tuple[list[Lane], Lane]:
        """Two levels of f or g, without saturation, down to the LLR of the bit at `offset`."""
        llrs, sums = state.llrs, polar_transform(state.u[:2])
        a, b = (
            lane(
                m, f"upper{j}", llrs[j], llrs[j + 2], is_g=offset[1], partial_sum=sums[j], grow=True
            )
            for j in range(2)
        )
        known = Mux(offset[1], state.u[2], state.u[0])
        return [a, b], lane(m, "last", a.out, b.out, is_g=offset[0], partial_sum=known, grow=True)

    def _head_gains(
        self, m: Module, upper: list[Lane], last: Lane, second: Any, contradicted: Any
    ) -> Any:
        """The two pipeline stages from a decision to its branch.

        Returns the registers of both, and the gain that the second one takes in.

        Under min-sum, the penalty of a node's better word is the sum of the conflicts in the g
        operations inside the node, and its complement costs the last bit's |LLR| more.
        """
        step = self.executing
        decided = Signal.like(self.branch, reset_less=True)
        conflict = Signal.like(last.conflict, reset_less=True)
        margin = Signal.like(last.out.magnitude, reset_less=True)
        takes_worse = register(1)
        upper_conflicts = Mux(step.level[1], upper[0].conflict + upper[1].conflict, 0)
        m.d.sync += [
            decided.valid.eq(self.running & (step.kind == Kind.NODE)),
            Cat(decided.has_data, decided.is_second).eq(Cat(step.has_data, second)),
            decided.gain.eq(step.bias - upper_conflicts),
            conflict.eq(Mux(step.level[:2].any(), last.conflict, 0)),
            margin.eq(last.out.magnitude),
            takes_worse.eq(Mux(step.has_data, second, contradicted)),
        ]

        branch = Signal.like(self.branch, reset_less=True)
        better = decided.gain - conflict
        worse = better - margin
        gain = Mux(takes_worse, worse, better)
        m.d.sync += [
            branch.eq(decided),
            branch.valid.eq(self.running & decided.valid),
            branch.gain.eq(gain),
            branch.other_gain.eq(Mux(takes_worse, better, worse)),
        ]
        m.d.comb += self.branch.eq(branch)
        return decided, branch, gain

    def _riders(self, m: Module, state: Any, upper: list[Lane], second: Any, stages: Any) -> Riders:
        """Adds them to the head's `stages`."""
        step, (decided, branch, gain) = self.executing, stages
        m.submodules.riders = riders = Riders(self._design)
        m.d.comb += [
            riders.code.eq(self.code),
            riders.executing.eq(step),
            riders.second.eq(second),
            riders.llrs.eq(state.llrs),
            riders.u.eq(state.u),
            riders.pair.eq(Cat(each.out for each in upper)),
            riders.pair_is_zero.eq(Cat(each.is_zero for each in upper)),
        ]
        m.d.sync += [
            decided[name].eq(step[name]) for name in ("riders", "index", "is_last", "again")
        ]
        v = choose(riders.late, *riders.v_if)
        m.d.sync += [
            decided.bit.eq(v.bit_select(step.index[:BLOCK_LEVEL], 1)),
            decided.rider_bits.eq(v[1:]),
            branch.rider_gains.eq(riders.gains),
            branch.whole_gain.eq(gain + riders.earned),
        ]
        return riders
