"""An elaborated design as plain dataclasses, which `amaranth_tree` fills.

The classes mean what Amaranth's classes of similar names mean. Values are compared by identity, so
a value that the design uses twice is one object.
"""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(eq=False)
class Value:
    """An integer of `width` bits, in two's complement if it is signed."""

    width: int
    is_signed: bool


@dataclass(eq=False)
class Const(Value):
    """A constant."""

    value: int


class Field(NamedTuple):
    """One scalar field of a signal."""

    path: tuple[str, ...]
    """The field's name in each enclosing struct, outermost first. A plain signal has none."""
    width: int
    states: dict[int, str]
    """The name of each value, if the field is an enumeration."""


@dataclass(eq=False)
class Signal(Value):
    """A wire or a register."""

    name: str
    """It is empty if the signal has no name."""
    init: int
    has_reset: bool
    fields: list[Field]
    """They cover the signal, from its lowest bit up."""


@dataclass(eq=False)
class Slice(Value):
    """The `width` bits of `value` from bit `start` up. A change of signedness is a whole slice."""

    value: Value
    start: int


@dataclass(eq=False)
class Concat(Value):
    """The `parts` side by side, the first in the lowest bits."""

    parts: list[Value]


@dataclass(eq=False)
class IndexedSlice(Value):
    """The `width` bits of `value` from bit `index * stride` up. Bits beyond its end are 0."""

    value: Value
    index: Value
    stride: int


Patterns = tuple[str, ...] | None
"""Alternatives like "1-0", highest bit first, where "-" matches either. `None` matches all."""


@dataclass(eq=False)
class Select(Value):
    """The value of the first case whose patterns match `test`, or 0 if none does."""

    test: Value
    cases: list[tuple[Patterns, Value]]


@dataclass(eq=False)
class Operator(Value):
    """An operator, spelled as in Verilog. The reductions are "r&", "r|" and "r^"."""

    kind: str
    operands: list[Value]


class Assign(NamedTuple):
    """Assigns `value`, extended or truncated to the width of `target`."""

    target: Value
    value: Value


class Switch(NamedTuple):
    """Runs the statements of the first case whose patterns match `test`. An `If` is one too."""

    test: Value
    cases: list[tuple[Patterns, list["Statement"]]]


Statement = Assign | Switch


class Process(NamedTuple):
    """Statements that are all clocked or all combinational. The last assignment to a bit wins."""

    is_clocked: bool
    statements: list[Statement]


class Port(NamedTuple):
    """A member of a component's signature. The name of a nested member is its joined path."""

    name: str
    is_output: bool
    signal: Signal


class MemoryPort(NamedTuple):
    """A clocked read port or write port."""

    enable: Signal
    address: Signal
    data: Signal


@dataclass
class Memory:
    """A memory with one read port, which does not see a write in the same clock."""

    name: str
    words: list[int]
    """The initial contents."""
    attributes: dict[str, int | str]
    """Hints for synthesis, in Yosys's spelling."""
    read: MemoryPort
    write: MemoryPort | None


@dataclass
class Component:
    """A `wiring.Component`, with the contents of its submodules that are not components."""

    name: str
    """The name of the instance."""
    kind: str
    """What its Verilog module is named after, such as "llr_tree"."""
    docstring: str
    ports: list[Port]
    parts: list["Component | Memory"] = field(default_factory=list)
    processes: list[Process] = field(default_factory=list)


@dataclass
class Circuit:
    """A hierarchy of components in one clock domain, with a synchronous reset."""

    top: Component
    clock: Signal
    reset: Signal
    drives_own_clock: bool
    """Whether `top` drives `clock` and `reset`. If not, they become its ports `clk` and `rst`."""
