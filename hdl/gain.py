"""Automatic gain: a frame is measured on its way into the queue, and scaled on its way out."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value

from ..golden.code_set import AnyDesign, longest
from ..golden.design import Design
from ..golden.gain import gains
from .codes import per_code
from .layouts import register, wire


def _lift(design: AnyDesign) -> int:
    return max(gains(each).lift for each in design.designs)


def _first(design: AnyDesign, own: Design) -> int:
    """The number of a code's highest gain, with the lift that all codes share."""
    return gains(own).first + 2 * (_lift(design) - gains(own).lift)


def gain_shape(design: AnyDesign) -> Shape:
    last = max(_first(design, x) + len(gains(x).thresholds) for x in design.designs)
    return Shape.cast(range(last + 1))


def measure(
    m: Module, design: AnyDesign, code: Value, word: Any, is_valid: Value, is_first: Value
) -> Value:
    """Adds up the magnitudes of a frame's words. Gives its gain on the clock after the last."""
    total = register(range(127 * longest(design) + 1))
    sizes = [llr.magnitude for llr in word]
    while len(sizes) > 1:
        sizes = [a + b for a, b in zip(sizes[::2], sizes[1::2], strict=True)]
    with m.If(is_valid):
        m.d.sync += total.eq(Mux(is_first, 0, total) + sizes[0])

    def number_of(own: Design) -> Value:
        number: Any = Const(first := _first(design, own))
        for above, threshold in enumerate(gains(own).thresholds, first + 1):
            number = Mux(_reaches(total, threshold), above, number)
        return number

    return per_code(design, code, number_of)


def _reaches(value: Value, constant: int) -> Value:
    """value >= constant, as plain gates: a constant with few ones then takes a LUT or two."""
    reached: Any = Const(1)
    for place, bit in enumerate(value):
        reached = bit & reached if constant >> place & 1 else bit | reached
    return reached


def multiplied(magnitude: Value, number: Value) -> Value:
    """The first stage: times 3, or times 2."""
    return Cat(0, magnitude) + Mux(number[0], 0, magnitude)


def shifted(m: Module, lane: int, design: AnyDesign, product: Value, number: Value) -> Value:
    """The second stage: the power of two, rounding and saturation."""
    lift, bits = _lift(design) + 1, design.channel_bits - 1  # with a bit below the point
    halves = (product << lift if lift >= 0 else product >> -lift) >> number[1:]
    halves = Cat(wire(m, f"halves{lane}", halves), Const(0, bits + 1))
    level = halves[1 : bits + 1]
    return Mux(halves[bits + 1 :].any() | level.all(), design.channel_limit, level + halves[0])[
        :bits
    ]
