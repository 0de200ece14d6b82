"""Moves of one node in each clock, which give the smallest core."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed

from ....golden.nodes import BLOCK, BLOCK_LEVEL
from ...codes import per_code
from ...primitives import register
from .base import Decision, DetourTerms, DetourUpdate, FirstNode, Look, Moves, Path


class NodeMoves(Moves):
    """Each step is a single node, and every step goes on the stack."""

    trailing_bits = 0
    offset_bits = 0
    stack_flag = "has_data"
    keeps_previous_word = False

    @property
    def stack_depth(self) -> int:
        """The most nodes of any code."""
        return max(len(code.nodes) for code in self.tables.codes)

    @property
    def branch_metric_shape(self) -> Shape:
        """A shape for a bias or a penalty, neither of which exceeds the |LLR| of one block."""
        return signed((BLOCK * self.tables.llr_limit).bit_length() + 1)

    def split_step(self, m: Module, sequencer: Any, executing: Any) -> Value:
        """Return 0, as a single node is never split."""
        return Const(0)

    def decide(self, m: Module, node: FirstNode) -> Decision:
        """Decide the node's one carrier bit."""
        offset = node.instruction.index[:BLOCK_LEVEL]
        late = Signal()
        m.d.comb += late.eq(node.instruction.has_data & (node.contradicts_zero ^ node.takes_second))
        m.d.sync += node.decided.bit.eq(late)
        v_if = Const(0, BLOCK), (Const(1) << offset)[:BLOCK]
        return Decision(late, v_if, ends_block=offset == BLOCK - 1, next_takes_second=0)

    def is_stacked(self, step: Any) -> Any:
        """Return 1, as every node goes on the stack."""
        return 1

    def look(self, code: Value, branch: Any, depth: Value, metric: Value, ahead: Value) -> Look:
        """Describe a branch. The `depth` is the number of its node."""
        last_node = per_code(self.tables, code, lambda each: len(each.nodes) - 1)
        return Look(metric_after=ahead, is_retaken=Const(0), is_last=depth == last_node)

    def detour_terms(self, m: Module, update: DetourUpdate) -> DetourTerms:
        """Return the terms for a single node, whose way back leads through the metric before it."""
        return DetourTerms(update.of_first_nodes, dip=update.metric, is_dip_binding=0)

    def keep_data_bits(self, m: Module, path: Path, bits: Value) -> None:
        """Shift each look's data bit in from the top.

        The bit of a blocked look, and of each node that the search backtracks over, is shifted out
        again one clock later.
        """
        tables, branch = self.tables, path.branch
        retract = register(1)
        was_blocked = path.is_blocked & branch.has_data
        m.d.sync += retract.eq(Mux(path.is_backtracking, path.behind.has_data, was_blocked))

        # The bits of a code with a smaller K enter lower down, and the bits above them stay 0.
        smaller_sizes = sorted({code.k for code in tables.codes} - {len(bits)})
        has_size = {
            k: per_code(tables, path.code, lambda code, k=k: code.k == k) for k in smaller_sizes
        }
        with m.If(retract):
            m.d.sync += bits.eq(bits << 1)
            for k in smaller_sizes:
                m.d.sync += bits[k].eq(Mux(has_size[k], 0, bits[k - 1]))
        with m.Elif(path.looking & branch.has_data):
            top = per_code(tables, path.code, lambda code: branch.bit if code.k == len(bits) else 0)
            m.d.sync += bits.eq(Cat(bits[1:], top))
            for k in smaller_sizes:
                m.d.sync += bits[k - 1].eq(Mux(has_size[k], branch.bit, bits[k]))
