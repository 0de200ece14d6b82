"""Writes one pruned module as Verilog."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from . import vendors
from .bits import ONE, ZERO, Bit, Bits, Gate, Net, constant, first_node, whole_net
from .expressions import NO_STATES, ExpressionWriter, literal, part_select, range_and_name
from .identifiers import Names
from .lines import comma_separated, indented, paragraphs, wrapped
from .netlist import Assign, Branch, Instance, Memory, Module, Statement, Use, driven_net
from .wire_plan import plan_wires

_MAX_LOOP_ITERATIONS = 1024  # vendors' tools refuse much longer loops
_MIN_CASE_ARMS = 3  # a branch with fewer tests reads better as `if` and `else`


def module_text(
    module: Module, gates: list[Gate], module_names: Mapping[Module, str], instance_name: str
) -> str:
    """Return the text of `module` that follows its name, from the port list to `endmodule`.

    Args:
        module: the module. Its nets are renamed where their names clash.
        gates: its gates, each after the gates that it reads.
        module_names: the Verilog name of the module of each of its instances.
        instance_name: the name under which `module` itself is instantiated.
    """
    lines = _ModuleWriter(module, gates, module_names, instance_name).lines()
    return "".join(f"{wrapped(line)}\n" for line in lines)


class _Case(NamedTuple):
    """A branch whose arms compare the enumeration `subject` with constants."""

    subject: Net
    labels: list[list[Bits]]
    """The constants of each arm, except of an `else`."""


def _alternatives(condition: Bits) -> list[Bits]:
    """Return the terms of `condition` if it is an OR of single bits, or else `condition` alone."""
    gate = first_node(condition)
    if isinstance(gate, Gate) and gate.kind == "|" and gate.width == 1:
        left, right = gate.operands
        return _alternatives(left) + _alternatives(right)
    return [condition]


def _as_case(branch: Branch) -> _Case | None:
    """Return `branch` as a `case` statement, or `None` if it is not one."""
    subjects = set()
    labels = []
    for arm in branch.arms:
        if arm.condition == ONE:  # the `else`, which becomes the `default`
            continue
        arm_labels = []
        for test in map(first_node, _alternatives(arm.condition)):
            if not isinstance(test, Gate) or test.kind != "==":
                return None
            compared, label = test.operands
            subjects.add(whole_net(compared))
            arm_labels.append(label)
        labels.append(arm_labels)
    if len(labels) < _MIN_CASE_ARMS or len(subjects) != 1:
        return None
    (subject,) = subjects
    if subject is None:
        return None
    states = {constant(value, subject.width) for value in subject.states}
    all_labels = list(chain.from_iterable(labels))
    are_distinct = len(set(all_labels)) == len(all_labels)
    return _Case(subject, labels) if are_distinct and states.issuperset(all_labels) else None


def _statement_uses(statements: list[Statement]) -> Iterator[Use]:
    for statement in statements:
        if isinstance(statement, Assign):
            yield Use(statement.net.name, statement.bits)
            continue
        for arm in statement.arms:
            yield Use("condition", arm.condition)
            yield from _statement_uses(arm.body)


def _uses_outside_drivers(module: Module) -> Iterator[Use]:
    """Yield all that the instances, the clocked statements and the memories of `module` read."""
    yield from module.instance_inputs()
    yield from _statement_uses(module.clocked)
    for memory in module.memories:
        for bits in memory.inputs:
            yield Use(memory.array.name, bits)


def _is_cleared_by_loop(memory: Memory) -> bool:
    """Return whether a loop can write the memory's initial contents, as every word is 0."""
    return all(word == 0 for word in memory.words)


def _attribute_lines(attributes: list[str]) -> list[str]:
    """Return `(* ... *)` with one attribute on each line, or no line if there is no attribute."""
    if not attributes:
        return []
    return ("(* " + ",\n   ".join(attributes) + " *)").splitlines()


class _ModuleWriter:
    """Names the nets of one module, and writes its lines. `module_text` explains the arguments."""

    def __init__(
        self,
        module: Module,
        gates: list[Gate],
        module_names: Mapping[Module, str],
        instance_name: str,
    ) -> None:
        self._module = module
        self._module_names = module_names
        self._ports = {port.net: port for port in module.ports}
        self._registers = dict.fromkeys(module.registers())  # an ordered set
        self._read_registers = [memory.read_data for memory in module.memories]

        # Whatever is named first keeps its name in a clash.
        self._names = Names(instance_name)
        for net in self._ports:
            net.name = self._names.unique(net.name)
        self._instance_names = {x.name: self._names.unique(x.name) for x in module.instances}
        for net in self._inner_nets():
            net.name = self._names.unique(net.name)
        self._loop_variable = self._names.unique("i")

        wires = plan_wires(gates, module.drivers, _uses_outside_drivers(module), self._names)
        self._expressions = ExpressionWriter(module.drivers, wires)
        self._text = self._expressions.text

    def _inner_nets(self) -> list[Net]:
        """Return each net that is not a port, once."""
        nets = [*self._registers, *self._module.drivers]
        for memory in self._module.memories:
            nets += [memory.array, memory.read_data]
        nets += self._module.instance_outputs()
        return [net for net in dict.fromkeys(nets) if net not in self._ports]

    def lines(self) -> list[str]:
        """Return the module's lines, from the end of the line with its name."""
        # The logic is written first, as that reveals which wires and states need declaring.
        logic = self._logic()
        port_list = self._port_list()
        candidates = [*self._registers, *self._read_registers, *self._module.instance_outputs()]
        declared_ahead = [net for net in candidates if net not in self._ports]
        declarations = self._declarations(declared_ahead)
        sink = self._unused_sink([*self._ports, *declared_ahead, *self._expressions.definitions])
        body = paragraphs([*declarations, *logic, sink])
        return [" (", *port_list, ");", *indented(body), "endmodule"]

    def _logic(self) -> list[list[str]]:
        """Return the paragraphs of the registers, of each memory and of each instance."""
        module = self._module
        for net in module.drivers:
            self._expressions.define(net)
        logic = []
        if module.clocked:
            logic.append(self._initial_values())
            logic.append(self._always(self._statements(module.clocked)))
        logic += [self._memory(memory) for memory in module.memories]
        logic += [self._instance(instance) for instance in module.instances]
        return logic

    def _declarations(self, declared_ahead: list[Net]) -> list[list[str]]:
        """Return four paragraphs: the states, `declared_ahead`, the loop variable and the wires.

        `declared_ahead` holds the inner nets that no expression defines: the registers, and the
        outputs of memories and instances.
        """
        nets = [f"{self._declaration(net)};" for net in declared_ahead]
        localparams = [text for _, text in sorted(self._expressions.localparams.items())]
        has_loop = any(_is_cleared_by_loop(memory) for memory in self._module.memories)
        loop_variable = [f"integer {self._loop_variable};"] if has_loop else []
        wires = []
        for net, expression in self._expressions.definitions.items():
            if net in self._ports:
                wires.append(f"assign {net.name} = {expression};")
            else:
                wires.append(f"wire {range_and_name(net)} = {expression};")
        return [localparams, nets, loop_variable, wires]

    def _declaration(self, net: Net) -> str:
        is_register = net in self._registers or net in self._read_registers
        return f"{'reg' if is_register else 'wire'} {range_and_name(net)}"

    def _initial_values(self) -> list[str]:
        """Return the block that gives each register its initial value, so that no X is seen.

        A value in the declaration would draw Verilator's warning PROCASSINIT, and to waive that
        warning is an error before Verilator 5.038. A memory's output gets no value: block RAM has
        none, and synthesis would add logic for one.
        """
        assignments = []
        for net in self._registers:
            value = self._text(constant(net.init, net.width), net.states)
            assignments.append(f"{net.name} = {value};")
        return ["initial begin", *indented(assignments), "end"]

    def _port_list(self) -> list[str]:
        declarations = []
        for net, port in self._ports.items():
            direction = "output" if port.is_output else "input "
            declarations.append(f"    {direction} {self._declaration(net)}")
        lines = []
        for net, declaration in zip(self._ports, comma_separated(declarations), strict=True):
            lines += [f"    (* {attribute} *)" for attribute in vendors.port_attributes(net.name)]
            lines.append(declaration)
        return lines

    def _always(self, body: list[str]) -> list[str]:
        clock = self._text(self._module.clock)
        return [f"always @(posedge {clock}) begin", *indented(body), "end"]

    def _guard(self, condition: Bits) -> str:
        """Return `if (condition) `, or nothing if the condition always holds."""
        return "" if condition == ONE else f"if ({self._text(condition)}) "

    def _statements(self, statements: list[Statement]) -> list[str]:
        lines = []
        for statement in statements:
            if isinstance(statement, Assign):
                lines.append(self._assignment(statement))
                continue
            case = _as_case(statement)
            lines += self._if(statement) if case is None else self._case(statement, case)
        return lines

    def _assignment(self, assignment: Assign) -> str:
        net = assignment.net
        states = net.states if len(assignment.bits) == net.width else NO_STATES
        target = part_select(net, assignment.start, assignment.stop)
        return f"{target} <= {self._text(assignment.bits, states)};"

    def _if(self, branch: Branch) -> list[str]:
        match branch.arms:  # a single arm with a single assignment takes one line
            case [(condition, [Assign() as only_statement])]:
                return [self._guard(condition) + self._assignment(only_statement)]
        lines: list[str] = []
        for arm in branch.arms:
            opening = "end else " if lines else ""
            lines.append(f"{opening}{self._guard(arm.condition)}begin")
            lines += indented(self._statements(arm.body))
        return [*lines, "end"]

    def _case(self, branch: Branch, case: _Case) -> list[str]:
        labels = []
        for constants in case.labels:
            labels.append(", ".join(self._text(bits, case.subject.states) for bits in constants))
        bodies = [arm.body for arm in branch.arms]
        if len(bodies) == len(labels):  # the branch has no `else`, and linters ask for a default
            bodies.append([])
        lines = []
        for label, body in zip([*labels, "default"], bodies, strict=True):
            lines += [f"{label}: begin", *indented(self._statements(body)), "end"]
        return [f"case ({self._text(case.subject.bits)})", *indented(lines), "endcase"]

    def _memory(self, memory: Memory) -> list[str]:
        return [
            *_attribute_lines(vendors.memory_attributes(memory.attributes)),
            f"reg {range_and_name(memory.array)} [0:{len(memory.words) - 1}];",
            "initial begin",
            *indented(self._memory_contents(memory)),
            "end",
            *self._always(self._memory_ports(memory)),
        ]

    def _memory_contents(self, memory: Memory) -> list[str]:
        """Return a statement for each word, or loops if all the words are 0."""
        name, width = memory.array.name, memory.array.width
        if not _is_cleared_by_loop(memory):
            return [f"{name}[{i}] = {width}'h{word:x};" for i, word in enumerate(memory.words)]
        i = self._loop_variable
        depth = len(memory.words)
        loops = []
        for start in range(0, depth, _MAX_LOOP_ITERATIONS):
            stop = min(start + _MAX_LOOP_ITERATIONS, depth)
            loop = f"for ({i} = {start}; {i} < {stop}; {i} = {i} + 1)"
            loops.append(f"{loop} {name}[{i}] = {literal(0, width)};")
        return loops

    def _memory_ports(self, memory: Memory) -> list[str]:
        def word(address: Bits) -> str:
            index = self._text(address)
            if " + " in index or " - " in index:
                index = f"{{{index}}}"  # Icarus widens a bare sum here, which then does not wrap
            return f"{memory.array.name}[{index}]"

        read, write = memory.read, memory.write
        read_line = f"{self._guard(read.enable)}{memory.read_data.name} <= {word(read.address)};"
        if write is None:
            return [read_line]
        write_line = (
            f"{self._guard(write.enable)}{word(write.address)} <= {self._text(write.data)};"
        )
        return [write_line, read_line]

    def _instance(self, instance: Instance) -> list[str]:
        connections = []
        for pin in instance.pins:
            connected = driven_net(pin).name if pin.port.is_output else self._text(pin.bits)
            connections.append(f"    .{pin.port.net.name}({connected})")
        head = f"{self._module_names[instance.module]} {self._instance_names[instance.name]} ("
        return [head, *comma_separated(connections), ");"]

    def _unused_sink(self, nets: list[Net]) -> list[str]:
        """Gather the bits of `nets` that nothing reads in a wire `unused`, which linters accept."""
        unread: list[Bit] = []
        for net in dict.fromkeys(reversed(nets)):  # a concatenation lists its last part first
            if net in self._ports and self._ports[net].is_output:
                continue
            positions_read = self._expressions.bits_read[net]
            unread += [bit for i, bit in enumerate(net.bits) if i not in positions_read]
        if not unread:
            return []
        name = self._names.unique("unused")
        always_zero = f"&{self._text(tuple(unread) + ZERO)}"
        # Icarus warns of an attribute on a declaration that also assigns.
        return [f"(* maybe_unused *) wire {name};", f"assign {name} = {always_zero};"]
