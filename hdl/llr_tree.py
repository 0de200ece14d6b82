"""The f/g lanes and the memory that keeps the LLRs of every subtree above the blocks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.codes.code import PacCode
from ..golden.schedule import BLOCK_LEVEL, early_passes
from . import layouts
from .codes import code_bits, fills_the_tree, per_code, span
from .lane import Lane
from .layouts import Kind, log2, register


class LlrTree(wiring.Component):
    """Executes one pass a clock, which may read what the pass before it wrote.

    A subtree's first half lies in bank a and its second half at the same addresses of bank b, so
    one address gives each lane its two operands. The channel's LLRs come from outside in the same
    form, one clock after `channel_index`. A block's LLRs leave at `out` and are not kept here.
    `a` and `b` are the lanes' operands. While a node executes, they are those of its block.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        self._lanes = lanes = layouts.lane_count(design)
        self._levels = log2(span(design))
        # Higher levels have no more words than lower ones, so every base is aligned.
        self._base, self._depth = {}, 0
        for level in range(BLOCK_LEVEL + 1, self._levels):
            self._base[level] = self._depth
            self._depth += span(design) // min(2 * lanes, 1 << level)
        super().__init__(
            {
                "code": In(code_bits(design)),
                "addressing": In(layouts.step(design)),
                "executing": In(layouts.step(design)),
                "channel_index": Out(self._levels - 1),
                "channel_a": In(layouts.llrs(design.channel_bits, lanes)),
                "channel_b": In(layouts.llrs(design.channel_bits, lanes)),
                "partial_sums": In(lanes),
                "out": Out(layouts.llrs(design.llr_bits, lanes)),
                "a": Out(layouts.llrs(design.llr_bits, lanes)),
                "b": Out(layouts.llrs(design.llr_bits, lanes)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, step, level = self._design, self.addressing, self._read_level()
        is_g = register(1)
        from_channel = register(1)
        m.d.sync += [
            is_g.eq(step.index.bit_select(step.level, 1)),
            from_channel.eq(
                level == per_code(design, self.code, lambda x: log2(x.code.mother_length) - 1)
            ),
        ]
        within = per_code(design, self.code, lambda x: x.code.mother_length // 2 - 1)
        m.d.comb += self.channel_index.eq(
            step.index if isinstance(within, int) else step.index & within
        )
        punctured, shortened = self._missing(m)
        stored = self._memory(m) if self._base else None
        for j in range(self._lanes):
            m.submodules[f"lane{j}"] = lane = Lane(self._design.llr_bits)
            m.d.comb += [
                lane.is_g.eq(is_g),
                lane.partial_sum.eq(self.partial_sums[j]),
                self.out[j].eq(lane.out),
                self.a[j].eq(lane.a),
                self.b[j].eq(lane.b),
            ]
            for operand, channel in (lane.a, self.channel_a[j]), (lane.b, self.channel_b[j]):
                m.d.comb += operand.magnitude.eq(channel.magnitude)
                m.d.comb += operand.negative.eq(channel.negative)
            with m.If(punctured[j]):
                m.d.comb += lane.a.as_value().eq(0)
            with m.If(shortened[j]):
                m.d.comb += lane.b.as_value().eq(design.llr_limit)
            if stored:
                with m.If(~from_channel):
                    m.d.comb += [lane.a.eq(stored[0][j]), lane.b.eq(stored[1][j])]
        return m

    def _missing(self, m: Module) -> tuple[Value, Value]:
        """The lanes whose operand a from the channel is punctured, and whose b is shortened."""
        design, lanes = self._design, self._lanes
        if fills_the_tree(design):
            return Const(0, lanes), Const(0, lanes)
        word = self.channel_index[log2(lanes) :]

        def before(position: int) -> Value:
            whole, rest = divmod(position, lanes)
            earlier = word < whole if whole else Const(0)
            return Cat(earlier | (word == whole) & (j < rest) for j in range(lanes))

        def first(code: PacCode) -> Any:
            return before(code.transmitted.start) if code.transmitted.start else 0

        def last(code: PacCode) -> Any:
            return (
                ~before(code.transmitted.stop - code.mother_length // 2)
                if code.transmitted.stop < code.mother_length
                else 0
            )

        punctured = register(lanes)
        shortened = register(lanes)
        m.d.sync += punctured.eq(per_code(design, self.code, lambda x: first(x.code)))
        m.d.sync += shortened.eq(per_code(design, self.code, lambda x: last(x.code)))
        return punctured, shortened

    def _read_level(self) -> Value:
        """The level whose operands are read. A node's level is never above that of its block."""
        level = self.addressing.level
        return (
            Mux(level < BLOCK_LEVEL, BLOCK_LEVEL, level) if early_passes(self._design)[1] else level
        )

    def _address(self, level: int, index: Value) -> Value:
        """Of the word that holds LLR `index` of `level`, in whichever bank."""
        word = Cat(index[min(log2(self._lanes), level - 1) : level - 1], index[level:])
        return word | self._base[level]

    def _memory(self, m: Module) -> tuple[Any, Any]:
        """Build both banks. Returns the operands for the executing pass."""
        step, lanes, shape = self.addressing, self._lanes, self.out.shape()
        read_address = Signal(range(self._depth))
        write_address = register(range(self._depth))
        write_enable = register(2)
        m.d.sync += write_enable.eq(0)
        for level in self._base:
            with m.If(self._read_level() == level - 1):
                m.d.comb += read_address.eq(self._address(level, step.index))
            with m.If(step.level == level):
                half = step.index[level - 1]
                m.d.sync += write_address.eq(self._address(level, step.index))
                m.d.sync += write_enable.eq(0b11 if 1 << level <= lanes else Cat(~half, half))

        # A subtree that one pass computes whole has its second half moved down to lane 0.
        second_half = Signal(shape)
        m.d.comb += second_half.eq(self.out)
        for level in range(BLOCK_LEVEL + 1, log2(lanes) + 1):
            size = 1 << (level - 1)
            with m.If(self.executing.level == level):
                m.d.comb += [second_half[j].eq(self.out[size + j]) for j in range(size)]

        operands, in_block = [], layouts.datapath_in_block_ram(self._design)
        for bank, (name, written) in enumerate((("a", self.out), ("b", second_half))):
            write, read = layouts.ram(m, f"bank_{name}", shape, self._depth, in_block)
            m.d.comb += [
                write.addr.eq(write_address),
                write.data.eq(written),
                write.en.eq(write_enable[bank] & (self.executing.kind == Kind.PASS)),
                read.addr.eq(read_address),
            ]
            latest = Signal(shape, reset_less=True, name=f"latest_{name}")
            bypass = Signal(reset_less=True, name=f"bypass_{name}")
            m.d.sync += [latest.eq(written), bypass.eq(write.en & (write.addr == read.addr))]
            # Bank a is read straight after a write only where both banks were written at once.
            bypassed = lanes if bank else lanes // 2 if lanes > 1 << BLOCK_LEVEL else 0
            operands.append(
                [
                    Mux(bypass, latest[j], read.data[j]) if j < bypassed else read.data[j]
                    for j in range(lanes)
                ]
            )
        return operands[0], operands[1]
