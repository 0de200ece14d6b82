"""The program: the schedule of a search that never moves back, one step a clock."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.design import Design
from ..golden.schedule import BLOCK, BLOCK_LEVEL, REFILL_CYCLES, plan_strides
from . import layouts
from .codes import per_code
from .layouts import RIDERS, Kind, has_riders, less, register


def program(design: Design) -> list[dict[str, Any]]:
    steps: list[dict[str, Any]] = []
    strides = plan_strides(design)
    for stride in strides:
        node, bias = design.nodes[stride.head], design.bias[stride.head :]
        steps += [
            {"kind": Kind.PASS, "level": level, "index": index, "sums_are_zero": not stride.head}
            for level, index in stride.passes
        ]
        place = {"level": node.level, "index": node.last}
        steps.append({"kind": Kind.NODE, **place, "has_data": node.has_data, "bias": bias[0]})
        if has_riders(design):
            before = node.last % BLOCK
            steps[-1]["riders"] = (1 << stride.riders) - 1 << before
            steps[-1]["rider_bias"] = [*[0] * before, *bias[1 : 1 + stride.riders]]
            steps[-1]["is_last"] = stride is strides[-1]
    # The pipeline runs on until the last node has been judged.
    return steps + [{"kind": Kind.NONE}] * (REFILL_CYCLES + 2)


def _rom(layout: Any, steps: list[dict[str, Any]]) -> memory.Memory:
    """A block ROM whose every row of 16 bits is fully defined.

    Yosys 0.71 loses the contents of an iCE40 RAM next to bits that are left undefined. So width
    and depth are rounded up, with words of ones, which keep any column from being trimmed.
    """
    width = -(-layout.size // 16) * 16
    words = [layout.const(step).as_bits() for step in steps]
    words += [(1 << width) - 1] * (8 - len(words) % 8)
    return memory.Memory(shape=width, depth=len(words), init=words, attrs={"rom_style": "block"})


class Sequencer(wiring.Component):
    """Issues a step on every clock while `running`, and waits at `restart` otherwise.

    `addressing` is the step whose operands are being read, and `executing` is the same step one
    clock later, with its `address` in the program.

    The step that it waited at is cut to begin at the offset `first` in its block. With a `split`,
    it is executed in two parts, of which the second begins at that offset.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design, self._has_riders = design, has_riders(design)
        self._program: list[dict[str, Any]] = []
        self._entries = {}
        for each in dict.fromkeys(design.designs):
            self._entries[each] = len(self._program)
            self._program += program(each)
        self.address_shape = range(len(self._program))
        step = layouts.step(design)
        super().__init__(
            {
                "running": In(1),
                "restart": In(self.address_shape),
                "first": In(BLOCK_LEVEL),
                "split": In(BLOCK_LEVEL),
                "addressing": Out(step),
                "executing": Out(step),
                "address": Out(self.address_shape),
            }
        )

    def entry(self, code: Value) -> Any:
        """The address at which a code's program begins."""
        return per_code(self._design, code, self._entries.__getitem__)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.program = rom = _rom(self.addressing.shape(), self._program)
        fetch = rom.read_port()
        fetched = register(self.address_shape)
        executing = Signal.like(self.executing, reset_less=True)
        address = register(self.address_shape)
        m.d.comb += [
            fetch.addr.eq(Mux(self.running, fetched + 1, self.restart)),
            self.addressing.eq(fetch.data),
            self.executing.eq(executing),
            self.address.eq(address),
        ]
        m.d.sync += [fetched.eq(fetch.addr), executing.eq(fetch.data), address.eq(fetched)]
        if self._has_riders:
            with m.If(self._cut(m, executing) & self.running):
                m.d.comb += fetch.addr.eq(fetched)
        with m.If(~self.running):
            m.d.sync += executing.kind.eq(Kind.NONE)
        return m

    def _cut(self, m: Module, executing: Any) -> Value:
        """Returns whether the step that is being addressed has a second part."""
        step = self.addressing
        first = register(BLOCK_LEVEL)
        split = register(BLOCK_LEVEL)
        m.d.sync += [
            first.eq(Mux(self.running, split, self.first)),
            split.eq(Mux(self.running, 0, self.split)),
        ]
        kept = Cat(
            (offset > first) & ((split == 0) | less(Const(offset), split)) for offset in RIDERS
        )
        m.d.sync += [
            executing.riders.eq(step.riders & kept),
            executing.again.eq(split.any()),
            executing.is_last.eq(step.is_last & ~split.any()),
        ]
        for offset in RIDERS:
            with m.If((first == offset) & step.riders[offset - 1]):  # a rider becomes the head
                m.d.sync += [executing.index[:BLOCK_LEVEL].eq(offset), executing.level.eq(0)]
                m.d.sync += [
                    executing.has_data.eq(1),
                    executing.bias.eq(step.rider_bias[offset - 1]),
                ]
        return split.any()
