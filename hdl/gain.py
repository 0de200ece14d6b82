"""Automatic gain: a frame is measured on its way into the queue, and scaled on its way out.

The gains are numbered as in golden/gain.py. So the lowest bit of a gain's number picks the factor
3 or 2, and the other bits a shift to the right.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value

from ..golden.gain import BYTE_LIMIT, Gains
from ..golden.tables import Tables
from .codes import per_code
from .primitives import adder_tree, register, wire


def _all_gains(tables: Tables) -> list[Gains]:
    return [code.gains for code in tables.codes if code.gains]


def _exponent(tables: Tables) -> int:
    """Return the exponent of the one series of gains that serves all codes."""
    return max(gains.exponent for gains in _all_gains(tables))


def _first_number(tables: Tables, gains: Gains) -> int:
    """Return the number of a code's highest gain, in the series that serves all codes."""
    return gains.first + 2 * (_exponent(tables) - gains.exponent)


def number_shape(tables: Tables) -> Shape:
    """Return the shape of a gain's number."""
    last = max(_first_number(tables, gains) + len(gains.thresholds) for gains in _all_gains(tables))
    return Shape.cast(range(last + 1))


def measure(
    m: Module, tables: Tables, code: Value, word: Any, is_valid: Value, is_first: Value
) -> Value:
    """Add up the magnitudes of a frame, one `word` of LLRs at a time.

    Return the number of the frame's gain, which is valid on the clock after the last word.
    """
    total = register(range(BYTE_LIMIT * tables.longest.n + 1))
    with m.If(is_valid):
        m.d.sync += total.eq(Mux(is_first, 0, total) + adder_tree([llr.magnitude for llr in word]))

    def number_among(gains: Gains) -> Value:
        first = _first_number(tables, gains)
        number: Any = Const(first)
        for next_number, threshold in enumerate(gains.thresholds, first + 1):
            number = Mux(_reaches(total, threshold), next_number, number)
        return number

    return per_code(tables, code, lambda each: number_among(each.gains))


def _reaches(value: Value, constant: int) -> Value:
    """Return value >= constant as plain gates. A constant with few ones takes a LUT or two."""
    reached: Any = Const(1)
    for place, bit in enumerate(value):
        reached = (bit & reached) if (constant >> place) & 1 else (bit | reached)
    return reached


def multiply(magnitude: Value, number: Value) -> Value:
    """Return the first half of the scaling: `magnitude` times 3 or times 2."""
    return Cat(0, magnitude) + Mux(number[0], 0, magnitude)


def shift_and_round(m: Module, name: str, tables: Tables, product: Value, number: Value) -> Value:
    """Return the second half of the scaling: the magnitude of a channel LLR, from the `product`."""
    bits = tables.channel_bits - 1
    exponent = _exponent(tables) + 1  # this keeps one bit below the point, for rounding
    raised = product << exponent if exponent >= 0 else product >> -exponent
    # `halves` is the scaled magnitude in units of one half.
    halves = Cat(wire(m, name, raised >> number[1:]), Const(0, bits + 1))
    half, whole, excess = halves[0], halves[1 : bits + 1], halves[bits + 1 :]
    saturates = excess.any() | whole.all()
    return Mux(saturates, tables.channel_limit, whole + half)[:bits]
