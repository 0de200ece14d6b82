"""The expressions of one module as text. A gate gets a wire only if it must, or is used often."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from .identifiers import Names
from .logic import BITWISE, UPWARD, Bits, Gate, Net, Run, bits_of, runs, value_of, whole_net

_MOST_REPEATED = 2  # gates, in an expression that is written out wherever it is used
_NO_STATES: Mapping[int, str] = {}


def declared(net: Net) -> str:
    return f"[{net.width - 1}:0] {net.name}" if net.width > 1 else net.name


def part(net: Net, start: int, stop: int) -> str:
    if stop - start == net.width:
        return net.name
    return f"{net.name}[{start}]" if stop - start == 1 else f"{net.name}[{stop - 1}:{start}]"


def number(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 256 else f"{width}'h{value:x}"


def _operands(gate: Gate, start: int, stop: int) -> list[Bits]:
    """Those that give just these bits."""
    if gate.kind not in BITWISE | UPWARD:
        return list(gate.operands)
    whole = {"?": 0, "<<": 1}.get(gate.kind)
    return [x if i == whole else x[start:stop] for i, x in enumerate(gate.operands)]


def _span(gate: Gate, start: int, stop: int) -> tuple[int, int]:
    """The fewest bits around these that Verilog-2005 can state without a wire."""
    if gate.kind in BITWISE:
        return start, stop
    return 0, stop if gate.kind in UPWARD else gate.width


def _own_name(gate: Gate) -> str | None:
    """For a sum or a difference of two nets, or of a net and a number."""
    words = []
    for bits in gate.operands if gate.kind in ("+", "-") else ():
        nodes = {bit[0] for bit in bits if isinstance(bit, tuple)}
        if len(nodes) > 1 or any(isinstance(node, Gate) for node in nodes):
            return None
        words.append(nodes.pop().name if nodes else str(value_of(bits)))
    joined = ("_plus_" if gate.kind == "+" else "_minus_").join(words)
    return joined.removeprefix("0_") if re.match("0_minus|[a-z]", joined) else None


class Expressions:
    """`uses` are all that will be asked for besides the `drivers`, each with what it is for.

    `wires` collects the definitions, each after those that it needs, and `read` the bits in use.
    """

    def __init__(
        self,
        gates: list[Gate],
        drivers: dict[Net, Bits],
        uses: Iterable[tuple[str, Bits]],
        names: Names,
    ) -> None:
        self.wires: dict[Net, str] = {}
        self.read: dict[Net, set[int]] = defaultdict(set)
        self.states: dict[str, str] = {}
        self._drivers = dict(drivers)
        self._homes: dict[Gate, tuple[Net, int]] = {}
        self._plan(gates, [*((net.name, bits) for net, bits in drivers.items()), *uses], names)

    def _plan(self, gates: list[Gate], uses: list[tuple[str, Bits]], names: Names) -> None:
        wanted: dict[Gate, list[tuple[int, int, str]]] = defaultdict(list)
        named = {bits: net for net, bits in reversed(self._drivers.items())}
        sizes: dict[object, int] = {}
        for gate in gates:
            inner = sum(sizes.get(run.node, 0) for x in gate.operands for run in runs(x))
            is_large = gate.kind in UPWARD or ">>" in gate.kind
            sizes[gate] = min(1 + inner + _MOST_REPEATED * is_large, _MOST_REPEATED + 1)

        def use(purpose: str, bits: Bits) -> None:
            for run in runs(bits):
                wanted[run.node].append((run.start, run.stop, purpose))

        for each in uses:
            use(*each)
        for gate in reversed(gates):
            if not (parts := wanted[gate]):
                continue
            start, stop = _span(gate, min(x[0] for x in parts), max(x[1] for x in parts))
            home = named.get(bits_of(gate)[start:stop])
            used = [i for x in parts for i in range(*x[:2])]
            is_shared = len(used) > len(set(used))
            can_fold = all(_span(gate, *x[:2]) == x[:2] for x in parts)
            if home or not can_fold or (is_shared and sizes[gate] > _MOST_REPEATED):
                if not home:
                    own = _own_name(gate)
                    name = names.unique(own) if own else names.numbered(parts[0][2])
                    home = Net(name, stop - start)
                self._homes[gate], self._drivers[home] = (home, start), bits_of(gate)[start:stop]
                parts = [(start, stop, parts[0][2])]
            for start, stop, purpose in parts:
                for operand in _operands(gate, start, stop):
                    use(purpose, operand)

    def define(self, net: Net) -> None:
        if net in self._drivers and net not in self.wires:
            run, *others = runs(self._drivers[net])
            if not others and self._homes.get(run.node, [None])[0] is net:
                self.wires[net] = self._gate(run, net.states)[0]
            else:
                self.wires[net] = self.text(self._drivers[net], net.states)

    def text(self, bits: Bits, states: Mapping[int, str] = _NO_STATES) -> str:
        """Of exactly the width of `bits`. A constant takes its name from `states`."""
        return self._text(bits, states)[0]

    def _text(self, bits: Bits, states: Mapping[int, str] = _NO_STATES) -> tuple[str, str]:
        """Also returns its outermost operator, if it has one."""
        if (value := value_of(bits)) is not None and value in states:
            state, width = states[value], len(bits)
            self.states[state] = f"[{width - 1}:0] {state} = {width}'d{value}"
            return state, ""
        parts = list(runs(bits))
        if len(parts) == 1:
            return self._run(parts[0], states)
        return "{" + ", ".join(self._run(run)[0] for run in reversed(parts)) + "}", ""

    def _run(self, run: Run, states: Mapping[int, str] = _NO_STATES) -> tuple[str, str]:
        if run.node is None:
            return number(run.value, run.stop), ""
        if run.times > 1:
            return f"{{{run.times}{{{self._run(run._replace(times=1))[0]}}}}}", ""
        net, base = self._homes.get(run.node, (run.node, 0))
        if isinstance(net, Gate):
            return self._gate(run, states)
        self.define(net)
        self.read[net].update(range(run.start - base, run.stop - base))
        return part(net, run.start - base, run.stop - base), ""

    def _operand(self, bits: Bits, *bare: str, states: Mapping[int, str] = _NO_STATES) -> str:
        """In parentheses, unless its operator is one of `bare`."""
        text, outermost = self._text(bits, states)
        return text if outermost in ("", *bare) else f"({text})"

    def _gate(self, run: Run, states: Mapping[int, str]) -> tuple[str, str]:
        kind, operand = run.node.kind, self._operand
        a, *rest = _operands(run.node, run.start, run.stop)
        if not rest:
            return kind[-1] + operand(a), kind
        if kind == "?":
            if_one = operand(rest[0], "~", states=states)
            if_zero = operand(rest[1], "~", "?", states=states)
            return f"{operand(a, '~')} ? {if_one} : {if_zero}", kind
        (b,) = rest
        if kind == "s>>":  # alone, it would turn unsigned in an unsigned expression
            return f"$unsigned($signed({self.text(a)}) >>> {operand(b)})", ""
        if kind[0] == "s":
            return f"$signed({self.text(a)}) {kind[1:]} $signed({self.text(b)})", kind
        if kind == "-" and value_of(a) == 0:
            return "-" + operand(b), kind
        neutral = (int(kind == "&"),) * len(a)  # as it may be in just these bits
        if kind in BITWISE and neutral in (a, b):
            return self._text(b if a == neutral else a)
        chained = [kind] * (kind in BITWISE | {"+"})
        compared = net.states if kind in ("==", "!=") and (net := whole_net(a)) else _NO_STATES
        right = operand(b, "~", *chained * (kind != "+"), states=compared)
        return f"{operand(a, '~', *chained)} {kind} {right}", kind
