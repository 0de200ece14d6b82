"""Nets, gates and the bits that connect them.

A value is a tuple of bits, lowest first. Slicing and concatenation therefore need no gate.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple


@dataclass(eq=False)
class Net:
    """A named Verilog wire or register."""

    name: str
    width: int
    init: int = 0
    states: dict[int, str] = field(default_factory=dict)
    """The name of each value, if the net is an enumeration."""

    @cached_property
    def bits(self) -> "Bits":
        """The net's bits, lowest first."""
        return tuple(NodeBit(self, position) for position in range(self.width))


@dataclass(eq=False)
class Gate:
    """An operator whose operands have exactly the widths that it works at.

    `kind` is a Verilog operator. An "r" before it makes a reduction, and an "s" makes it signed.
    The kind "?" is a multiplexer, whose operands are the select bit and the values for 1 and for 0.
    """

    kind: str
    operands: tuple["Bits", ...]
    width: int

    @cached_property
    def bits(self) -> "Bits":
        """The bits of the gate's result, lowest first."""
        return tuple(NodeBit(self, position) for position in range(self.width))


Node = Net | Gate


class NodeBit(NamedTuple):
    """One bit of a net, or of a gate's result."""

    node: Node
    position: int


Bit = int | NodeBit
"""An `int` is the constant 0 or 1."""
Bits = tuple[Bit, ...]

ZERO: Bits = (0,)
ONE: Bits = (1,)


def constant(value: int, width: int) -> Bits:
    """Return the lowest `width` bits of `value`, in two's complement."""
    return tuple((value >> position) & 1 for position in range(width))


def constant_value(bits: Bits) -> int | None:
    """Return the unsigned value of `bits`, or `None` unless every bit is constant."""
    value = 0
    for position, bit in enumerate(bits):
        if not isinstance(bit, int):
            return None
        value |= bit << position
    return value


def concatenate(parts: Iterable[Bits]) -> Bits:
    """Return `parts` side by side, the first in the lowest bits."""
    return tuple(chain.from_iterable(parts))


def nodes_in(bits: Bits) -> set[Node]:
    """Return the nets and gates that `bits` come from."""
    return {bit.node for bit in bits if isinstance(bit, NodeBit)}


def first_node(bits: Bits) -> Node | None:
    """Return the net or gate that the lowest bit comes from, or `None` if that bit is constant."""
    if bits and isinstance(bits[0], NodeBit):
        return bits[0].node
    return None


def whole_net(bits: Bits) -> Net | None:
    """Return the net that consists of exactly `bits`, or `None` if there is no such net."""
    node = first_node(bits)
    if isinstance(node, Net) and bits == node.bits:
        return node
    return None


class ConstantRun(NamedTuple):
    """Neighbouring constant bits."""

    value: int
    width: int


class NodeRun(NamedTuple):
    """The bits `start` to `stop - 1` of one node. Only a single bit has several `repeats`."""

    node: Node
    start: int
    stop: int
    repeats: int = 1


Run = ConstantRun | NodeRun


def runs(bits: Bits) -> Iterator[Run]:
    """Split `bits` into the parts of a Verilog concatenation, and yield them lowest first."""
    begin = 0
    while begin < len(bits):
        first = bits[begin]
        end = begin + 1
        if isinstance(first, int):
            while end < len(bits) and isinstance(bits[end], int):
                end += 1
            value = constant_value(bits[begin:end])
            assert value is not None
            yield ConstantRun(value, end - begin)
        elif end < len(bits) and bits[end] == first:
            while end < len(bits) and bits[end] == first:
                end += 1
            yield NodeRun(first.node, first.position, first.position + 1, repeats=end - begin)
        else:
            stop = first.position + 1
            while end < len(bits) and bits[end] == (first.node, stop):
                end += 1
                stop += 1
            yield NodeRun(first.node, first.position, stop)
        begin = end


def node_runs(bits: Bits) -> list[NodeRun]:
    """Return the runs of `bits` that are not constant."""
    return [run for run in runs(bits) if isinstance(run, NodeRun)]
