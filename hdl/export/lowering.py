"""Amaranth's values and statements as `Logic`.

This reads Amaranth's syntax tree, which is not public. So pyproject.toml pins its exact version.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from amaranth.hdl import _ast

from .logic import Bits, Logic, Net, constant, runs

_MOST_TESTED_BITS = 2  # of an index into single bits; a wider one makes a shift


class Assign(NamedTuple):
    net: Net
    start: int
    bits: Bits


class Branch(NamedTuple):
    """Runs the statements of the first arm whose condition holds."""

    arms: list[tuple[Bits, list["Statement"]]]


Statement = Assign | Branch


def assignments(statements: Iterable[Statement]) -> Iterator[tuple[Assign, list[Bits]]]:
    """Each with the conditions that decide whether it runs."""
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement, []
            continue
        conditions: list[Bits] = []
        for condition, body in statement.arms:
            conditions = [*conditions, condition]
            yield from ((each, conditions + inner) for each, inner in assignments(body))


class Lowering:
    """For one module. `signal` gives the bits of the nets that stand for a signal there."""

    def __init__(self, signal: Callable[[_ast.Signal], Bits]) -> None:
        self._signal, self._gate = signal, Logic().gate
        self._known: dict[int, tuple[_ast.Value, Bits]] = {}  # kept, so that no id is used again
        self.read: set[Net] = set()

    def value(self, value: _ast.Value) -> Bits:
        if id(value) not in self._known:
            self._known[id(value)] = value, self._lower(value) if len(value) else ()
        return self._known[id(value)][1]

    def _fitted(self, value: _ast.Value, width: int) -> Bits:
        bits = self.value(value)
        return (bits + (bits[-1:] if value.shape().signed else (0,)) * (width - len(bits)))[:width]

    def _lower(self, value: Any) -> Bits:
        match value:
            case _ast.Const():
                return constant(value.value, len(value))
            case _ast.Signal():
                self.read.update(net for net, _ in self._signal(value))
                return self._signal(value)
            case _ast.Slice():
                return self.value(value.value)[value.start : value.stop]
            case _ast.Concat():
                return tuple(bit for part in value.parts for bit in self.value(part))
            case _ast.Part():
                return self._part(value)
            case _ast.SwitchValue():
                chosen = constant(0, len(value))
                for patterns, case in reversed(value.cases):
                    matches = self._matches(value.test, patterns)
                    chosen = self._gate("?", matches, self._fitted(case, len(value)), chosen)
                return chosen
            case _ast.Operator() if value.operator not in ("//", "%"):
                return self._operator(value.operator, value.operands, len(value))
        raise NotImplementedError(f"no Verilog is written for {value!r}")

    def _operator(self, kind: str, operands: list[_ast.Value], width: int) -> Bits:
        a, gate = operands[0], self._gate
        if len(operands) == 1:
            if kind == "-":
                return gate("-", constant(0, width), self._fitted(a, width))
            if kind in ("u", "s", "+"):
                return self.value(a)
            return gate("r|" if kind == "b" else kind, self.value(a))
        if kind in ("<<", ">>"):
            kind = "s>>" if kind == ">>" and a.shape().signed else kind
            return gate(kind, self._fitted(a, width), self.value(operands[1]))
        if kind in ("==", "!=", "<", "<=", ">", ">="):
            common = _ast.Shape._unify(each.shape() for each in operands)
            kind, width = "s" * (common.signed and kind[0] in "<>") + kind, common.width
        return gate(kind, *(self._fitted(each, width) for each in operands))

    def _part(self, part: _ast.Part) -> Bits:
        """Verilog's own indexing would give X beyond the end, where Amaranth's gives 0."""
        assert not part.value.shape().signed  # on which Amaranth's own back ends disagree
        index, width = self.value(part.offset), part.width
        if part.stride == 1 and len(index) > _MOST_TESTED_BITS:
            bits = self._fitted(part.value, max(len(part.value), width))
            return self._gate(">>", bits, index)[:width]
        bits = self._fitted(part.value, (part.stride << len(index)) + width)
        words = [bits[i * part.stride :][:width] for i in range(1 << len(index))]
        for bit in index:
            pairs = zip(words[::2], words[1::2], strict=True)
            words = [self._gate("?", (bit,), odd, even) for even, odd in pairs]
        return words[0]

    def _matches(self, test: _ast.Value, patterns: tuple[str, ...] | None) -> Bits:
        found: Bits = (int(patterns is None),)
        for pattern in patterns or ():
            wanted = zip(self.value(test), reversed(pattern), strict=True)
            tested = [(bit, int(digit)) for bit, digit in wanted if digit != "-"]
            equal = self._gate("==", *(tuple(pair[side] for pair in tested) for side in (0, 1)))
            found = self._gate("|", found, equal)
        return found

    def _target(self, value: Any) -> Bits:
        match value:
            case _ast.Signal():
                return self._signal(value)
            case _ast.Slice():
                return self._target(value.value)[value.start : value.stop]
            case _ast.Concat():
                return tuple(bit for part in value.parts for bit in self._target(part))
            case _ast.Operator(operator="u" | "s"):
                return self._target(value.operands[0])
        raise NotImplementedError(f"no Verilog is written for an assignment to {value!r}")

    def statements(self, statements: Iterable[Any]) -> list[Statement]:
        lowered: list[Statement] = []
        for each in statements:
            if isinstance(each, _ast.Switch):
                arms = [(self._matches(each.test, x), self.statements(y)) for x, y, _ in each.cases]
                lowered.append(Branch(arms))
                continue
            bits = self._fitted(each.rhs, len(each.lhs))
            for net, start, stop, times, _ in runs(self._target(each.lhs)):
                assert times == 1
                lowered.append(Assign(net, start, bits[: stop - start]))
                bits = bits[stop - start :]
        return lowered

    def drive(
        self, statements: list[Statement], drivers: dict[Net, Bits], when: Bits = (1,)
    ) -> None:
        """Add combinational statements to `drivers`, as multiplexers.

        A simulator may never trigger an `always @*` block, and leave its outputs X.
        """
        gate = self._gate
        for each in statements:
            if isinstance(each, Branch):
                untaken = when
                for condition, body in each.arms:
                    self.drive(body, drivers, gate("&", untaken, condition))
                    untaken = gate("&", untaken, gate("~", condition))
                continue
            old = drivers.get(each.net, constant(each.net.init, each.net.width))
            start, stop = each.start, each.start + len(each.bits)
            new = gate("?", when, each.bits, old[start:stop])
            drivers[each.net] = old[:start] + new + old[stop:]
