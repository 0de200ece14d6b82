"""A Verilog module as data: its ports, logic, memories and instances."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from . import syntax
from .bits import Bits, Net, first_node


class Assign(NamedTuple):
    """Assigns `bits` to a part of `net`, from the net's bit `start` up."""

    net: Net
    start: int
    bits: Bits

    @property
    def stop(self) -> int:
        """The net's first bit above the assigned part."""
        return self.start + len(self.bits)


class Arm(NamedTuple):
    """One arm of a `Branch`. The `condition` is one bit, and that of an `else` is constant 1."""

    condition: Bits
    body: list["Statement"]


class Branch(NamedTuple):
    """Runs the body of the first arm whose condition holds."""

    arms: list[Arm]


Statement = Assign | Branch


def assignments(statements: Iterable[Statement]) -> Iterator[tuple[Assign, list[Bits]]]:
    """Yield each assignment in `statements`, with the conditions that decide whether it runs."""
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement, []
            continue
        conditions: list[Bits] = []  # of this arm, and of the arms that have priority over it
        for arm in statement.arms:
            conditions.append(arm.condition)
            for assignment, inner_conditions in assignments(arm.body):
                yield assignment, conditions + inner_conditions


class Use(NamedTuple):
    """A place that reads `bits`. If they need a wire of their own, it is named after `purpose`."""

    purpose: str
    bits: Bits


@dataclass(eq=False)
class Port:
    """A port of a module. Its net holds one field of `signal`, from the signal's bit `start` up."""

    net: Net
    is_output: bool
    signal: syntax.Signal
    start: int


class Pin(NamedTuple):
    """Connects a `port` of an instance to `bits` of the module around the instance."""

    port: Port
    bits: Bits


@dataclass
class Instance:
    """One use of a module inside another module."""

    name: str
    module: "Module"
    pins: list[Pin]


class ReadPort(NamedTuple):
    """The inputs of a memory's read port."""

    enable: Bits
    address: Bits


class WritePort(NamedTuple):
    """The inputs of a memory's write port."""

    enable: Bits
    address: Bits
    data: Bits


@dataclass
class Memory:
    """A memory with one clocked read port, and one write port at most."""

    array: Net
    """Gives the memory its name and the width of a word."""
    words: list[int]
    """The initial contents, as unsigned numbers."""
    attributes: dict[str, int | str]
    read_data: Net
    """The register that the read port loads."""
    read: ReadPort
    write: WritePort | None

    @property
    def inputs(self) -> list[Bits]:
        """All the inputs of both ports."""
        return [*self.read, *(self.write or ())]


@dataclass(eq=False)
class Module:
    """The Verilog module of one component."""

    kind: str
    """What the module is named after, such as "llr_tree"."""
    docstring: str
    ports: list[Port] = field(default_factory=list)
    drivers: dict[Net, Bits] = field(default_factory=dict)
    """The value of each combinational net."""
    pin_nets: set[Net] = field(default_factory=set)
    """The combinational nets that only feed an instance or a memory."""
    clock: Bits = ()
    clocked: list[Statement] = field(default_factory=list)
    """The statements that run at each rising edge of `clock`. The reset is the last of them."""
    memories: list[Memory] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)

    def registers(self) -> list[Net]:
        """Return the nets that the clocked statements assign, in order of first assignment."""
        return list(dict.fromkeys(assignment.net for assignment, _ in assignments(self.clocked)))

    def instance_inputs(self) -> Iterator[Use]:
        """Yield what feeds each input of each instance."""
        for instance in self.instances:
            for port, bits in instance.pins:
                if not port.is_output:
                    yield Use(f"{instance.name}_{port.net.name}", bits)

    def instance_outputs(self) -> Iterator[Net]:
        """Yield the net that each output of each instance drives."""
        for instance in self.instances:
            for pin in instance.pins:
                if pin.port.is_output:
                    yield driven_net(pin)

    def descendants(self) -> Iterator["Module"]:
        """Yield the module of every instance at any depth, each before the modules inside it."""
        for instance in self.instances:
            yield instance.module
            yield from instance.module.descendants()


def driven_net(pin: Pin) -> Net:
    """Return the net that the output `pin` of an instance drives."""
    net = first_node(pin.bits)
    assert isinstance(net, Net)
    return net
