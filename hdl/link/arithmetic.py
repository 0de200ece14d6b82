"""Pipelined squares and products from plain adders, as not every FPGA has multipliers."""

from collections.abc import Sequence
from itertools import count

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value


def delayed(m: Module, name: str, value: Value, clocks: int = 1) -> Value:
    """Return `value` so many `clocks` later, through registers that have no reset."""
    for clock in range(1, clocks + 1):
        stage_name = name if clock == clocks else f"{name}_{clock}"
        stage = Signal(value.shape(), name=stage_name, reset_less=True)
        m.d.sync += stage.eq(value)
        value = stage
    return value


def squared(m: Module, name: str, value: Value, clocks: int) -> Value:
    """Return the square of an unsigned `value`, so many `clocks` later.

    The product of two different bits occurs twice in a square, so half of a multiplier will do.
    """
    rows = []
    for place, bit in enumerate(value):
        row = Mux(bit, Cat(Const(1, 2), value[place + 1 :]), 0)
        rows.append(row.shift_left(2 * place))
    return _summed(m, name, rows, 2 * len(value), clocks)


def times(m: Module, name: str, value: Value, factor: int, clocks: int) -> Value:
    """Return an unsigned `value` times a positive `factor`, so many `clocks` later."""
    places = [place for place in range(factor.bit_length()) if (factor >> place) & 1]
    width = Shape.cast(range(factor << len(value))).width
    return _summed(m, name, [value.shift_left(place) for place in places], width, clocks)


def _summed(m: Module, name: str, terms: Sequence[Value], width: int, clocks: int) -> Value:
    """Return the sum of `terms`, which fits `width` bits. Each clock adds equally many at once."""
    at_once = next(size for size in count(1) if size**clocks >= len(terms))
    for clock in range(1, clocks + 1):
        groups = [terms[first : first + at_once] for first in range(0, len(terms), at_once)]
        terms = []
        for number, (first, *others) in enumerate(groups):
            part_name = name if clock == clocks else f"{name}_{clock}_part{number}"
            terms.append(delayed(m, part_name, sum(others, first)[:width]))
    (total,) = terms
    return total
