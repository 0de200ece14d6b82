"""Logic as Verilog will state it: nets, and gates whose operands have exactly the right width.

A value is a tuple of bits, lowest first, so that slicing and joining take no gate.
"""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass(eq=False)
class Net:
    name: str
    width: int
    init: int = 0
    states: dict[int, str] = field(default_factory=dict)
    """The names of its values, if it is an enumeration."""


@dataclass(eq=False)
class Gate:
    """`kind` is a Verilog operator; "r" before it makes a reduction, and "s" a signed one."""

    kind: str
    operands: tuple["Bits", ...]
    width: int


Bit = Any  # 0, 1, or a net or a gate with an index
Bits = tuple[Bit, ...]

BITWISE = {"~", "&", "|", "^", "?"}
UPWARD = {"+", "-", "*", "<<"}  # no bit of the result depends on a higher one
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ARITHMETIC |= {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def bits_of(node: Net | Gate) -> Bits:
    return tuple((node, index) for index in range(node.width))


def constant(value: int, width: int) -> Bits:
    return tuple(value >> index & 1 for index in range(width))


def value_of(bits: Bits) -> int | None:
    """Unsigned; None unless every bit is constant."""
    if all(isinstance(bit, int) for bit in bits):
        return sum(bit << index for index, bit in enumerate(bits))
    return None


def whole_net(bits: Bits) -> Net | None:
    node = bits[0][0] if bits and isinstance(bits[0], tuple) else None
    return node if isinstance(node, Net) and bits == bits_of(node) else None


class Run(NamedTuple):
    """Neighbouring bits of one node, or one of its bits several `times`, or else constant bits."""

    node: Any
    start: int
    stop: int
    times: int = 1
    value: int = 0


def runs(bits: Bits) -> Iterator[Run]:
    begin = 0
    while begin < len(bits):
        first, end = bits[begin], begin + 1
        if isinstance(first, int):
            while end < len(bits) and isinstance(bits[end], int):
                end += 1
            yield Run(None, 0, end - begin, value=value_of(bits[begin:end]) or 0)
        else:
            node, start = first
            step = int(bits[end : end + 1] != (first,))
            while end < len(bits) and bits[end] == (node, start + step * (end - begin)):
                end += 1
            count = end - begin
            yield Run(node, start, start + count) if step else Run(node, start, start + 1, count)
        begin = end


def _limits(bits: Bits, is_signed: bool) -> tuple[int, int]:
    weights = [1 << index for index in range(len(bits))]
    weights[-1] *= -1 if is_signed else 1
    known = sum(weight for weight, bit in zip(weights, bits, strict=True) if bit == 1)
    free = [weight for weight, bit in zip(weights, bits, strict=True) if isinstance(bit, tuple)]
    return known + sum(x for x in free if x < 0), known + sum(x for x in free if x > 0)


def _inverted(bit: Bit) -> Bit | None:
    """The bit that this one is the inverse of, if that needs no gate."""
    if isinstance(bit, int):
        return 1 - bit
    node, index = bit
    return node.operands[0][index] if isinstance(node, Gate) and node.kind == "~" else None


class Logic:
    """Makes each gate once, and none for what a constant settles: linters warn of those."""

    def __init__(self) -> None:
        self.gates: dict[tuple[str, tuple[Bits, ...]], Gate] = {}
        """Each comes after those that it reads."""

    def gate(self, kind: str, *operands: Bits) -> Bits:
        if kind == "~":
            return self._invert(*operands)
        if kind == "?":
            return self._choose(*operands)
        if kind in ("r&", "r|", "r^"):
            return self._reduce(kind, *operands)
        if kind in ("==", "!="):
            return self._equate(kind, *operands)
        if kind.removeprefix("s") in _ORDERS:
            return self._order(kind, *operands)
        if kind in _ARITHMETIC:
            return self._combine(kind, *operands)
        return self._shift(kind, *operands)

    def _new(self, kind: str, width: int, *operands: Bits) -> Bits:
        return bits_of(self.gates.setdefault((kind, operands), Gate(kind, operands, width)))

    def _invert(self, a: Bits) -> Bits:
        if None not in (plain := tuple(map(_inverted, a))):
            return plain
        node = a[0][0] if len(a) == 1 else None
        if isinstance(node, Gate) and node.kind in ("==", "!="):
            return self._new("!=" if node.kind == "==" else "==", 1, *node.operands)
        return self._new("~", len(a), a)

    def _choose(self, select: Bits, if_one: Bits, if_zero: Bits) -> Bits:
        if select in ((0,), (1,)) or if_one == if_zero:
            return if_zero if select == (0,) else if_one
        if isinstance(node := select[0][0], Gate) and node.kind in ("~", "!="):
            return self._choose(self._invert(select), if_zero, if_one)
        if if_zero == (0,):
            return self.gate("&", select, if_one)
        if if_one == (1,):
            return self.gate("|", select, if_zero)
        return self._new("?", len(if_one), select, if_one, if_zero)

    def _reduce(self, kind: str, a: Bits) -> Bits:
        free, neutral = tuple(bit for bit in a if isinstance(bit, tuple)), int(kind == "r&")
        if kind != "r^" and 1 - neutral in a:
            return (1 - neutral,)
        found = self._new(kind, 1, free) if len(free) > 1 else free or (neutral,)
        return self._invert(found) if kind == "r^" and a.count(1) % 2 else found

    def _equate(self, kind: str, a: Bits, b: Bits) -> Bits:
        pairs = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
        if not pairs or (0, 1) in pairs or (1, 0) in pairs:
            return (int((kind == "==") != bool(pairs)),)
        a, b = zip(*pairs, strict=True)
        if b in ((0,), (1,)):
            return a if b[0] == (kind == "==") else self._invert(a)
        return self._new(kind, 1, a, b)

    def _order(self, kind: str, a: Bits, b: Bits) -> Bits:
        holds = _ORDERS[kind.removeprefix("s")]
        if a == b:
            return (int(holds(0, 0)),)
        (a_least, a_most), (b_least, b_most) = (_limits(x, kind[0] == "s") for x in (a, b))
        if holds(a_least, b_most) == holds(a_most, b_least):
            return (int(holds(a_least, b_most)),)
        return self._new(kind, 1, a, b)

    def _combine(self, kind: str, a: Bits, b: Bits) -> Bits:
        x, y, ones = value_of(a), value_of(b), (1 << len(a)) - 1
        if x is not None and y is not None:
            return constant(_ARITHMETIC[kind](x, y), len(a))
        known, other = (y, a) if x is None or kind == "-" else (x, b)
        if known == {"&": ones, "*": 1}.get(kind, 0):
            return other
        if (kind, known) in (("&", 0), ("*", 0), ("|", ones)):
            return constant(known or 0, len(a))
        if (kind, known) == ("^", ones):
            return self._invert(other)
        return self._new(kind, len(a), a, b)

    def _shift(self, kind: str, a: Bits, amount: Bits) -> Bits:
        if (places := value_of(amount)) is None:
            return self._new(kind, len(a), a, amount) if a else a
        filler = (a[-1:] if kind == "s>>" else (0,)) * min(places, len(a))
        return (filler + a)[: len(a)] if kind == "<<" else a[len(filler) :] + filler
