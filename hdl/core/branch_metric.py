"""Decides each step from its block's LLRs, and computes the metrics of both of its branches."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.nodes import BLOCK, BLOCK_LEVEL
from ...golden.schedule import UNROLLED_BITS
from ...golden.tables import Tables
from ..codes import per_code
from ..llrs import llr_array
from ..primitives import choose, register, wire
from ..processing_element import ProcessingElement, add_element
from ..transforms import convolve, polar_transform
from .moves import moves_of
from .moves.base import Decision, FirstNode, Kind
from .parity_bits import parity_count, parity_in_block, toggled
from .unrolled_levels import UnrolledLevels, subtree_layout


class _Outcome(NamedTuple):
    """The new contents of the registers after a step."""

    u: Value
    word: Value
    parity: Value
    llrs: Value
    """The LLRs of the next block, if its g pass overlaps with this step. They are right only after
    a left block. After a right block, a pass will replace them."""


class BranchMetric(wiring.Component):
    """Holds the LLRs of one block, and executes one step of the search in it on every clock.

    The unit takes the better branch at once, so that the next instructions need not wait for the
    search to accept it.

    Ports:
        code: the number of the frame's code.
        executing: the instruction.
        addressing: in an unrolled core, the instruction that executes on the next clock.
        results: what the processing elements give for an executing pass.
        a, b: the operands of the processing elements.
        running: whether the search moves forward. While this is low, the unit loads `restored`.
        take_second: loaded with `restored`. It makes the next step take its second branch.
        state: the registers that a checkpoint must save before the executing step.
        restored: a `state` from a checkpoint.
        block_word: the word x = u P of the block that was finished last.
        word_before: the word of the block before that one.
        subtree_word: in an unrolled core, the word of the subtree that was finished last.
        branch: the step that was taken, for the search to judge.

    Latency: 2 clocks from `executing` to `branch`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves = moves_of(tables)
        self._overlaps_g = tables.overlaps_g and not tables.unrolled  # that of a block
        constraint_length = max(code.taps.bit_length() for code in tables.codes)
        self.state_layout = data.StructLayout(
            {
                "llrs": llr_array(tables.llr_bits, BLOCK),
                # The convolution's output from the block's first bit on, if no more data were 1.
                "u": BLOCK + constraint_length - 1,
                "word": BLOCK if moves.keeps_previous_word and not tables.unrolled else 0,
                "parity": parity_count(tables),  # the running XORs of the parity bits
                "subtree": subtree_layout(tables) if tables.unrolled else 0,
            }
        )
        operands = llr_array(tables.llr_bits, tables.elements)
        super().__init__(
            {
                "code": In(tables.code_bits),
                "addressing": In(moves.instruction if tables.unrolled else 0),
                "executing": In(moves.instruction),
                "results": In(operands),
                "a": In(operands),
                "b": In(operands),
                "running": In(1),
                "take_second": In(1),
                "restored": In(self.state_layout),
                "state": Out(self.state_layout),
                "block_word": Out(BLOCK),
                "word_before": Out(BLOCK),
                "subtree_word": Out(UNROLLED_BITS if tables.unrolled else 0),
                "branch": Out(moves.branch),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        state = register(self.state_layout)
        block_word = state.word if len(state.word) else register(BLOCK)
        word_before = register(BLOCK)
        takes_second = register(1)
        m.d.comb += [
            self.state.eq(state),
            self.block_word.eq(block_word),
            self.word_before.eq(word_before),
        ]

        with_parity = self._add_parity_bits(m, state)
        decision = self._moves.decide(m, self._first_node(m, with_parity, takes_second))
        if_zero, if_one = (self._outcome(m, state, with_parity, decision, late) for late in (0, 1))
        with m.If(~self.running):
            m.d.sync += [state.eq(self.restored), takes_second.eq(self.take_second)]
        with m.Elif(self.executing.kind == Kind.NODE):
            m.d.sync += takes_second.eq(decision.next_takes_second)
            m.d.sync += state.u.eq(choose(decision.late, if_zero.u, if_one.u))
            m.d.sync += state.parity.eq(choose(decision.late, if_zero.parity, if_one.parity))
            with m.If(decision.ends_block):
                m.d.sync += block_word.eq(choose(decision.late, if_zero.word, if_one.word))
                m.d.sync += word_before.eq(block_word)
                if self._overlaps_g:
                    m.d.sync += state.llrs.eq(choose(decision.late, if_zero.llrs, if_one.llrs))
        if self._tables.unrolled:
            word = wire(m, "word", choose(decision.late, if_zero.word, if_one.word))
            self._add_unrolled_levels(m, state, word, decision.ends_block)
        else:
            with m.Elif(self.executing.kind == Kind.PASS):
                self._load_block(m, state)
        return m

    def _add_unrolled_levels(self, m: Module, state: Any, word: Value, ends_block: Value) -> None:
        """Add the levels above the block, which give the next block's LLRs from its `word`."""
        m.submodules.unrolled = levels = UnrolledLevels(self._tables)
        m.d.comb += [
            levels.code.eq(self.code),
            levels.addressing.eq(self.addressing),
            levels.results.eq(self.results),
            levels.a.eq(self.a),
            levels.b.eq(self.b),
            levels.subtree.eq(state.subtree),
            levels.word.eq(word),
            self.subtree_word.eq(levels.subtree_word),
        ]
        kind = self.executing.kind
        with m.If(self.running & ((kind == Kind.PASS) | ((kind == Kind.NODE) & ends_block))):
            m.d.sync += [state.subtree.eq(levels.next_subtree), state.llrs.eq(levels.next_block)]

    def _add_parity_bits(self, m: Module, state: Any) -> Any:
        """Return the `state` with the parity bits of the executing step's block added to its u."""
        if not parity_count(self._tables):
            return state
        added = parity_in_block(self._tables, self.code, self.executing, state.parity)
        with_parity = Signal.like(state)
        m.d.comb += [with_parity.eq(state), with_parity.u.eq(state.u ^ wire(m, "added", added))]
        return with_parity

    def _load_block(self, m: Module, state: Any) -> None:
        """Take the block's LLRs from the results of the executing pass."""
        instruction, results = self.executing, self.results
        if self._tables.overlaps_f:
            # Every pass is treated so, and the last pass before a block leaves the right LLRs.
            for j in range(BLOCK):
                f = add_element(m, f"overlapped_f{j}", results[j], results[j + BLOCK], is_g=0)
                m.d.sync += state.llrs[j].eq(f.out)
        per_pass = min(len(results), BLOCK)
        part = instruction.index[log2(per_pass) : BLOCK_LEVEL]
        with m.If(instruction.level == BLOCK_LEVEL):
            for j in range(BLOCK):
                with m.If(part == j // per_pass):
                    m.d.sync += state.llrs[j].eq(results[j % per_pass])

    def _descend(self, m: Module, state: Any) -> tuple[list[ProcessingElement], ProcessingElement]:
        """Compute two levels of f or g, without saturation, down to the first node's last bit.

        Return the two elements of the upper level, and the element of the lower level.
        """
        is_odd_bit, in_second_pair = self.executing.index[:BLOCK_LEVEL]
        first_pair_word = polar_transform(state.u[:2])
        pair = [
            add_element(
                m,
                f"pair{j}",
                state.llrs[j],
                state.llrs[j + 2],
                is_g=in_second_pair,
                partial_sum=first_pair_word[j],
                grow=True,
            )
            for j in range(2)
        ]
        even_u = Mux(in_second_pair, state.u[2], state.u[0])
        a, b = pair[0].out, pair[1].out
        return pair, add_element(m, "last", a, b, is_g=is_odd_bit, partial_sum=even_u, grow=True)

    def _first_node(self, m: Module, state: Any, takes_second: Value) -> FirstNode:
        """Compute both branch metrics of the step's first node, in two pipeline stages.

        Under min-sum, the penalty of a node's better word is the sum of the *conflicts* of the g
        operations inside the node: the smaller magnitude wherever the two terms of a g differ in
        sign. The other word costs the |LLR| of the last bit more, which is the `margin`.
        """
        instruction = self.executing
        pair, last = self._descend(m, state)
        contradicts_zero = Signal()
        last_u = state.u.bit_select(instruction.index[:BLOCK_LEVEL], 1)
        m.d.comb += contradicts_zero.eq((last.out.negative ^ last_u) & ~last.is_zero)

        decided = register(self._moves.branch)
        conflict = register(len(last.conflict))
        margin = register(len(last.out.magnitude))
        takes_worse = register(1)
        # A node's level is 0, 1 or 2, so its low bits tell which g operations lie inside it.
        has_four_bits, has_several_bits = instruction.level[1], instruction.level[:2].any()
        pair_conflicts = Mux(has_four_bits, pair[0].conflict + pair[1].conflict, 0)
        m.d.sync += [
            decided.valid.eq(self.running & (instruction.kind == Kind.NODE)),
            decided.has_data.eq(instruction.has_data),
            decided.is_second.eq(takes_second),
            decided.metric.eq(instruction.bias - pair_conflicts),
            conflict.eq(Mux(has_several_bits, last.conflict, 0)),
            margin.eq(last.out.magnitude),
            takes_worse.eq(Mux(instruction.has_data, takes_second, contradicts_zero)),
        ]

        branch = register(self._moves.branch)
        better = decided.metric - conflict
        worse = better - margin
        metric = Mux(takes_worse, worse, better)
        m.d.sync += [
            branch.eq(decided),
            branch.valid.eq(self.running & decided.valid),
            branch.metric.eq(metric),
            branch.other_metric.eq(Mux(takes_worse, better, worse)),
        ]
        m.d.comb += self.branch.eq(branch)
        return FirstNode(
            self.code,
            instruction,
            state,
            pair,
            takes_second,
            contradicts_zero,
            decided,
            branch,
            metric,
        )

    def _outcome(
        self, m: Module, state: Any, with_parity: Any, decision: Decision, late: int
    ) -> _Outcome:
        """Return the registers' contents after the step, if its late bit has the value `late`."""
        taps = per_code(self._tables, self.code, lambda code: code.taps)
        v = decision.v_if[late]
        u = convolve(v, taps, state.u)  # each step adds the parity bits anew, so they are not kept
        word = polar_transform(convolve(v, taps, with_parity.u)[:BLOCK])
        parity = toggled(self.executing, state.parity, v)
        llrs = []
        if self._overlaps_g:
            for j in range(BLOCK):
                name = f"overlapped_g{j}_if{late}"
                g = add_element(m, name, self.a[j], self.b[j], is_g=1, partial_sum=word[j])
                llrs.append(g.out)
        return _Outcome(Mux(decision.ends_block, u >> BLOCK, u), word, parity, Cat(llrs))
