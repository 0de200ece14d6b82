"""The processing elements, and the memory that keeps the LLRs of every subtree above the blocks."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.nodes import BLOCK, BLOCK_LEVEL
from ...golden.tables import Tables
from ..codes import per_code
from ..llrs import llr_array
from ..primitives import ram, register
from ..processing_element import ProcessingElement
from ..rate_matching import untransmitted_operands
from .moves import moves_of
from .moves.base import Kind


class _Addresses(NamedTuple):
    """The addresses, which both banks share."""

    read: Value
    write: Value


class LlrTree(wiring.Component):
    """Executes one pass of f or g on every clock. A pass may read what the pass before it wrote.

    A subtree's first half lies in bank a, and its second half at the same addresses of bank b. So
    one address gives each processing element its two operands. A block's LLRs are not kept here.

    Ports:
        code: the number of the frame's code.
        addressing, executing: the sequencer's instructions.
        channel_index: the index of the first channel LLR that is needed.
        channel_a, channel_b: one clock later, the LLRs from there in both halves of the channel.
        partial_sums: one bit for each processing element, for the executing pass.
        out: the results of the executing pass.
        a, b: the operands of the processing elements. While a step executes in a core that
            overlaps g passes, they are the LLRs of the parent of the step's block.

    Latency: 1 clock from `addressing`, so that `out` goes with `executing`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        elements, levels = tables.elements, log2(tables.mother_length)
        # Higher levels have no more words than lower ones, so each level's base address is aligned.
        self._bases: dict[int, int] = {}
        self._depth = 0
        for level in range(BLOCK_LEVEL + 1, levels):
            self._bases[level] = self._depth
            self._depth += tables.mother_length // min(2 * elements, 1 << level)
        instruction = moves_of(tables).instruction
        super().__init__(
            {
                "code": In(tables.code_bits),
                "addressing": In(instruction),
                "executing": In(instruction),
                "channel_index": Out(levels - 1),
                "channel_a": In(llr_array(tables.channel_bits, elements)),
                "channel_b": In(llr_array(tables.channel_bits, elements)),
                "partial_sums": In(elements),
                "out": Out(llr_array(tables.llr_bits, elements)),
                "a": Out(llr_array(tables.llr_bits, elements)),
                "b": Out(llr_array(tables.llr_bits, elements)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, addressing = self._tables, self.addressing
        below_channel = per_code(tables, self.code, lambda code: log2(code.mother_length) - 1)
        is_g = register(1)
        from_channel = register(1)
        m.d.sync += is_g.eq(addressing.index.bit_select(addressing.level, 1))
        m.d.sync += from_channel.eq(self._target_level() == below_channel)

        half_mask = per_code(tables, self.code, lambda code: code.mother_length // 2 - 1)
        if isinstance(half_mask, int):  # the width of the port does the masking
            m.d.comb += self.channel_index.eq(addressing.index)
        else:
            m.d.comb += self.channel_index.eq(addressing.index & half_mask)
        untransmitted = untransmitted_operands(m, tables, self.code, self.channel_index)
        stored_a, stored_b = self._banks(m) if self._bases else (None, None)

        for j in range(tables.elements):
            m.submodules[f"element{j}"] = element = ProcessingElement(tables.llr_bits)
            m.d.comb += [
                element.is_g.eq(is_g),
                element.partial_sum.eq(self.partial_sums[j]),
                element.a.magnitude.eq(self.channel_a[j].magnitude),
                element.a.negative.eq(self.channel_a[j].negative),
                element.b.magnitude.eq(self.channel_b[j].magnitude),
                element.b.negative.eq(self.channel_b[j].negative),
                self.out[j].eq(element.out),
                self.a[j].eq(element.a),
                self.b[j].eq(element.b),
            ]
            with m.If(untransmitted.punctured_a[j]):
                m.d.comb += element.a.as_value().eq(0)
            with m.If(untransmitted.shortened_b[j]):
                m.d.comb += element.b.as_value().eq(tables.llr_limit)
            if stored_a and stored_b:
                with m.If(~from_channel):
                    m.d.comb += [element.a.eq(stored_a[j]), element.b.eq(stored_b[j])]
        return m

    def _target_level(self) -> Value:
        """Return the level that the addressed operands lead to. They lie one level above it."""
        level = self.addressing.level
        if self._tables.overlaps_g:  # a step reads the operands of the next block's g pass
            return Mux(level < BLOCK_LEVEL, BLOCK_LEVEL, level)
        return level

    def _address(self, level: int, index: Value) -> Value:
        """Return the address of the word that holds the LLR `index` of `level`, in either bank."""
        bank_bit = level - 1
        word_in_half = index[min(log2(self._tables.elements), bank_bit) : bank_bit]
        return Cat(word_in_half, index[level:]) | self._bases[level]

    def _banks(self, m: Module) -> tuple[list[Any], list[Any]]:
        """Add both banks, and return their operands for the executing pass."""
        addressing, elements = self.addressing, self._tables.elements
        read_address = Signal(range(self._depth))
        write_address = register(range(self._depth))
        write_enable = register(2)  # for bank a and for bank b
        m.d.sync += write_enable.eq(0)
        for level in self._bases:
            with m.If(self._target_level() == level - 1):
                m.d.comb += read_address.eq(self._address(level, addressing.index))
            with m.If(addressing.level == level):
                m.d.sync += write_address.eq(self._address(level, addressing.index))
                if (1 << level) <= elements:  # one pass computes the whole subtree
                    m.d.sync += write_enable.eq(0b11)
                else:
                    in_second_half = addressing.index[level - 1]
                    m.d.sync += write_enable.eq(Cat(~in_second_half, in_second_half))

        # Where one pass computes a whole subtree, the second half moves down to element 0.
        second_half = Signal(self.out.shape())
        m.d.comb += second_half.eq(self.out)
        for level in range(BLOCK_LEVEL + 1, log2(elements) + 1):
            half = 1 << (level - 1)
            with m.If(self.executing.level == level):
                m.d.comb += [second_half[j].eq(self.out[half + j]) for j in range(half)]

        # Bank a is read straight after a write only where one pass wrote both banks.
        bypassed_of_a = elements // 2 if elements > BLOCK else 0
        addresses = _Addresses(read_address, write_address)
        a = self._bank(m, "a", addresses, write_enable[0], self.out, bypassed_of_a)
        b = self._bank(m, "b", addresses, write_enable[1], second_half, elements)
        return a, b

    def _bank(
        self,
        m: Module,
        name: str,
        addresses: _Addresses,
        is_selected: Value,
        written: Any,
        bypassed: int,
    ) -> list[Any]:
        """Add one bank and return its operands. The first `bypassed` may skip the memory."""
        shape, in_block_ram = self.out.shape(), self._tables.datapath_in_block_ram
        write, read = ram(m, f"bank_{name}", shape, self._depth, block=in_block_ram)
        m.d.comb += [
            write.addr.eq(addresses.write),
            write.data.eq(written),
            write.en.eq(is_selected & (self.executing.kind == Kind.PASS)),
            read.addr.eq(addresses.read),
        ]
        latest = Signal(shape, reset_less=True, name=f"latest_{name}")
        bypass = Signal(reset_less=True, name=f"bypass_{name}")
        m.d.sync += [latest.eq(written), bypass.eq(write.en & (write.addr == read.addr))]
        return [
            Mux(bypass, latest[j], read.data[j]) if j < bypassed else read.data[j]
            for j in range(self._tables.elements)
        ]
