"""Decides which gates get a wire. All other gates are written out in the expressions that use them.

A gate gets a wire if a named net already holds its result, if Verilog-2005 cannot express the bits
that are needed of it, or if it is both shared and large.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .bits import Bits, Gate, Net, Node, constant_value, node_runs, nodes_in
from .identifiers import Names
from .netlist import Use

# Each bit of the result depends only on the same bit of the operands.
_BITWISE = {"~", "&", "|", "^", "?"}
# No bit of the result depends on a higher bit of the operands.
_CARRYING_UPWARD = {"+", "-", "*", "<<"}
# An expression of up to this many small gates is repeated wherever it is used.
_MAX_REPEATED_GATES = 2
_LARGE_KINDS = {"+", "-", "*", "<<", ">>", "s>>"}


class Wire(NamedTuple):
    """The `net` that holds a gate's result, from the gate's bit `start` up."""

    net: Net
    start: int


class _Demand(NamedTuple):
    """One use of the bits `start` to `stop - 1` of a gate, for the `purpose` of a `Use`."""

    start: int
    stop: int
    purpose: str


def sliced_operands(gate: Gate, start: int, stop: int) -> list[Bits]:
    """Return the operands from which `gate` computes just its bits `start` to `stop - 1`."""
    if gate.kind == "?":
        select, if_one, if_zero = gate.operands
        return [select, if_one[start:stop], if_zero[start:stop]]
    if gate.kind == "<<":
        shifted, amount = gate.operands
        return [shifted[start:stop], amount]
    if gate.kind in _BITWISE or gate.kind in _CARRYING_UPWARD:
        return [operand[start:stop] for operand in gate.operands]
    return list(gate.operands)


def plan_wires(
    gates: list[Gate], drivers: dict[Net, Bits], other_uses: Iterable[Use], names: Names
) -> dict[Gate, Wire]:
    """Return the wire of each gate that gets one.

    Args:
        gates: the module's gates, each after the gates that it reads.
        drivers: the value of each combinational net.
        other_uses: everything that the module reads outside of `drivers`.
        names: gives a name to each new wire.
    """
    demands: dict[Node, list[_Demand]] = defaultdict(list)

    def add_demands(purpose: str, bits: Bits) -> None:
        for run in node_runs(bits):
            demands[run.node].append(_Demand(run.start, run.stop, purpose))

    net_holding: dict[Bits, Net] = {}
    for net, bits in drivers.items():
        net_holding.setdefault(bits, net)
        add_demands(net.name, bits)
    for use in other_uses:
        add_demands(use.purpose, use.bits)

    large = _large_gates(gates)
    wires = {}
    for gate in reversed(gates):  # so every reader of a gate has made its demands already
        gate_demands = demands[gate]
        if not gate_demands:
            continue
        lowest = min(demand.start for demand in gate_demands)
        highest = max(demand.stop for demand in gate_demands)
        start, stop = _expressible_range(gate, lowest, highest)
        holder = net_holding.get(gate.bits[start:stop])
        if holder is not None or _needs_wire(gate, gate_demands, gate in large):
            purpose = gate_demands[0].purpose
            if holder is None:
                holder = Net(_wire_name(gate, purpose, names), stop - start)
            wires[gate] = Wire(holder, start)
            gate_demands = [_Demand(start, stop, purpose)]  # the gate is now written only once
        for demand in gate_demands:
            for operand in sliced_operands(gate, demand.start, demand.stop):
                add_demands(demand.purpose, operand)
    return wires


def _large_gates(gates: list[Gate]) -> set[Gate]:
    """Return the gates whose expression is too large to be repeated."""
    too_large = _MAX_REPEATED_GATES + 1
    sizes: dict[Node, int] = {}  # the gates in each gate's expression; a net counts as none
    for gate in gates:
        size = too_large if gate.kind in _LARGE_KINDS else 1
        for operand in gate.operands:
            size += sum(sizes.get(run.node, 0) for run in node_runs(operand))
        sizes[gate] = min(size, too_large)
    return {gate for gate in gates if sizes[gate] == too_large}


def _expressible_range(gate: Gate, start: int, stop: int) -> tuple[int, int]:
    """Widen the gate's bits `start` to `stop - 1` to the least range that an expression gives.

    Verilog-2005 cannot slice an expression. So a gate is narrowed by slicing its operands.
    """
    if gate.kind in _BITWISE:
        return start, stop
    if gate.kind in _CARRYING_UPWARD:
        return 0, stop
    return 0, gate.width


def _needs_wire(gate: Gate, demands: list[_Demand], is_large: bool) -> bool:
    """Return whether no expression can meet a demand, or a large gate would be written twice."""
    demanded: list[int] = []
    for start, stop, _ in demands:
        if _expressible_range(gate, start, stop) != (start, stop):
            return True
        demanded += range(start, stop)
    is_shared = len(demanded) > len(set(demanded))
    return is_shared and is_large


def _wire_name(gate: Gate, purpose: str, names: Names) -> str:
    described = _sum_name(gate)
    return names.unique(described) if described else names.numbered(purpose)


def _sum_name(gate: Gate) -> str | None:
    """Return a name like `depth_plus_1` if `gate` adds or subtracts plain nets and numbers."""
    if gate.kind not in ("+", "-"):
        return None
    words = []
    for operand in gate.operands:
        match list(nodes_in(operand)):
            case []:
                words.append(str(constant_value(operand)))
            case [Net(name=name)]:
                words.append(name)
            case _:
                return None
    left, right = words
    if gate.kind == "-" and left == "0":
        return f"minus_{right}"
    if not re.match("[a-z]", left):  # an identifier cannot begin with a digit
        return None
    return f"{left}_plus_{right}" if gate.kind == "+" else f"{left}_minus_{right}"
