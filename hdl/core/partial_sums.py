"""The partial sums that the g passes need."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.nodes import BLOCK, BLOCK_LEVEL
from ...golden.schedule import UNROLLED_BITS, UNROLLED_LEVEL
from ...golden.tables import Tables
from ..primitives import ram, wire
from .moves import moves_of
from .moves.base import Kind


class PartialSums(wiring.Component):
    """Gives the executing g pass the bits x = u P of the subtree to its left.

    That subtree consists of one left child at each lower level, followed by the block that has
    just been finished. Its bit e is the XOR of that block's bit and, for each lower level whose bit
    in e is 0, the left child's bit. Each level has a memory for its left children, which the
    level's own g passes fill as they use them. So partial sums take no clock of their own, and
    backtracking has nothing to undo.

    Ports:
        addressing, executing: the sequencer's instructions.
        block_word: the word of the block that was finished last.
        word_before: the word of the block before that one. It replaces the lowest level's memory
            in a core whose g passes at that level may have no instruction.
        subtree_word: in an unrolled core, the word of the last 16 bits. It replaces both.
        out: one partial sum for each processing element.

    Latency: 1 clock from `addressing`, so that `out` goes with `executing`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves = moves_of(tables)
        self._levels = log2(tables.mother_length)
        super().__init__(
            {
                "addressing": In(moves.instruction),
                "executing": In(moves.instruction),
                "block_word": In(BLOCK),
                "word_before": In(BLOCK),
                "subtree_word": In(UNROLLED_BITS if tables.unrolled else 0),
                "out": Out(tables.elements),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        addressing, elements = self.addressing, self._tables.elements
        # The left subtree ends just before the right one starts: at the index that has the bit of
        # the pass's level cleared, and all the bits below it set.
        lower_bits = Cat(addressing.level > bit for bit in range(self._levels - 1))
        level_bit = Cat(addressing.level == bit for bit in range(self._levels))
        left_end = wire(m, "left_end", (addressing.index | lower_bits) & ~level_bit)

        last_word = self.subtree_word if self._tables.unrolled else self.block_word
        sums = self._part_of_block(last_word).replicate(max(elements // len(last_word), 1))
        for level in range(log2(len(last_word)), self._levels - 1):
            contributes = Signal(reset_less=True, name=f"level{level}_contributes")
            m.d.sync += contributes.eq((addressing.level > level) & ~addressing.index[level])
            if level == BLOCK_LEVEL and self._moves.keeps_previous_word:
                left = self._part_of_block(self.word_before)
            else:
                left = self._left_child(m, level, left_end)
            sums ^= Cat(
                0 if (j >> level) & 1 else left[j % len(left)] & contributes
                for j in range(elements)
            )
        m.d.comb += self.out.eq(Mux(self.executing.sums_are_zero, 0, sums))
        return m

    def _part_of_block(self, word: Value) -> Value:
        """Return those bits of a block's `word` that the executing pass works on."""
        elements = self._tables.elements
        if elements >= BLOCK or self._tables.unrolled:
            return word
        return word.word_select(self.executing.index[log2(elements) : BLOCK_LEVEL], elements)

    def _left_child(self, m: Module, level: int, left_end: Value) -> Value:
        """Add the memory of one `level`, and return the executing pass's bits of its left child."""
        tables, executing = self._tables, self.executing
        width = min(1 << level, tables.elements)
        depth = tables.mother_length // 2 // width

        def address(index: Value, in_parent: Value) -> Value:
            """Return the address for the bits at `index`, in the parent that holds `in_parent`."""
            return Cat(index[log2(width) : level], in_parent[level + 1 :])

        write, read = ram(m, f"level{level}", width, depth, block=tables.datapath_in_block_ram)
        # The g pass of an unrolled subtree has no clock, so the pass that enters it stands in.
        own_level = level - 1 if tables.unrolled and level == UNROLLED_LEVEL else level
        is_own_pass = (executing.kind == Kind.PASS) & (executing.level == own_level)
        is_g = executing.index[level]
        m.d.comb += [
            read.addr.eq(address(self.addressing.index, left_end)),
            write.addr.eq(address(executing.index, executing.index)),
            write.data.eq(self.out),
            write.en.eq(is_own_pass & is_g),
        ]
        return read.data
