"""The partial sums that the g passes need."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK, BLOCK_LEVEL
from . import layouts
from .codes import span
from .layouts import Kind, log2


class PartialSums(wiring.Component):
    """Gives the executing g pass the bits x = u P of the subtree to its left.

    That subtree is a left child at each lower level, followed by the block that has just been
    finished. Its bit e is the XOR of that block's bit and, for each lower level whose bit in e
    is 0, the left child's bit. Each level has a memory for its left children, which its own g
    passes fill as they use them. So partial sums take no clock, and moving back undoes nothing.
    Where a block's g pass may have no step, `word_before` takes the place of the lowest memory.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._levels = log2(span(design))
        self._in_block = layouts.datapath_in_block_ram(design)
        self._has_word_before = layouts.has_riders(design)
        super().__init__(
            {
                "addressing": In(layouts.step(design)),
                "executing": In(layouts.step(design)),
                "block_word": In(BLOCK),
                "word_before": In(BLOCK),
                "out": Out(layouts.lane_count(design)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        step, now, lanes = self.addressing, self.executing, len(self.out)
        lane_bits = log2(lanes)
        # The left subtree ends just before the right one's start: at the index with the bit
        # of this level cleared and all bits below it set.
        left_end = Signal(self._levels)
        below = Cat(step.level > bit for bit in range(self._levels - 1))
        own = Cat(step.level == bit for bit in range(self._levels))
        m.d.comb += left_end.eq((step.index | below) & ~own)

        def address(level: int, chunk: Value, subtree: Value) -> Value:
            return Cat(chunk[min(lane_bits, level) : level], subtree[level + 1 :])

        def of_block(word: Value) -> Value:
            return (
                word.word_select(now.index[lane_bits:BLOCK_LEVEL], lanes) if lanes < BLOCK else word
            )

        sums = of_block(self.block_word).replicate(max(lanes // BLOCK, 1))
        for level in range(BLOCK_LEVEL, self._levels - 1):
            width = min(1 << level, lanes)
            counts = Signal(reset_less=True, name=f"level{level}_counts")
            m.d.sync += counts.eq((step.level > level) & ~step.index[level])
            if level == BLOCK_LEVEL and self._has_word_before:
                left = of_block(self.word_before)
            else:
                depth = (1 << self._levels) // 2 // width
                write, read = layouts.ram(m, f"level{level}", width, depth, self._in_block)
                m.d.comb += [
                    read.addr.eq(address(level, step.index, left_end)),
                    write.addr.eq(address(level, now.index, now.index)),
                    write.data.eq(self.out),
                    write.en.eq((now.kind == Kind.PASS) & (now.level == level) & now.index[level]),
                ]
                left = read.data
            sums ^= Cat(0 if j >> level & 1 else left[j % width] & counts for j in range(lanes))
        m.d.comb += self.out.eq(Mux(now.sums_are_zero, 0, sums))
        return m
