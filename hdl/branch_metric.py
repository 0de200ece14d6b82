"""Decides each node from its block's LLRs, and works out what both of its branches gain."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.design import Design
from ..golden.schedule import BLOCK, BLOCK_LEVEL
from . import layouts
from .encoder import polar_transform
from .lane import Lane
from .layouts import Kind, log2, register


class BranchMetric(wiring.Component):
    """Executes one node a clock, and presents it as `branch` two clocks later.

    It takes the better branch at once, so that the steps after it need not wait for the search.
    While the search is not `running` it loads `restored`, a `state` from an earlier node; the
    node that comes next takes its second branch if `take_second` was set on the last such clock.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self.state_layout = data.StructLayout(
            {
                "llrs": layouts.llrs(design.llr_bits, BLOCK),
                # The convolution's output from the block's first bit on, if no more data were 1.
                "u": BLOCK + len(design.code.conv) - 1,
            }
        )
        super().__init__(
            {
                "executing": In(layouts.step(design)),
                "lanes": In(layouts.llrs(design.llr_bits, layouts.lane_count(design))),
                "running": In(1),
                "take_second": In(1),
                "restored": In(self.state_layout),
                "state": Out(self.state_layout),
                "block_word": Out(BLOCK),
                "branch": Out(layouts.branch(design)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        step = self.executing
        state = register(self.state_layout)
        block_word = register(BLOCK)
        second = register(1)
        m.d.comb += [self.state.eq(state), self.block_word.eq(block_word)]

        offset = step.index[:BLOCK_LEVEL]
        upper, last = self._descend(m, state, offset)
        contradicted = Signal()  # whether the carrier bit 0 goes against the LLR
        v = Signal()
        m.d.comb += [
            contradicted.eq((last.out.negative ^ state.u.bit_select(offset, 1)) & ~last.is_zero),
            v.eq(step.has_data & (contradicted ^ second)),
        ]

        with m.If(~self.running):
            m.d.sync += [state.eq(self.restored), second.eq(self.take_second)]
        with m.Elif(step.kind == Kind.NODE):
            # The decision comes late, so it only adds its own share to what is ready by then.
            taps, ends_block = self._design.code.taps, offset == BLOCK - 1
            kept = Mux(ends_block, state.u >> BLOCK, state.u)
            added = Mux(ends_block, taps >> 1, taps << offset)
            m.d.sync += [
                second.eq(0),
                block_word.eq(polar_transform(state.u[:BLOCK]) ^ v.replicate(BLOCK)),
                state.u.eq(kept ^ Mux(v, added, 0)),
            ]
        with m.Elif((step.kind == Kind.PASS) & (step.level == BLOCK_LEVEL)):
            lanes = min(len(self.lanes), BLOCK)
            for j in range(BLOCK):
                with m.If(offset >> log2(lanes) == j // lanes):
                    m.d.sync += state.llrs[j].eq(self.lanes[j % lanes])

        self._gains(m, upper, last, v, second, contradicted)
        return m

    def _descend(self, m: Module, state: Any, offset: Any) -> tuple[list[Lane], Lane]:
        """Two levels of f or g, without saturation, down to the LLR of the bit at `offset`."""
        bits = self._design.llr_bits
        upper = [Lane(bits, grow=True), Lane(bits, grow=True)]
        for j, lane in enumerate(upper):
            m.submodules[f"upper{j}"] = lane
            m.d.comb += [
                lane.a.eq(state.llrs[j]),
                lane.b.eq(state.llrs[j + 2]),
                lane.is_g.eq(offset[1]),
                lane.partial_sum.eq(polar_transform(state.u[:2])[j]),
            ]
        m.submodules.last = last = Lane(bits + 1, grow=True)
        m.d.comb += [
            last.a.eq(upper[0].out),
            last.b.eq(upper[1].out),
            last.is_g.eq(offset[0]),
            last.partial_sum.eq(Mux(offset[1], state.u[2], state.u[0])),
        ]
        return upper, last

    def _gains(
        self, m: Module, upper: list[Lane], last: Lane, v: Any, second: Any, contradicted: Any
    ) -> None:
        """The two pipeline stages from a decision to its branch.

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
            Cat(decided.has_data, decided.bit, decided.is_second).eq(Cat(step.has_data, v, second)),
            decided.gain.eq(step.bias - upper_conflicts),
            conflict.eq(Mux(step.level[:2].any(), last.conflict, 0)),
            margin.eq(last.out.magnitude),
            takes_worse.eq(Mux(step.has_data, second, contradicted)),
        ]

        branch = Signal.like(self.branch, reset_less=True)
        better = decided.gain - conflict
        worse = better - margin
        m.d.sync += [
            branch.eq(decided),
            branch.valid.eq(self.running & decided.valid),
            branch.gain.eq(Mux(takes_worse, worse, better)),
            branch.other_gain.eq(Mux(takes_worse, better, worse)),
        ]
        m.d.comb += self.branch.eq(branch)
