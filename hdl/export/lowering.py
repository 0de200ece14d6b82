"""Lowers the values and statements of `syntax` to gates of exact widths.

Amaranth and Verilog have different rules for the width and the signedness of an expression. So
every operand is extended or truncated here, and the Verilog never relies on its own rules.
"""

from collections.abc import Callable, Iterable

from . import syntax
from .bits import ONE, ZERO, Bits, Net, concatenate, constant, node_runs
from .gates import GateBuilder
from .netlist import Arm, Assign, Branch, Statement

# With a stride of 1, an index of more bits than this makes a shift, and not a tree of multiplexers.
_MAX_MULTIPLEXED_INDEX_BITS = 2


class Lowering:
    """Lowers the logic of one module.

    Args:
        bits_of: returns the bits of the nets that stand for a signal in this module.

    Attributes:
        signals_read: the signals that the values and statements lowered so far read.
    """

    def __init__(self, bits_of: Callable[[syntax.Signal], Bits]) -> None:
        self.signals_read: set[syntax.Signal] = set()
        self._bits_of = bits_of
        self._gate = GateBuilder().gate
        self._lowered: dict[syntax.Value, Bits] = {}

    def value(self, value: syntax.Value) -> Bits:
        """Return the bits of `value`."""
        if value not in self._lowered:
            self._lowered[value] = self._lower(value) if value.width else ()
        return self._lowered[value]

    def _resized(self, value: syntax.Value, width: int) -> Bits:
        """Return the bits of `value`, truncated or extended to `width` as its signedness asks."""
        bits = self.value(value)
        if len(bits) >= width:
            return bits[:width]
        filler = bits[-1:] if value.is_signed else ZERO
        return bits + filler * (width - len(bits))

    def _lower(self, value: syntax.Value) -> Bits:
        match value:
            case syntax.Const():
                return constant(value.value, value.width)
            case syntax.Signal():
                self.signals_read.add(value)
                return self._bits_of(value)
            case syntax.Slice():
                return self.value(value.value)[value.start : value.start + value.width]
            case syntax.Concat():
                return concatenate(map(self.value, value.parts))
            case syntax.IndexedSlice():
                return self._indexed_slice(value)
            case syntax.Select():
                return self._select(value)
            case syntax.Operator():
                return self._operator(value)
        raise NotImplementedError(f"no Verilog is written for a {type(value).__name__}")

    def _operator(self, operator: syntax.Operator) -> Bits:
        kind, width = operator.kind, operator.width
        if len(operator.operands) == 1:
            return self._gate(kind, self.value(operator.operands[0]))
        left, right = operator.operands
        if kind in ("<<", ">>"):
            if kind == ">>" and left.is_signed:
                kind = "s>>"
            return self._gate(kind, self._resized(left, width), self.value(right))
        if kind in ("==", "!=", "<", "<=", ">", ">="):
            width = _common_width(left, right)
            if kind not in ("==", "!=") and (left.is_signed or right.is_signed):
                kind = f"s{kind}"
        return self._gate(kind, self._resized(left, width), self._resized(right, width))

    def _indexed_slice(self, part: syntax.IndexedSlice) -> Bits:
        """Avoid Verilog's own indexing, which gives X beyond the end, where Amaranth's gives 0."""
        if part.value.is_signed:
            # Beyond the end of a signed value, Amaranth's own back ends disagree.
            raise NotImplementedError("no Verilog is written for an index into a signed value")
        index = self.value(part.index)
        if part.stride == 1 and len(index) > _MAX_MULTIPLEXED_INDEX_BITS:
            bits = self._resized(part.value, max(part.value.width, part.width))
            return self._gate(">>", bits, index)[: part.width]

        starts = [i * part.stride for i in range(1 << len(index))]
        bits = self._resized(part.value, starts[-1] + part.width)
        words = [bits[start : start + part.width] for start in starts]
        for select in index:  # each bit of the index, from the lowest, halves the candidates
            pairs = zip(words[::2], words[1::2], strict=True)
            words = [self._gate("?", (select,), odd, even) for even, odd in pairs]
        return words[0]

    def _select(self, select: syntax.Select) -> Bits:
        chosen = constant(0, select.width)
        for patterns, value in reversed(select.cases):
            is_match = self._matches(select.test, patterns)
            chosen = self._gate("?", is_match, self._resized(value, select.width), chosen)
        return chosen

    def _matches(self, test: syntax.Value, patterns: syntax.Patterns) -> Bits:
        """Return one bit that is 1 if `test` matches any of `patterns`."""
        if patterns is None:
            return ONE
        is_match = ZERO
        for pattern in patterns:
            bits = self.value(test)
            digits = pattern[::-1]  # lowest first, like the bits
            positions = [i for i, digit in enumerate(digits) if digit != "-"]
            actual = tuple(bits[i] for i in positions)
            expected = tuple(int(digits[i]) for i in positions)
            is_match = self._gate("|", is_match, self._gate("==", actual, expected))
        return is_match

    def _target(self, target: syntax.Value) -> Bits:
        """Return the bits of the nets that an assignment to `target` writes."""
        match target:
            case syntax.Signal():
                return self._bits_of(target)
            case syntax.Slice():
                return self._target(target.value)[target.start : target.start + target.width]
            case syntax.Concat():
                return concatenate(map(self._target, target.parts))
        raise NotImplementedError(f"no Verilog is written that assigns a {type(target).__name__}")

    def statements(self, statements: Iterable[syntax.Statement]) -> list[Statement]:
        """Return `statements` with their branches kept, and each assignment split by net."""
        lowered: list[Statement] = []
        for statement in statements:
            if isinstance(statement, syntax.Assign):
                lowered += self._assignments(statement)
                continue
            arms = [
                Arm(self._matches(statement.test, patterns), self.statements(body))
                for patterns, body in statement.cases
            ]
            lowered.append(Branch(arms))
        return lowered

    def _assignments(self, statement: syntax.Assign) -> list[Assign]:
        remaining = self._resized(statement.value, statement.target.width)
        assignments = []
        for run in node_runs(self._target(statement.target)):
            assert isinstance(run.node, Net) and run.repeats == 1
            width = run.stop - run.start
            assignments.append(Assign(run.node, run.start, remaining[:width]))
            remaining = remaining[width:]
        return assignments

    def add_drivers(
        self, drivers: dict[Net, Bits], statements: list[Statement], enable: Bits = ONE
    ) -> None:
        """Add combinational `statements`, which run while `enable` is 1, as multiplexers.

        An `always @*` block would keep their branches. But a simulator may never trigger such a
        block, and then leaves its outputs X.
        """
        for statement in statements:
            if isinstance(statement, Branch):
                none_taken = enable
                for condition, body in statement.arms:
                    self.add_drivers(drivers, body, self._gate("&", none_taken, condition))
                    none_taken = self._gate("&", none_taken, self._gate("~", condition))
                continue
            net, start, stop = statement.net, statement.start, statement.stop
            # In Amaranth, a combinational bit that no statement assigns has its initial value.
            before = drivers[net] if net in drivers else constant(net.init, net.width)
            assigned = self._gate("?", enable, statement.bits, before[start:stop])
            drivers[net] = before[:start] + assigned + before[stop:]


def _common_width(left: syntax.Value, right: syntax.Value) -> int:
    """Return the least width that holds both values, with a sign bit if either is signed."""
    if left.is_signed == right.is_signed:
        return max(left.width, right.width)
    signed, unsigned = (left, right) if left.is_signed else (right, left)
    return max(signed.width, unsigned.width + 1)
