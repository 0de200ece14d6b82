"""Translates an Amaranth component into the plain dataclasses of `syntax`.

This is the only file that knows Amaranth's syntax tree, fragments and memory instances. They are
not public, so pyproject.toml pins Amaranth's exact version, and a new version changes this file.
Only what our RTL uses is translated. Anything else raises `NotImplementedError`.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from amaranth import ClockDomain, Format, Fragment, Value
from amaranth.hdl import MemoryInstance, _ast
from amaranth.lib import wiring

from . import syntax


def translate(top: wiring.Component) -> syntax.Circuit:
    """Elaborate `top`, which must use one clock domain: its own, or else the default one."""
    fragment = Fragment.get(top, platform=None)
    if fragment.domains:
        (domain,) = fragment.domains.values()
    else:
        domain = ClockDomain("sync")
    translator = _Translator(domain.name)
    return syntax.Circuit(
        top=translator.component(name="", source=top, fragment=fragment),
        clock=translator.signal(domain.clk),
        reset=translator.signal(domain.rst),
        drives_own_clock=bool(fragment.domains),
    )


def _kind_of(component: wiring.Component) -> str:
    """Return the component's `module_name` if it sets one, or else its class in snake case."""
    snake_case = re.sub(r"(?<=.)(?=[A-Z])", "_", type(component).__name__).lower()
    return getattr(component, "module_name", snake_case)


def _fields(form: Any, width: int, path: tuple[str, ...] = ()) -> Iterator[syntax.Field]:
    """Yield the scalar fields of a signal.

    A signal forgets its layout, but it keeps the format `form` in which a simulator would print it.
    """
    if isinstance(form, Format.Struct):
        for name, inner in form._fields.items():
            yield from _fields(inner, len(_formatted_value(inner)), (*path, name))
    elif isinstance(form, Format.Enum):
        enum_name = (form._name or "").rpartition(".")[-1]
        states = {value: f"{enum_name}_{name}".upper() for value, name in form._variants.items()}
        yield syntax.Field(path, width, states)
    elif width:  # Verilog has no net of 0 bits
        yield syntax.Field(path, width, {})


def _formatted_value(form: Any) -> Value:
    """Return the value that the format of one field prints."""
    if isinstance(form, Format):
        value, _specifier = form._chunks[0]
        return value
    return form._value


class _Translator:
    """Translates the fragments of one circuit, and each of their values once."""

    def __init__(self, domain_name: str) -> None:
        self._domain_name = domain_name
        # Amaranth's values cannot be hashed, so they are looked up by `id`. They are also kept
        # alive, because Python gives the `id` of a freed object to a new one.
        self._translated: dict[int, syntax.Value] = {}
        self._kept_alive: list[Value] = []

    def component(self, name: str, source: wiring.Component, fragment: Any) -> syntax.Component:
        """Translate the component `source`, which has elaborated to `fragment`."""
        ports = []
        for path, member, value in source.signature.flatten(source):
            signal = Value.cast(value)
            if isinstance(signal, _ast.Signal):  # a stream's `ready` may be a constant
                is_output = member.flow == wiring.Out
                ports.append(syntax.Port("_".join(map(str, path)), is_output, self.signal(signal)))
        component = syntax.Component(name, _kind_of(source), source.__doc__ or "", ports)
        self._add_contents(component, fragment)
        return component

    def _add_contents(self, component: syntax.Component, fragment: Any) -> None:
        """Add the statements and the parts of `fragment`. A plain submodule is flattened."""
        for domain_name, statements in fragment.statements.items():
            if domain_name not in ("comb", self._domain_name):
                raise NotImplementedError(f"no Verilog is written for a second clock {domain_name}")
            is_clocked = domain_name != "comb"
            component.processes.append(syntax.Process(is_clocked, self._statements(statements)))
        for inner, name, _source_location in fragment.subfragments:
            sources = [x for x in inner.origins or () if isinstance(x, wiring.Component)]
            if isinstance(inner, MemoryInstance):
                component.parts.append(self._memory(name, inner))
            elif sources:
                component.parts.append(self.component(name, sources[0], inner))
            elif type(inner) is Fragment and not inner.domains:
                self._add_contents(component, inner)
            else:
                raise NotImplementedError(f"no Verilog is written for the submodule {name}")

    def _memory(self, name: str, memory: MemoryInstance) -> syntax.Memory:
        reads, writes = memory._read_ports, memory._write_ports
        if len(reads) != 1 or len(writes) > 1:
            raise NotImplementedError(f"{name} needs one read port, and one write port at most")
        (read,) = reads
        if read._domain == "comb" or read._transparent_for:
            raise NotImplementedError(f"{name} needs a clocked read port that is not transparent")
        if any(len(write._en) != 1 for write in writes):
            raise NotImplementedError(f"{name} needs a write port with a single enable bit")
        return syntax.Memory(
            name=name,
            words=list(memory._data.init._raw),
            attributes=dict(memory._attrs),
            read=self._memory_port(read),
            write=self._memory_port(writes[0]) if writes else None,
        )

    def _memory_port(self, port: Any) -> syntax.MemoryPort:
        return syntax.MemoryPort(
            enable=self.signal(port._en),
            address=self.signal(port._addr),
            data=self.signal(port._data),
        )

    def _statements(self, statements: Iterable[Any]) -> list[syntax.Statement]:
        return [self._statement(statement) for statement in statements]

    def _statement(self, statement: Any) -> syntax.Statement:
        if isinstance(statement, _ast.Assign):
            return syntax.Assign(self._value(statement.lhs), self._value(statement.rhs))
        if isinstance(statement, _ast.Switch):
            cases = [(patterns, self._statements(body)) for patterns, body, _ in statement.cases]
            return syntax.Switch(self._value(statement.test), cases)
        raise NotImplementedError(f"no Verilog is written for {statement!r}")

    def signal(self, signal: Value) -> syntax.Signal:
        """Translate a value that must be a plain signal."""
        translated = self._value(signal)
        assert isinstance(translated, syntax.Signal)
        return translated

    def _value(self, value: Value) -> syntax.Value:
        if id(value) not in self._translated:
            self._kept_alive.append(value)
            self._translated[id(value)] = self._new_value(value)
        return self._translated[id(value)]

    def _new_value(self, value: Any) -> syntax.Value:
        shape = value.shape()
        width, is_signed = shape.width, shape.signed
        match value:
            case _ast.Const():
                return syntax.Const(width, is_signed, value.value)
            case _ast.Signal():
                # Amaranth calls a signal "$signal" or "$like" if it finds no variable's name.
                name = "" if value.name.startswith("$") else value.name
                fields = list(_fields(value._format, width))
                has_reset = not value.reset_less
                return syntax.Signal(width, is_signed, name, value.init, has_reset, fields)
            case _ast.Slice():
                return syntax.Slice(width, is_signed, self._value(value.value), value.start)
            case _ast.Concat():
                return syntax.Concat(width, is_signed, [self._value(x) for x in value.parts])
            case _ast.Part():
                whole, index = self._value(value.value), self._value(value.offset)
                return syntax.IndexedSlice(width, is_signed, whole, index, value.stride)
            case _ast.SwitchValue():
                cases = [(patterns, self._value(case)) for patterns, case in value.cases]
                return syntax.Select(width, is_signed, self._value(value.test), cases)
            case _ast.Operator() if value.operator not in ("//", "%"):
                operands = [self._value(operand) for operand in value.operands]
                return _operator(width, is_signed, value.operator, operands)
        raise NotImplementedError(f"no Verilog is written for {value!r}")


def _operator(width: int, is_signed: bool, kind: str, operands: list[syntax.Value]) -> syntax.Value:
    """Translate one of Amaranth's operators, whose operands are translated already."""
    match kind, operands:
        case "u" | "s" | "+", [operand]:  # as_unsigned(), as_signed() and the unary plus
            return syntax.Slice(width, is_signed, operand, start=0)
        case "-", [operand]:
            zero = syntax.Const(width, is_signed, 0)
            return syntax.Operator(width, is_signed, "-", [zero, operand])
        case "b", _:  # bool()
            return syntax.Operator(width, is_signed, "r|", operands)
    return syntax.Operator(width, is_signed, kind, operands)
