"""The processing elements, and the memory that keeps the LLRs of every subtree above the leaves."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.nodes import BLOCK_LEVEL
from ...golden.schedule import UNROLLED_LEVEL
from ...golden.tables import Tables
from ..codes import per_code
from ..llrs import llr_array
from ..primitives import ram, register
from ..processing_element import ProcessingElement
from ..rate_matching import untransmitted_operands
from .moves import moves_of
from .moves.base import Kind
from .unrolled_levels import is_short

_SHALLOW_WORDS = 32  # synthesis makes LUT RAM of a memory that is no deeper


class _Memory(NamedTuple):
    """Says which levels share a memory in each bank."""

    bases: dict[int, int]
    """The first address of each level."""
    depth: int
    width: int
    """The number of LLRs in a word."""


class _Access(NamedTuple):
    """The signals of a `_Memory`, which both banks share."""

    read: Value
    write: Value
    write_enable: Value
    """One bit for bank a, and one for bank b."""
    is_addressed: Value
    """Whether the operands of the next clock lie in this memory."""


def _plan_memories(tables: Tables, lowest_level: int) -> list[_Memory]:
    """Return the memories of a bank. Most cores have one for all levels.

    Block RAM would slow an unrolled core down. So unless that core asks for block RAM, or a single
    level is too deep already, its levels are spread over shallow memories.
    """
    elements = tables.elements
    words = {
        level: tables.mother_length // min(2 * elements, 1 << level)
        for level in range(lowest_level, log2(tables.mother_length))
    }
    is_spread = tables.unrolled and not tables.datapath_in_block_ram
    is_spread &= all(count <= _SHALLOW_WORDS for count in words.values())

    memories = []
    bases: dict[int, int] = {}
    depth = 0
    # Higher levels have no more words than lower ones, so each level's base address is aligned.
    for level, count in words.items():
        if is_spread and depth + count > _SHALLOW_WORDS:
            memories.append(_Memory(bases, depth, width=min(elements, 1 << (max(bases) - 1))))
            bases, depth = {}, 0
        bases[level] = depth
        depth += count
    if bases:
        memories.append(_Memory(bases, depth, elements))
    return memories


class LlrTree(wiring.Component):
    """Executes one pass of f or g on every clock. A pass may read what the pass before it wrote.

    A subtree's first half lies in bank a, and its second half at the same addresses of bank b. So
    one address gives each processing element its two operands. The LLRs of a leaf are not kept
    here: those of a block, or in an unrolled core those of a subtree of 16 bits.

    Ports:
        code: the number of the frame's code.
        addressing, executing: the sequencer's instructions.
        channel_index: the index of the first channel LLR that is needed.
        channel_a, channel_b: one clock later, the LLRs from there in both halves of the channel.
        partial_sums: one bit for each processing element, for the executing pass.
        out: the results of the executing pass.
        a, b: the operands of the processing elements. While a step executes in a core that
            overlaps g passes, they are the LLRs of the parent of the step's leaf.

    Latency: 1 clock from `addressing`, so that `out` goes with `executing`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        elements, levels = tables.elements, log2(tables.mother_length)
        self._lowest_level = (UNROLLED_LEVEL if tables.unrolled else BLOCK_LEVEL) + 1
        self._memories = _plan_memories(tables, self._lowest_level)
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
        if tables.unrolled:  # the channel of a short code goes straight to the unrolled levels
            with m.If(per_code(tables, self.code, is_short)):
                m.d.sync += from_channel.eq(1)

        half_mask = per_code(tables, self.code, lambda code: code.mother_length // 2 - 1)
        if isinstance(half_mask, int):  # the width of the port does the masking
            m.d.comb += self.channel_index.eq(addressing.index)
        else:
            m.d.comb += self.channel_index.eq(addressing.index & half_mask)
        untransmitted = untransmitted_operands(m, tables, self.code, self.channel_index)
        stored_a, stored_b = self._banks(m) if self._memories else (None, None)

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
        if self._tables.overlaps_g:
            # A step reads the lowest level that is kept here, for the g pass that follows.
            below_banks = self._lowest_level - 1
            return Mux(level < below_banks, below_banks, level)
        return level

    def _address(self, memory: _Memory, level: int) -> Value:
        """Return the address, in either bank, of the addressed pass's word of `level`."""
        index, bank_bit = self.addressing.index, level - 1
        word_in_half = index[min(log2(self._tables.elements), bank_bit) : bank_bit]
        return Cat(word_in_half, index[level:]) | memory.bases[level]

    def _access(self, m: Module, memory: _Memory) -> _Access:
        """Return where in a `memory` the addressed pass reads, and the executing pass writes."""
        addressing, elements = self.addressing, self._tables.elements
        read_address = Signal(range(memory.depth))
        write_address = register(range(memory.depth))
        write_enable = register(2)
        m.d.sync += write_enable.eq(0)
        for level in memory.bases:
            with m.If(self._target_level() == level - 1):
                m.d.comb += read_address.eq(self._address(memory, level))
            with m.If(addressing.level == level):
                m.d.sync += write_address.eq(self._address(memory, level))
                if (1 << level) <= elements:  # one pass computes the whole subtree
                    m.d.sync += write_enable.eq(0b11)
                else:
                    in_second_half = addressing.index[level - 1]
                    m.d.sync += write_enable.eq(Cat(~in_second_half, in_second_half))
        is_addressed = Cat(self._target_level() == level - 1 for level in memory.bases).any()
        return _Access(read_address, write_address, write_enable, is_addressed)

    def _banks(self, m: Module) -> tuple[list[Any], list[Any]]:
        """Add both banks, and return their operands for the executing pass."""
        elements = self._tables.elements
        accesses = [self._access(m, memory) for memory in self._memories]

        # Where one pass computes a whole subtree, the second half moves down to element 0.
        second_half = Signal(self.out.shape())
        m.d.comb += second_half.eq(self.out)
        for level in range(self._lowest_level, log2(elements) + 1):
            half = 1 << (level - 1)
            with m.If(self.executing.level == level):
                m.d.comb += [second_half[j].eq(self.out[half + j]) for j in range(half)]

        # Bank a is read straight after a write only where one pass wrote both banks.
        bypassed_of_a = elements // 2 if elements >= 1 << self._lowest_level else 0
        a = self._bank(m, 0, accesses, self.out, bypassed_of_a)
        b = self._bank(m, 1, accesses, second_half, elements)
        return a, b

    def _bank(
        self, m: Module, bank: int, accesses: list[_Access], written: Any, bypassed: int
    ) -> list[Any]:
        """Add one bank and return its operands. The first `bypassed` may skip the memories."""
        tables, name = self._tables, "ab"[bank]
        in_block_ram = tables.datapath_in_block_ram
        stored: list[Any] = [None] * tables.elements
        is_written: Value = Const(0)
        for number, (memory, access) in enumerate(zip(self._memories, accesses, strict=True)):
            suffix = f"{name}{number or ''}"
            shape = llr_array(tables.llr_bits, memory.width)
            write, read = ram(m, f"bank_{suffix}", shape, memory.depth, block=in_block_ram)
            m.d.comb += [
                write.addr.eq(access.write),
                write.data.eq(written),
                write.en.eq(access.write_enable[bank] & (self.executing.kind == Kind.PASS)),
                read.addr.eq(access.read),
            ]
            is_written |= write.en
            is_read = Signal(reset_less=True, name=f"reads_{suffix}")
            if number > 0:
                m.d.sync += is_read.eq(access.is_addressed)
            for j, llr in enumerate(read.data):
                stored[j] = llr if stored[j] is None else Mux(is_read, llr, stored[j])

        latest = Signal(self.out.shape(), reset_less=True, name=f"latest_{name}")
        bypass = Signal(reset_less=True, name=f"bypass_{name}")
        m.d.sync += latest.eq(written)
        if len(accesses) == 1:
            m.d.sync += bypass.eq(write.en & (write.addr == read.addr))
        else:
            # Comparing the addresses of several memories is too slow. A word is read straight after
            # its write just where that write completes a subtree of one word in each bank.
            is_one_word = self.executing.level <= log2(tables.elements) + bank
            m.d.sync += bypass.eq(is_written & is_one_word)
        return [
            Mux(bypass, latest[j], llr) if j < bypassed else llr for j, llr in enumerate(stored)
        ]
