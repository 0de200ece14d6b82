"""The program: the schedule of a search that never moves back, one step a clock."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from ..golden.design import Design
from ..golden.schedule import REFILL_CYCLES, llr_passes
from . import layouts
from .layouts import Kind, register


def program(design: Design) -> list[dict[str, Any]]:
    steps: list[dict[str, Any]] = []
    for node, bias in zip(design.nodes, design.bias, strict=True):
        first = node is design.nodes[0]
        steps += [
            {"kind": Kind.PASS, "level": level, "index": index, "sums_are_zero": first}
            for level, index in llr_passes(node, design.lanes)
        ]
        place = {"level": node.level, "index": node.last}
        steps.append({"kind": Kind.NODE, **place, "has_data": node.has_data, "bias": bias})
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
    """

    def __init__(self, design: Design) -> None:
        self._program = program(design)
        self.address_shape = range(len(self._program))
        step = layouts.step(design)
        super().__init__(
            {
                "running": In(1),
                "restart": In(self.address_shape),
                "addressing": Out(step),
                "executing": Out(step),
                "address": Out(self.address_shape),
            }
        )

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
        with m.If(~self.running):
            m.d.sync += executing.kind.eq(Kind.NONE)
        return m
