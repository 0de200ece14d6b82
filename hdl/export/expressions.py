"""Writes the bits and gates of one module as Verilog expressions."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from .bits import (
    ONE,
    ZERO,
    Bits,
    ConstantRun,
    Gate,
    Net,
    Run,
    constant_value,
    runs,
    whole_net,
)
from .wire_plan import Wire, sliced_operands

States = Mapping[int, str]
"""The names of an enumeration's values, which are written in place of the numbers."""

NO_STATES: States = {}
_LEAST_HEX_NUMBER = 256


def range_and_name(net: Net) -> str:
    """Return what follows `wire` or `reg` in the declaration of `net`, like `[7:0] depth`."""
    return f"[{net.width - 1}:0] {net.name}" if net.width > 1 else net.name


def part_select(net: Net, start: int, stop: int) -> str:
    """Return the text for the bits `start` to `stop - 1` of `net`."""
    if stop - start == net.width:
        return net.name
    if stop - start == 1:
        return f"{net.name}[{start}]"
    return f"{net.name}[{stop - 1}:{start}]"


def literal(value: int, width: int) -> str:
    """Return the unsigned `value` as a Verilog number of `width` bits."""
    if width == 1:
        return f"1'b{value}"
    if value < _LEAST_HEX_NUMBER:
        return f"{width}'d{value}"
    return f"{width}'h{value:x}"


class _Expression(NamedTuple):
    """Verilog text, and the kind of its outermost gate: `None` if it never needs parentheses."""

    text: str
    outermost: str | None = None

    def as_operand(self, *bare_kinds: str) -> str:
        """Return the text in parentheses, unless its outermost gate is one of `bare_kinds`."""
        if self.outermost is None or self.outermost in bare_kinds:
            return self.text
        return f"({self.text})"


class ExpressionWriter:
    """Writes expressions, and collects the declarations that they need.

    Args:
        drivers: the value of each combinational net.
        wires: the wire of each gate that has one.

    Attributes:
        definitions: the expression of each combinational net so far, after the nets that it reads.
        localparams: the declaration of each state that has been written, by the state's name.
        bits_read: the positions in each net that an expression has read.
    """

    def __init__(self, drivers: dict[Net, Bits], wires: dict[Gate, Wire]) -> None:
        self.definitions: dict[Net, str] = {}
        self.localparams: dict[str, str] = {}
        self.bits_read: dict[Net, set[int]] = defaultdict(set)
        self._drivers = drivers
        self._wires = wires
        self._gate_held_by = {wire.net: gate for gate, wire in wires.items()}

    def define(self, net: Net) -> None:
        """Add `net` to the `definitions`, if it is combinational and is not there yet."""
        if net in self.definitions:
            return
        if net in self._gate_held_by:
            gate = self._gate_held_by[net]
            start = self._wires[gate].start
            self.definitions[net] = self._gate(gate, start, start + net.width, net.states).text
        elif net in self._drivers:
            self.definitions[net] = self._bits(self._drivers[net], net.states).text

    def text(self, bits: Bits, states: States = NO_STATES) -> str:
        """Return an expression of exactly the width of `bits`."""
        return self._bits(bits, states).text

    def _bits(self, bits: Bits, states: States = NO_STATES) -> _Expression:
        value = constant_value(bits)
        if value is not None and value in states:
            name, width = states[value], len(bits)
            self.localparams[name] = f"localparam [{width - 1}:0] {name} = {width}'d{value};"
            return _Expression(name)
        parts = list(runs(bits))
        if len(parts) == 1:
            return self._run(parts[0], states)
        highest_first = [self._run(run).text for run in reversed(parts)]
        return _Expression("{" + ", ".join(highest_first) + "}")

    def _run(self, run: Run, states: States = NO_STATES) -> _Expression:
        if isinstance(run, ConstantRun):
            return _Expression(literal(run.value, run.width))
        if run.repeats > 1:
            once = self._run(run._replace(repeats=1)).text
            return _Expression("{" + str(run.repeats) + "{" + once + "}}")
        if isinstance(run.node, Net):
            net, offset = run.node, 0
        elif run.node in self._wires:
            net, offset = self._wires[run.node]
        else:
            return self._gate(run.node, run.start, run.stop, states)
        start, stop = run.start - offset, run.stop - offset
        # Verilog wants a wire declared before its use, so the net is defined ahead of its reader.
        self.define(net)
        self.bits_read[net].update(range(start, stop))
        return _Expression(part_select(net, start, stop))

    def _gate(self, gate: Gate, start: int, stop: int, states: States) -> _Expression:
        """Write out the bits `start` to `stop - 1` of `gate`, even if the gate has a wire."""
        operands = sliced_operands(gate, start, stop)
        if len(operands) == 1:
            symbol = gate.kind.removeprefix("r")
            return _Expression(symbol + self._bits(operands[0]).as_operand(), gate.kind)
        if gate.kind == "?":
            select, if_one, if_zero = operands
            one_text = self._bits(if_one, states).as_operand("~")
            zero_text = self._bits(if_zero, states).as_operand("~", "?")
            select_text = self._bits(select).as_operand("~")
            return _Expression(f"{select_text} ? {one_text} : {zero_text}", "?")
        if gate.kind.startswith("s"):
            return self._signed_binary(gate.kind, *operands)
        return self._binary(gate.kind, *operands)

    def _signed_binary(self, kind: str, left: Bits, right: Bits) -> _Expression:
        signed_left = f"$signed({self.text(left)})"
        if kind == "s>>":
            # Without the call around it, an unsigned context would make the shift unsigned too.
            return _Expression(f"$unsigned({signed_left} >>> {self._bits(right).as_operand()})")
        symbol = kind.removeprefix("s")
        return _Expression(f"{signed_left} {symbol} $signed({self.text(right)})", kind)

    def _binary(self, kind: str, left: Bits, right: Bits) -> _Expression:
        if kind == "-" and constant_value(left) == 0:
            return _Expression("-" + self._bits(right).as_operand(), kind)

        # The kinds of operand that need no parentheses.
        bare_left, bare_right = ["~"], ["~"]
        if kind in ("&", "|", "^"):
            # An operand that is not neutral as a whole may be neutral in the bits written here.
            neutral = (ONE if kind == "&" else ZERO) * len(left)
            if left == neutral:
                return self._bits(right)
            if right == neutral:
                return self._bits(left)
            bare_left.append(kind)
            bare_right.append(kind)
        elif kind == "+":
            bare_left.append(kind)

        # A constant that is compared with an enumeration is written as the name of its state.
        compared = whole_net(left) if kind in ("==", "!=") else None
        states = compared.states if compared is not None else NO_STATES
        right_text = self._bits(right, states).as_operand(*bare_right)
        left_text = self._bits(left).as_operand(*bare_left)
        return _Expression(f"{left_text} {kind} {right_text}", kind)
