"""The text of one module."""

import re
from collections.abc import Iterator, Mapping

from . import vendors
from .expressions import Expressions, declared, number, part
from .identifiers import Names
from .logic import Bits, Gate, Net, bits_of, constant, whole_net
from .lowering import Assign, Branch, Statement, assignments
from .modules import Instance, Memory, Module
from .pruning import inputs_of_parts

_COLUMNS = 100
_LONGEST_LOOP = 1024  # vendors' tools limit the turns of a loop
_BREAKS = re.compile(r"[({]|[)}]|(?<=,) | (?=[:?|^&+-] )")


def module_text(
    module: Module, gates: list[Gate], types: Mapping[Module, str], instance: str
) -> str:
    """All after the module's name. `instance` is its own, and `types` names its parts' modules."""
    return "".join(
        f"{_wrapped(line)}\n" for line in _Writer(module, gates, types, instance).lines()
    )


def _wrapped(line: str) -> str:
    """A long line is broken at its outermost operators."""
    pieces, indent = [], " " * (len(line) - len(line.lstrip()) + 4)
    while len(line) > _COLUMNS and '"' not in line:
        depth, breaks = 0, []
        for found in _BREAKS.finditer(line, len(indent) + 1, _COLUMNS + 2):
            depth += (found[0] in "({") - (found[0] in ")}")
            if found[0] == " " and found.start() > _COLUMNS // 3:
                after_comma, before_else = line[found.start() - 1] == ",", line[found.end()] == ":"
                breaks.append((-depth, after_comma, before_else, found.start()))
        if not breaks:
            break
        place = max(breaks)[-1]
        pieces.append(line[:place])
        line = indent + line[place + 1 :]
    return "\n".join([*pieces, line])


def _listed(entries: list[str]) -> list[str]:
    return [f"{entry}," for entry in entries[:-1]] + entries[-1:]


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" if line else line for line in lines]


def _cases(branch: Branch) -> tuple[Net, list[Bits]] | None:
    """If a branch tests one enumeration for several values: that net, and the values."""
    tests = [bit[0] for (bit,), _ in branch.arms if bit != 1]
    if len(tests) < 3 or not all(isinstance(x, Gate) and x.kind == "==" for x in tests):
        return None
    net, values = whole_net(tests[0].operands[0]), [x.operands[1] for x in tests]
    if not net or any(x.operands[0] != bits_of(net) for x in tests):
        return None
    known = {constant(value, net.width) for value in net.states}
    return (net, values) if len(known.intersection(values)) == len(values) else None


def _uses(statements: list[Statement]) -> Iterator[tuple[str, Bits]]:
    for each in statements:
        if isinstance(each, Assign):
            yield each.net.name, each.bits
            continue
        for condition, body in each.arms:
            yield "condition", condition
            yield from _uses(body)


class _Writer:
    def __init__(
        self, module: Module, gates: list[Gate], types: Mapping[Module, str], instance: str
    ) -> None:
        self._module, self._types = module, types
        self._ports = {port.net: port for port in module.ports}
        self._registers = dict.fromkeys(each.net for each, _ in assignments(module.clocked))
        pins = [pin for each in module.instances for pin in each.pins]
        self._outputs = [bits[0][0] for port, bits in pins if port.is_output]
        nets = [*self._ports, *self._registers, *module.drivers]
        nets += [net for memory in module.memories for net in (memory.net, memory.data)]
        nets += self._outputs
        self._names = names = Names(instance)
        for net in self._ports:
            net.name = names.unique(net.name)
        self._instances = {each.name: names.unique(each.name) for each in module.instances}
        for net in dict.fromkeys(net for net in nets if net not in self._ports):
            net.name = names.unique(net.name)
        self._loop = names.unique("i")
        uses = [*inputs_of_parts(module), *_uses(module.clocked)]
        for memory in module.memories:
            uses += [(memory.net.name, bits) for bits in memory.read + memory.write]
        self._expressions = Expressions(gates, module.drivers, uses, names)
        self._text = self._expressions.text

    def lines(self) -> list[str]:
        """Uses are written first, as that tells which wires and states there are."""
        module, expressions = self._module, self._expressions
        for net in module.drivers:
            expressions.define(net)
        blocks = [self._always(self._statements(module.clocked))] if module.clocked else []
        blocks += [self._memory(memory) for memory in module.memories]
        blocks += [self._instance(instance) for instance in module.instances]
        data = [memory.data for memory in module.memories]
        inner = [net for net in [*self._registers, *data, *self._outputs] if net not in self._ports]
        wires = [
            f"assign {net.name} = {text};"
            if net in self._ports
            else f"wire {declared(net)} = {text};"
            for net, text in expressions.wires.items()
        ]
        ports, declared_nets = self._port_list(), [f"{self._declaration(net)};" for net in inner]
        blocks[:0] = [
            [f"localparam {state};" for _, state in sorted(expressions.states.items())],
            declared_nets,
            [f"integer {self._loop};"] * any(not any(x.words) for x in module.memories),
            wires,
        ]
        blocks.append(self._sink([*self._ports, *inner, *expressions.wires]))
        body = [line for block in blocks if block for line in ("", *block)][1:]
        return [" (", *ports, ");", *_indented(body), "endmodule"]

    def _declaration(self, net: Net) -> str:
        if net in self._registers:
            states = {} if net in self._ports else net.states  # they are declared after the ports
            return f"reg {declared(net)} = {self._text(constant(net.init, net.width), states)}"
        # Block RAM has no initial value for its output, and synthesis would add logic for one.
        is_read_port = any(net is memory.data for memory in self._module.memories)
        return f"{'reg' if is_read_port else 'wire'} {declared(net)}"

    def _port_list(self) -> list[str]:
        entries = [
            "".join(f"    (* {x} *)\n" for x in vendors.port_attributes(net.name))
            + f"    {'output' if port.is_output else 'input '} {self._declaration(net)}"
            for net, port in self._ports.items()
        ]
        return [line for entry in _listed(entries) for line in entry.splitlines()]

    def _always(self, body: list[str]) -> list[str]:
        return [
            f"always @(posedge {self._text(self._module.clock)}) begin",
            *_indented(body),
            "end",
        ]

    def _statements(self, statements: list[Statement]) -> list[str]:
        lines = []
        for each in statements:
            if isinstance(each, Branch):
                lines += self._case(each, *cases) if (cases := _cases(each)) else self._if(each)
                continue
            net, stop = each.net, each.start + len(each.bits)
            states = net.states if len(each.bits) == net.width else {}
            lines.append(f"{part(net, each.start, stop)} <= {self._text(each.bits, states)};")
        return lines

    def _if(self, branch: Branch) -> list[str]:
        lines: list[str] = []
        for condition, body in branch.arms:
            test = "" if condition == (1,) else f"if ({self._text(condition)}) "
            if len(branch.arms) == len(body) == 1 and isinstance(body[0], Assign):
                return [test + self._statements(body)[0]]
            lines += [f"{'end else ' * bool(lines)}{test}begin", *_indented(self._statements(body))]
        return [*lines, "end"]

    def _case(self, branch: Branch, net: Net, values: list[Bits]) -> list[str]:
        labels = [*(self._text(value, net.states) for value in values), "default"]
        lines = []
        for label, (_, body) in zip(labels, [*branch.arms, ((1,), [])], strict=False):
            lines += [f"{label}: begin", *_indented(self._statements(body)), "end"]
        return [f"case ({self._text(bits_of(net))})", *_indented(lines), "endcase"]

    def _memory(self, memory: Memory) -> list[str]:
        name, width, depth = memory.net.name, memory.net.width, len(memory.words)
        lines = _listed([f"   {x}" for x in vendors.memory_attributes(memory.attributes)])
        lines = [f"(*{lines[0][2:]}", *lines[1:]] if lines else []
        lines[-1:] = [f"{line} *)" for line in lines[-1:]]
        lines.append(f"reg {declared(memory.net)} [0:{depth - 1}];")
        if any(memory.words):
            contents = [f"{name}[{i}] = {width}'h{word:x};" for i, word in enumerate(memory.words)]
        else:
            i, contents = self._loop, []
            for first in range(0, depth, _LONGEST_LOOP):
                stop = min(first + _LONGEST_LOOP, depth)
                loop = f"for ({i} = {first}; {i} < {stop}; {i} = {i} + 1)"
                contents.append(f"{loop} {name}[{i}] = {number(0, width)};")

        def when(enable: Bits) -> str:
            return "" if enable == (1,) else f"if ({self._text(enable)}) "

        ports = [
            f"{when(memory.read[0])}{memory.data.name} <= {name}[{self._text(memory.read[1])}];"
        ]
        if memory.write:
            enable, address, data = memory.write
            ports.insert(0, f"{when(enable)}{name}[{self._text(address)}] <= {self._text(data)};")
        return [*lines, "initial begin", *_indented(contents), "end", *self._always(ports)]

    def _instance(self, instance: Instance) -> list[str]:
        pins = [
            f"    .{port.net.name}({x[0][0].name if port.is_output else self._text(x)})"
            for port, x in instance.pins
        ]
        head = f"{self._types[instance.module]} {self._instances[instance.name]} ("
        return [head, *_listed(pins), ");"]

    def _sink(self, nets: list[Net]) -> list[str]:
        """Gathers the bits that nothing reads in a wire named `unused`, as linters like them."""
        unread = [
            bit
            for net in dict.fromkeys(reversed(nets))
            if net not in self._ports or not self._ports[net].is_output
            for bit in bits_of(net)
            if bit[1] not in self._expressions.read[net]
        ]
        if not unread:
            return []
        name = self._names.unique("unused")
        # Icarus warns of an attribute on a declaration that assigns.
        return [f"(* maybe_unused *) wire {name};", f"assign {name} = &{self._text((*unread, 0))};"]
