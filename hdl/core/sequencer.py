"""The sequencer, whose program is the schedule of a search that never backtracks."""

from typing import Any

from amaranth import Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.schedule import REFILL_CYCLES
from ...golden.tables import CodeTables, Tables
from ..codes import per_code
from ..primitives import register, rom
from .moves import moves_of
from .moves.base import Kind, Moves

_RUN_OUT = REFILL_CYCLES + 2  # the clocks for which fetching goes on while the last step is judged


def program(moves: Moves, code: CodeTables) -> list[dict[str, Any]]:
    """Return the instructions for one code, each as the values of its fields."""
    instructions: list[dict[str, Any]] = []
    for step in code.schedule.steps:
        is_first = step.first_node == 0
        for level, index in step.passes:
            instructions.append(
                {"kind": Kind.PASS, "level": level, "index": index, "sums_are_zero": is_first}
            )
        instructions.append(moves.step_instruction(code, step))
    return instructions + [{"kind": Kind.NONE}] * (_RUN_OUT + code.schedule.check_cycles)


class Sequencer(wiring.Component):
    """Issues one instruction from its ROM on every clock while the search moves forward.

    Ports:
        running: issue instructions. While this is low, the sequencer waits at `restart`.
        restart: the address from which to go on.
        first: the offset in its block at which the step at `restart` begins.
        split: the offset at which that step is split into two parts, or 0.
        addressing: the instruction whose operands are being read.
        executing: the same instruction one clock later.
        address: the address of `executing`.

    Latency: 1 clock from `restart` to `addressing`, and 2 to `executing`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves = moves_of(tables)
        self._program: list[dict[str, Any]] = []
        self._entries: dict[CodeTables, int] = {}
        for code in tables.codes:
            if code not in self._entries:
                self._entries[code] = len(self._program)
                self._program += program(moves, code)
        self.address_shape = range(len(self._program))
        super().__init__(
            {
                "running": In(1),
                "restart": In(self.address_shape),
                "first": In(moves.offset_bits),
                "split": In(moves.offset_bits),
                "addressing": Out(moves.instruction),
                "executing": Out(moves.instruction),
                "address": Out(self.address_shape),
            }
        )

    def entry(self, code: Value) -> Any:
        """Return the address at which the program of a `code` begins."""
        return per_code(self._tables, code, lambda each: self._entries[each])

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        layout = self._moves.instruction
        words = [layout.const(instruction).as_bits() for instruction in self._program]
        fetch = rom(m, "program", layout.size, words)
        fetched = register(self.address_shape)  # the address of `addressing`
        executing = register(layout)
        address = register(self.address_shape)
        m.d.comb += [
            fetch.addr.eq(Mux(self.running, fetched + 1, self.restart)),
            self.addressing.eq(fetch.data),
            self.executing.eq(executing),
            self.address.eq(address),
        ]
        m.d.sync += [fetched.eq(fetch.addr), executing.eq(fetch.data), address.eq(fetched)]
        has_second_part = self._moves.split_step(m, self, executing)
        with m.If(has_second_part & self.running):
            m.d.comb += fetch.addr.eq(fetched)
        with m.If(~self.running):
            m.d.sync += executing.kind.eq(Kind.NONE)
        return m
