"""Builds gates, and simplifies those that have constant operands."""

import operator

from .bits import ONE, ZERO, Bit, Bits, Gate, NodeBit, constant, constant_value, first_node

_REDUCTIONS = ("r&", "r|", "r^")
_OPPOSITE_EQUALITY = {"==": "!=", "!=": "=="}
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}


class GateBuilder:
    """Makes each distinct gate once, and none whose result is constant, as linters warn of that."""

    def __init__(self) -> None:
        self._gates: dict[tuple[str, tuple[Bits, ...]], Gate] = {}

    @property
    def gates(self) -> list[Gate]:
        """The gates so far. Each comes after the gates that it reads."""
        return list(self._gates.values())

    def gate(self, kind: str, *operands: Bits) -> Bits:
        """Return the result of an operator. `Gate` explains `kind` and `operands`."""
        if kind == "~":
            return self._invert(*operands)
        if kind == "?":
            return self._multiplex(*operands)
        if kind in _REDUCTIONS:
            return self._reduce(kind, *operands)
        if kind in _OPPOSITE_EQUALITY:
            return self._test_equality(kind, *operands)
        if kind.removeprefix("s") in _ORDERINGS:
            return self._test_order(kind, *operands)
        if kind in _ARITHMETIC:
            return self._calculate(kind, *operands)
        return self._shift(kind, *operands)

    def _unsimplified(self, kind: str, width: int, *operands: Bits) -> Bits:
        """Return the result of exactly this gate, which is made if it does not exist yet."""
        gate = self._gates.setdefault((kind, operands), Gate(kind, operands, width))
        return gate.bits

    def _invert(self, operand: Bits) -> Bits:
        inverse = _inverse_without_gate(operand)
        if inverse is not None:
            return inverse
        source = first_node(operand)
        if len(operand) == 1 and isinstance(source, Gate) and source.kind in _OPPOSITE_EQUALITY:
            return self._unsimplified(_OPPOSITE_EQUALITY[source.kind], 1, *source.operands)
        return self._unsimplified("~", len(operand), operand)

    def _multiplex(self, select: Bits, if_one: Bits, if_zero: Bits) -> Bits:
        if select == ZERO:
            return if_zero
        if select == ONE or if_one == if_zero:
            return if_one
        source = first_node(select)
        if isinstance(source, Gate) and source.kind in ("~", "!="):
            # A positive condition is easier to read, so the two values change places.
            return self._multiplex(self._invert(select), if_zero, if_one)
        # `ZERO` and `ONE` are single bits, so only a one-bit multiplexer becomes an AND or an OR.
        if if_zero == ZERO:
            return self.gate("&", select, if_one)
        if if_one == ONE:
            return self.gate("|", select, if_zero)
        return self._unsimplified("?", len(if_one), select, if_one, if_zero)

    def _reduce(self, kind: str, operand: Bits) -> Bits:
        if kind == "r&" and 0 in operand:
            return ZERO
        if kind == "r|" and 1 in operand:
            return ONE
        variable = tuple(bit for bit in operand if isinstance(bit, NodeBit))
        result: Bits
        if len(variable) > 1:
            result = self._unsimplified(kind, 1, variable)
        elif variable:
            result = variable
        else:
            result = ONE if kind == "r&" else ZERO
        if kind == "r^" and operand.count(1) % 2 == 1:
            return self._invert(result)
        return result

    def _test_equality(self, kind: str, left: Bits, right: Bits) -> Bits:
        if_equal, if_unequal = (ONE, ZERO) if kind == "==" else (ZERO, ONE)
        # A bit that is compared with itself cannot make a difference.
        pairs = [(a, b) for a, b in zip(left, right, strict=True) if a != b]
        if not pairs:
            return if_equal
        if (0, 1) in pairs or (1, 0) in pairs:
            return if_unequal
        left, right = zip(*pairs, strict=True)
        # A single bit `x` that is compared with a constant needs no comparator.
        if right == if_equal:  # `x == 1` or `x != 0`
            return left
        if right == if_unequal:  # `x == 0` or `x != 1`
            return self._invert(left)
        return self._unsimplified(kind, 1, left, right)

    def _test_order(self, kind: str, left: Bits, right: Bits) -> Bits:
        holds = _ORDERINGS[kind.removeprefix("s")]
        if left == right:
            return ONE if holds(0, 0) else ZERO
        is_signed = kind.startswith("s")
        left_min, left_max = _value_range(left, is_signed)
        right_min, right_max = _value_range(right, is_signed)
        # If the two extreme cases agree, all cases between them agree too.
        if holds(left_min, right_max) == holds(left_max, right_min):
            return ONE if holds(left_min, right_max) else ZERO
        return self._unsimplified(kind, 1, left, right)

    def _calculate(self, kind: str, left: Bits, right: Bits) -> Bits:
        width = len(left)
        left_value, right_value = constant_value(left), constant_value(right)
        if left_value is not None and right_value is not None:
            return constant(_ARITHMETIC[kind](left_value, right_value), width)
        if left_value is not None and kind != "-":  # all the other operators commute
            known, variable = left_value, right
        elif right_value is not None:
            known, variable = right_value, left
        else:
            return self._unsimplified(kind, width, left, right)

        all_ones = (1 << width) - 1
        neutral_operands = {"+": 0, "-": 0, "*": 1, "&": all_ones, "|": 0, "^": 0}
        if known == neutral_operands[kind]:
            return variable
        if (kind, known) in (("&", 0), ("*", 0), ("|", all_ones)):  # the constant is the result
            return constant(known, width)
        if (kind, known) == ("^", all_ones):
            return self._invert(variable)
        return self._unsimplified(kind, width, left, right)

    def _shift(self, kind: str, operand: Bits, amount: Bits) -> Bits:
        width = len(operand)
        if not width:
            return operand
        places = constant_value(amount)
        if places is None:
            return self._unsimplified(kind, width, operand, amount)
        places = min(places, width)
        if kind == "<<":
            return ZERO * places + operand[: width - places]
        filler = operand[-1:] if kind == "s>>" else ZERO
        return operand[places:] + filler * places


def _inverse_without_gate(bits: Bits) -> Bits | None:
    """Return the inverse of `bits` if each is constant or comes from an inverter, else `None`."""
    inverse: list[Bit] = []
    for bit in bits:
        if isinstance(bit, int):
            inverse.append(1 - bit)
        elif isinstance(bit.node, Gate) and bit.node.kind == "~":
            (inverter_input,) = bit.node.operands
            inverse.append(inverter_input[bit.position])
        else:
            return None
    return tuple(inverse)


def _value_range(bits: Bits, is_signed: bool) -> tuple[int, int]:
    """Return the least and the greatest value that `bits` can have, given its constant bits."""
    least = greatest = 0
    for position, bit in enumerate(bits):
        is_sign_bit = is_signed and position == len(bits) - 1
        weight = -(1 << position) if is_sign_bit else 1 << position
        if isinstance(bit, int):
            least += bit * weight
            greatest += bit * weight
        elif is_sign_bit:
            least += weight
        else:
            greatest += weight
    return least, greatest
