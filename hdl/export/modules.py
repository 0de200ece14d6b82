"""An Amaranth design as a module for each `Component`, with a net for each field of a signal."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from amaranth import ClockDomain, Format, Fragment, Signal, Value
from amaranth.hdl import MemoryInstance
from amaranth.lib import wiring

from .logic import Bits, Net, bits_of, constant
from .lowering import Assign, Branch, Lowering, Statement, assignments


@dataclass(eq=False)
class Port:
    net: Net
    is_output: bool
    signal: Signal
    start: int
    """Where the net lies in the signal."""


@dataclass
class Instance:
    name: str
    module: "Module"
    pins: list[tuple[Port, Bits]]


@dataclass
class Memory:
    """It has one registered read port, whose register is `data`, and one write port at most."""

    net: Net
    words: list[int]
    attributes: dict[str, Any]
    data: Net
    read: list[Bits]
    """Enable and address."""
    write: list[Bits]
    """Enable, address and data."""


@dataclass(eq=False)
class Module:
    component: wiring.Component
    ports: list[Port] = field(default_factory=list)
    drivers: dict[Net, Bits] = field(default_factory=dict)
    """Of the combinational nets."""
    pins: set[Net] = field(default_factory=set)
    """Those of them that only feed an instance or a memory."""
    clock: Bits = ()
    clocked: list[Statement] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)


def elaborate(top: wiring.Component) -> Module:
    """The design must have one clock domain: the top's own, or else with the ports clk and rst."""
    fragment = Fragment.get(top, None)
    (domain,) = fragment.domains.values() or [ClockDomain("sync")]
    design = _Design(domain)
    module = _Builder(design, fragment, top).build()
    # What came up to the top as an input, and is none of its own, has no driver that we can reach.
    own = [] if fragment.domains else [domain.clk, domain.rst]
    own += [signal for _, _, signal in _members(top)]
    stray = [port.signal for port in module.ports if not any(port.signal is x for x in own)]
    stray += [
        x for x, builder in design.undriven if design.drivers.get(id(x), builder) is not builder
    ]
    if stray:
        raise NotImplementedError(f"{stray[0]!r} is not driven through the ports of its component")
    return module


@dataclass
class _Design:
    domain: ClockDomain
    drivers: dict[int, "_Builder"] = field(default_factory=dict)
    undriven: list[tuple[Signal, "_Builder"]] = field(default_factory=list)


def _members(component: wiring.Component) -> Iterator[tuple[str, bool, Signal]]:
    for path, member, value in component.signature.flatten(component):
        if isinstance(signal := Value.cast(value), Signal):  # a stream's `ready` may be constant
            yield "_".join(map(str, path)), member.flow == wiring.Out, signal


def _fields(name: str, form: Any, width: int) -> Iterator[Net]:
    """A signal forgets its layout, but keeps the `form` in which a simulator would print it."""
    if isinstance(form, Format.Struct):
        for key, inner in form._fields.items():
            value = inner._chunks[0][0] if isinstance(inner, Format) else inner._value
            yield from _fields(f"{name.removesuffix('_payload')}_{key}", inner, len(value))
    elif isinstance(form, Format.Enum):
        kind = (form._name or "").rpartition(".")[2]
        states = {value: f"{kind}_{x}".upper() for value, x in form._variants.items()}
        yield Net(name, width, states=states)
    elif width:
        yield Net(name, width)


class _Builder:
    def __init__(self, design: _Design, fragment: Fragment, component: wiring.Component) -> None:
        self._design, self._fragment, self._module = design, fragment, Module(component)
        self._names = {id(design.domain.clk): "clk", id(design.domain.rst): "rst"}
        self._nets: dict[int, tuple[Signal, list[Net]]] = {}
        self._fed: set[Net] = set()  # by an input port, an instance or a memory
        self._lowering = Lowering(self._bits)

    def _split(self, signal: Signal, is_whole: bool = False) -> list[Net]:
        if id(signal) not in self._nets:
            name = self._names.get(id(signal), re.sub(r"^\$.*", "", signal.name))
            form, init = None if is_whole else signal._format, signal.init
            nets = list(_fields(name, form, len(signal)))
            assert sum(net.width for net in nets) == len(signal)
            for net in nets:
                net.init, init = init % (1 << net.width), init >> net.width
            self._nets[id(signal)] = signal, nets
        return self._nets[id(signal)][1]

    def _bits(self, signal: Signal) -> Bits:
        return tuple(bit for net in self._split(signal) for bit in bits_of(net))

    def _ports(self, signal: Signal, is_output: bool) -> list[Port]:
        ports, start = [], 0
        for net in self._split(signal):
            ports.append(Port(net, is_output, signal, start))
            start += net.width
        self._fed.update(port.net for port in ports if not is_output)
        return ports

    def build(self) -> Module:
        module, lowering, domain = self._module, self._lowering, self._design.domain
        for name, is_output, signal in _members(module.component):
            self._names[id(signal)] = name
            module.ports += self._ports(signal, is_output)
        for fragment in list(self._add_parts(self._fragment)):
            for name, statements in fragment.statements.items():
                if name == "comb":
                    lowering.drive(lowering.statements(statements), module.drivers)
                else:
                    assert name == domain.name
                    module.clocked += lowering.statements(statements)
        registers = {each.net for each, _ in assignments(module.clocked)}
        resets: list[Statement] = [
            Assign(net, 0, constant(net.init, net.width))
            for signal, nets in self._nets.values()
            for net in nets
            if net in registers and not signal.reset_less
        ]
        module.clocked.append(Branch([(lowering.value(domain.rst), resets)]))
        module.clock = self._bits(domain.clk)
        self._settle(registers)
        module.pins -= lowering.read
        return module

    def _settle(self, registers: set[Net]) -> None:
        """Give each net that has no source yet an input port, or else its initial value."""
        module, design = self._module, self._design
        driven = registers | module.drivers.keys()
        assert not registers & module.drivers.keys() and not driven & self._fed
        known, foreign = self._fed | module.pins | {port.net for port in module.ports}, []
        for signal, nets in self._nets.values():
            if driven.intersection(nets):
                assert design.drivers.setdefault(id(signal), self) is self
            elif known.isdisjoint(nets):
                foreign += self._ports(signal, False)  # such as the clock and the resets
            for net in nets:
                if net not in driven and net not in self._fed:
                    module.drivers[net] = constant(net.init, net.width)
                    design.undriven.append((signal, self))
        module.ports[:0] = sorted(foreign, key=lambda port: port.signal is not design.domain.clk)

    def _add_parts(self, fragment: Fragment) -> Iterator[Fragment]:
        """Adds the instances and memories. Yields the fragments whose statements belong here."""
        yield fragment
        for inner, name, _ in fragment.subfragments:
            components = [x for x in inner.origins or () if isinstance(x, wiring.Component)]
            if isinstance(inner, MemoryInstance):
                self._add_memory(name, inner)
            elif components:
                self._add_instance(name, _Builder(self._design, inner, components[0]).build())
            else:
                assert type(inner) is Fragment and not inner.domains
                yield from self._add_parts(inner)

    def _add_instance(self, name: str, inner: Module) -> None:
        for member, is_output, signal in _members(inner.component):
            self._names[id(signal)] = f"{name}_{member}"
            (self._fed if is_output else self._module.pins).update(self._split(signal))
        pins = [(x, self._bits(x.signal)[x.start :][: x.net.width]) for x in inner.ports]
        self._module.instances.append(Instance(name, inner, pins))

    def _add_memory(self, name: str, memory: MemoryInstance) -> None:
        (read,), writes = memory._read_ports, memory._write_ports
        assert len(writes) < 2 and read._domain != "comb" and not read._transparent_for
        self._names[id(read._data)] = f"{name}_read_data"
        (data,) = self._split(read._data, is_whole=True)
        self._fed.add(data)

        def pins(**signals: Signal) -> list[Bits]:
            for role, signal in signals.items():
                self._names[id(signal)] = f"{name}_{role}"
                self._module.pins.update(self._split(signal))
            return [self._bits(signal) for signal in signals.values()]

        reading, writing = pins(read_enable=read._en, read_address=read._addr), []
        for port in writes:
            assert len(port._en) == 1
            writing = pins(write_enable=port._en, write_address=port._addr, write_data=port._data)
        words = [word % (1 << data.width) for word in memory._data.init._raw]
        storage = Net(name, data.width)
        self._module.memories.append(Memory(storage, words, memory._attrs, data, reading, writing))
