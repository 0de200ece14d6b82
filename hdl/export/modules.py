"""Builds a module for each component of a circuit, with a net for each field of a signal."""

from dataclasses import dataclass, field

from . import syntax
from .bits import Bits, Net, concatenate, constant
from .lowering import Lowering
from .netlist import (
    Arm,
    Assign,
    Branch,
    Instance,
    Memory,
    Module,
    Pin,
    Port,
    ReadPort,
    Statement,
    WritePort,
)


def build_modules(circuit: syntax.Circuit) -> Module:
    """Return the top module of `circuit`, whose instances hold the other modules."""
    ownership = _Ownership()
    top = _ModuleBuilder(circuit, circuit.top, ownership).build()
    _check_connections(circuit, top, ownership)
    return top


@dataclass
class _Ownership:
    """Records across all modules where each signal is driven."""

    driven_in: dict[syntax.Signal, Module] = field(default_factory=dict)
    tied_off_in: list[tuple[syntax.Signal, Module]] = field(default_factory=list)
    """Where a net of a signal has no driver, and so keeps its initial value."""


def _check_connections(circuit: syntax.Circuit, top: Module, ownership: _Ownership) -> None:
    """Refuse a signal that is driven in one component, and bypasses the ports to reach another.

    Amaranth would add the missing ports. Our Verilog would leave the signal's reader with a stray
    input of the top module, or with a constant.
    """
    declared = {port.signal for port in circuit.top.ports}
    if not circuit.drives_own_clock:
        declared |= {circuit.clock, circuit.reset}
    # A signal without a driver rises through the hierarchy as an input, up to the top.
    unconnected = [port.signal for port in top.ports if port.signal not in declared]
    for signal, module in ownership.tied_off_in:
        if signal in ownership.driven_in and ownership.driven_in[signal] is not module:
            unconnected.append(signal)
    if unconnected:
        name = unconnected[0].name
        raise NotImplementedError(f"{name!r} is not driven through the ports of its component")


def _field_nets(name: str, fields: list[syntax.Field], init: int) -> list[Net]:
    """Return a net for each field of the signal `name`, whose initial value is `init`."""
    nets = []
    start = 0  # the field's lowest bit in the signal
    for each in fields:
        net_name = name
        for field_name in each.path:  # `frames.payload.tag` becomes `frames_tag`
            net_name = f"{net_name.removesuffix('_payload')}_{field_name}"
        field_init = (init >> start) % (1 << each.width)
        nets.append(Net(net_name, each.width, field_init, each.states))
        start += each.width
    return nets


class _ModuleBuilder:
    """Builds the module of one component, and through further builders those of its parts."""

    def __init__(
        self, circuit: syntax.Circuit, component: syntax.Component, ownership: _Ownership
    ) -> None:
        self._circuit = circuit
        self._component = component
        self._ownership = ownership
        self._module = Module(component.kind, component.docstring)
        self._lowering = Lowering(self._bits_of)
        self._nets: dict[syntax.Signal, list[Net]] = {}
        # The names that replace a signal's own in this module. A name must be entered here before
        # the signal's first use, which makes its nets.
        self._names = {circuit.clock: "clk", circuit.reset: "rst"}
        # The nets that an input port, an instance or a memory drives.
        self._driven_elsewhere: set[Net] = set()

    def build(self) -> Module:
        """Return the finished module."""
        module = self._module
        for name, is_output, signal in self._component.ports:
            self._names[signal] = name
            module.ports += self._new_ports(signal, is_output)
        for part in self._component.parts:
            if isinstance(part, syntax.Memory):
                self._add_memory(part)
            else:
                self._add_instance(part)
        for process in self._component.processes:
            statements = self._lowering.statements(process.statements)
            if process.is_clocked:
                module.clocked += statements
            else:
                self._lowering.add_drivers(module.drivers, statements)
        registers = set(module.registers())
        self._add_reset(registers)
        module.clock = self._bits_of(self._circuit.clock)

        # Every signal that the module uses has its nets by now, and each net needs one driver.
        driven_here = self._nets_driven_here(registers)
        self._record_driven_signals(driven_here)
        self._add_inputs_from_above(driven_here)
        self._tie_off_undriven_nets(driven_here)

        # So far `pin_nets` has held every net that feeds an instance or a memory. Pruning inlines
        # the nets that stay in it, so those that the module's own logic reads are taken out.
        for signal in self._lowering.signals_read:
            module.pin_nets.difference_update(self._nets[signal])
        return module

    def _nets_of(self, signal: syntax.Signal, as_one_net: bool = False) -> list[Net]:
        """Return the nets of `signal` in this module, lowest bits first.

        The first call for a signal makes the nets: one for each field, or with `as_one_net` a
        single net for the whole signal. Later calls return those nets, and ignore `as_one_net`.
        """
        if signal not in self._nets:
            fields = signal.fields
            if as_one_net:
                fields = [syntax.Field(path=(), width=signal.width, states={})]
            assert sum(each.width for each in fields) == signal.width
            name = self._names.get(signal, signal.name)
            self._nets[signal] = _field_nets(name, fields, signal.init)
        return self._nets[signal]

    def _bits_of(self, signal: syntax.Signal) -> Bits:
        return concatenate(net.bits for net in self._nets_of(signal))

    def _new_ports(self, signal: syntax.Signal, is_output: bool) -> list[Port]:
        """Return a port for each net of `signal`, and note an input's nets as driven elsewhere."""
        ports = []
        start = 0
        for net in self._nets_of(signal):
            ports.append(Port(net, is_output, signal, start))
            start += net.width
            if not is_output:
                self._driven_elsewhere.add(net)
        return ports

    def _add_instance(self, component: syntax.Component) -> None:
        inner = _ModuleBuilder(self._circuit, component, self._ownership).build()
        for name, is_output, signal in component.ports:
            self._names[signal] = f"{component.name}_{name}"
            if is_output:
                self._driven_elsewhere.update(self._nets_of(signal))
            else:
                self._module.pin_nets.update(self._nets_of(signal))
        pins = [
            Pin(port, self._bits_of(port.signal)[port.start : port.start + port.net.width])
            for port in inner.ports
        ]
        self._module.instances.append(Instance(component.name, inner, pins))

    def _add_memory(self, memory: syntax.Memory) -> None:
        def connect(signal: syntax.Signal, role: str) -> Bits:
            self._names[signal] = f"{memory.name}_{role}"
            self._module.pin_nets.update(self._nets_of(signal))
            return self._bits_of(signal)

        self._names[memory.read.data] = f"{memory.name}_read_data"
        # The read port loads a whole word into one register, whatever fields the word has.
        (read_data,) = self._nets_of(memory.read.data, as_one_net=True)
        self._driven_elsewhere.add(read_data)
        read = ReadPort(
            connect(memory.read.enable, "read_enable"),
            connect(memory.read.address, "read_address"),
        )
        write = None
        if memory.write is not None:
            write = WritePort(
                connect(memory.write.enable, "write_enable"),
                connect(memory.write.address, "write_address"),
                connect(memory.write.data, "write_data"),
            )
        array = Net(memory.name, read_data.width)
        words = [word % (1 << array.width) for word in memory.words]
        self._module.memories.append(
            Memory(array, words, memory.attributes, read_data, read, write)
        )

    def _add_reset(self, registers: set[Net]) -> None:
        """Append the reset to the clocked statements, where it overrides all the others."""
        resets: list[Statement] = []
        for signal, nets in self._nets.items():
            for net in nets:
                if signal.has_reset and net in registers:
                    resets.append(Assign(net, start=0, bits=constant(net.init, net.width)))
        reset = self._lowering.value(self._circuit.reset)
        self._module.clocked.append(Branch([Arm(reset, resets)]))

    def _nets_driven_here(self, registers: set[Net]) -> set[Net]:
        """Return the nets that the module's own statements drive. No net has two drivers."""
        combinational = set(self._module.drivers)
        assert registers.isdisjoint(combinational)
        driven_here = registers | combinational
        assert driven_here.isdisjoint(self._driven_elsewhere)
        return driven_here

    def _record_driven_signals(self, driven_here: set[Net]) -> None:
        """Record this module as the driver of each signal that has a net in `driven_here`."""
        for signal, nets in self._nets.items():
            if any(net in driven_here for net in nets):
                assert signal not in self._ownership.driven_in
                self._ownership.driven_in[signal] = self._module

    def _add_inputs_from_above(self, driven_here: set[Net]) -> None:
        """Add input ports for each signal that is not driven here, and is on no port or pin.

        Such a signal must come from a module further up, as the clock and the reset do.
        """
        module = self._module
        port_nets = {port.net for port in module.ports}
        local_nets = driven_here | self._driven_elsewhere | module.pin_nets | port_nets
        new_inputs = []
        for signal, nets in self._nets.items():
            if all(net not in local_nets for net in nets):
                new_inputs += self._new_ports(signal, is_output=False)
        clocks = [port for port in new_inputs if port.signal is self._circuit.clock]
        others = [port for port in new_inputs if port.signal is not self._circuit.clock]
        module.ports = clocks + others + module.ports

    def _tie_off_undriven_nets(self, driven_here: set[Net]) -> None:
        """Tie each net that has no driver to its initial value. All input ports must exist."""
        driven = driven_here | self._driven_elsewhere
        for signal, nets in self._nets.items():
            for net in nets:
                if net not in driven:
                    self._module.drivers[net] = constant(net.init, net.width)
                    self._ownership.tied_off_in.append((signal, self._module))
