"""The levels of the tree from a subtree of 16 bits down to its blocks, each with its own logic."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.nodes import BLOCK, BLOCK_LEVEL
from ...golden.schedule import UNROLLED_BITS, UNROLLED_LEVEL
from ...golden.tables import CodeTables, Tables
from ..codes import per_code
from ..llrs import llr_array
from ..primitives import choose, register
from ..processing_element import add_element, add_f
from .moves import moves_of
from .moves.base import Kind

_HALF_LEVEL = UNROLLED_LEVEL - 1
_HALF_BITS = 1 << _HALF_LEVEL
_BLOCKS = UNROLLED_BITS // BLOCK


def subtree_layout(tables: Tables) -> data.StructLayout:
    """Return the layout of what a checkpoint must hold of the current subtree of 16 bits."""
    return data.StructLayout(
        {
            "llrs": llr_array(tables.llr_bits, UNROLLED_BITS),
            "half": llr_array(tables.llr_bits, _HALF_BITS),  # the LLRs of the block's parent
            "words": data.ArrayLayout(BLOCK, _BLOCKS),  # of the last four blocks, oldest first
        }
    )


def is_short(code: CodeTables) -> bool:
    """Return whether the whole tree of a `code` lies within the unrolled levels."""
    return code.mother_length <= UNROLLED_BITS


class UnrolledLevels(wiring.Component):
    """Gives the LLRs of the next block, so that the four blocks of a subtree need no pass between.

    One clock *enters* a subtree of 16 bits: two levels of f give its first block. Each further
    block is computed while the block before it is decided. The next block's LLR j depends only on
    the bit j of that block's word, so both outcomes are computed, and a multiplexer picks one.

    Ports:
        code: the number of the frame's code.
        addressing: the instruction that executes on the next clock.
        results: what the processing elements give for an executing pass.
        a, b: their operands. During a step, these are the two halves of the subtree's parent.
        subtree: the registers of the current subtree.
        word: the word x = u P of the executing step's block. It is 0 in a pass.
        next_subtree, next_block: the registers after a pass, or after a step that ends its block.
        subtree_word: the word x = u P of the last 16 bits, once a subtree is finished.

    Latency: none from `word` to `next_block`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        operands = llr_array(tables.llr_bits, tables.elements)
        super().__init__(
            {
                "code": In(tables.code_bits),
                "addressing": In(moves_of(tables).instruction),
                "results": In(operands),
                "a": In(operands),
                "b": In(operands),
                "subtree": In(subtree_layout(tables)),
                "word": In(BLOCK),
                "next_subtree": Out(subtree_layout(tables)),
                "next_block": Out(llr_array(tables.llr_bits, BLOCK)),
                "subtree_word": Out(UNROLLED_BITS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        instruction, subtree = self.addressing, self.subtree
        index = Cat(instruction.index, Const(0, UNROLLED_LEVEL))  # a short code's has fewer bits
        is_pass = instruction.kind == Kind.PASS
        is_half_pass = instruction.level == _HALF_LEVEL
        # A pass above the subtree enters it too. That gives nothing of use, but does no harm.
        is_above = instruction.level > _HALF_LEVEL
        enters_subtree = register(1)
        enters_half = register(1)
        is_right_subtree = register(1)
        m.d.sync += [
            enters_subtree.eq(is_above | (is_half_pass & ~index[_HALF_LEVEL])),
            enters_half.eq(Mux(is_pass, is_half_pass, index[BLOCK_LEVEL])),
            is_right_subtree.eq(index[UNROLLED_LEVEL]),
        ]
        w0, w1, w2, w3 = subtree.words
        m.d.comb += self.subtree_word.eq(Cat(w0 ^ w1 ^ w2 ^ w3, w1 ^ w3, w2 ^ w3, w3))

        entered = Signal.like(subtree.llrs)
        m.d.comb += entered.eq(Mux(is_right_subtree, self._right_subtree(m), self._left_subtree(m)))
        first_half = self._left_child(m, "first_half", entered)
        first_block = self._left_child(m, "first_block", first_half)

        halves, blocks = [], []
        for bit in 0, 1:
            word = Const(bit).replicate(BLOCK)
            half = self._right_child(m, f"half_if{bit}", subtree.llrs, Cat(w3 ^ word, word))
            left = self._left_child(m, f"left_if{bit}", half)
            right = self._right_child(m, f"right_if{bit}", subtree.half, word)
            halves.append(Mux(enters_half, half, subtree.half))
            blocks.append(Mux(enters_half, left, right))

        m.d.comb += self.next_subtree.eq(subtree)
        with m.If(enters_subtree):
            m.d.comb += [
                self.next_subtree.llrs.eq(entered),
                self.next_subtree.half.eq(first_half),
                self.next_block.eq(first_block),
            ]
        with m.Else():
            m.d.comb += [
                self.next_subtree.words.eq(Cat(w1, w2, w3, self.word)),
                self.next_subtree.half.eq(self._picked(self.word, *halves)),
                self.next_block.eq(self._picked(self.word, *blocks)),
            ]
        return m

    def _left_subtree(self, m: Module) -> Value:
        """Return a register with the LLRs of a left subtree, from the pass on the clock before."""
        tables = self._tables
        left_subtree = register(llr_array(tables.llr_bits, UNROLLED_BITS))
        if tables.overlaps_f:
            overlapped_f = self._left_child(m, "overlapped_f", self.results[: 2 * UNROLLED_BITS])

        def llrs(code: CodeTables) -> Value:
            if code.schedule.overlaps_f:
                return Value.cast(overlapped_f)
            if not is_short(code):
                return Value.cast(self.results[:UNROLLED_BITS])
            # A shorter code is shortened from 16 bits, so that f passes its LLRs on.
            half = code.mother_length // 2
            certain = Const(tables.llr_limit, tables.llr_bits).replicate(UNROLLED_BITS - 2 * half)
            return Cat(self.a[:half], self.b[:half], certain)

        m.d.sync += left_subtree.eq(per_code(tables, self.code, llrs))
        return Value.cast(left_subtree)

    def _right_subtree(self, m: Module) -> Any:
        """Return the LLRs of a right subtree, on the clock after the last step of the left one.

        That step has computed g for both values of each partial sum.
        """
        if not self._tables.overlaps_g:  # no code is long enough to have a right subtree
            return 0
        parent = [*self.a[:UNROLLED_BITS], *self.b[:UNROLLED_BITS]]
        right_if_zero = register(llr_array(self._tables.llr_bits, UNROLLED_BITS))
        right_if_one = register(right_if_zero.shape())
        for bit, outcome in enumerate((right_if_zero, right_if_one)):
            sums = Const(bit).replicate(UNROLLED_BITS)
            m.d.sync += outcome.eq(self._right_child(m, f"overlapped_g_if{bit}", parent, sums))
        return self._picked(self.subtree_word, Value.cast(right_if_zero), Value.cast(right_if_one))

    def _right_child(self, m: Module, name: str, parent: Any, sums: Value) -> Any:
        """Return the LLRs of the right child of `parent`, if the left child's word is `sums`."""
        size = len(parent) // 2
        child = Signal(llr_array(self._tables.llr_bits, size), name=name)
        for j in range(size):
            a, b = parent[j], parent[j + size]
            element = add_element(m, f"{name}_{j}", a, b, is_g=1, partial_sum=sums[j])
            m.d.comb += child[j].eq(element.out)
        return child

    def _left_child(self, m: Module, name: str, parent: Any) -> Any:
        """Return the LLRs of the left child of `parent`."""
        size = len(parent) // 2
        child = Signal(llr_array(self._tables.llr_bits, size), name=name)
        for j in range(size):
            m.d.comb += child[j].eq(add_f(m, f"{name}_{j}", parent[j], parent[j + size]))
        return child

    def _picked(self, word: Value, if_zero: Value, if_one: Value) -> Value:
        """Return each LLR from one of two arrays, by the bit of `word` that it depends on."""
        bits = self._tables.llr_bits
        return Cat(
            choose(word[j % len(word)], if_zero.word_select(j, bits), if_one.word_select(j, bits))
            for j in range(len(if_zero) // bits)
        )
