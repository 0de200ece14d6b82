"""Automatic gain: a frame is measured on its way into the queue, and scaled on its way out."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value

from ..golden.design import Design
from ..golden.gain import gains
from .layouts import register


def gain_shape(design: Design) -> Shape:
    table = gains(design)
    return Shape.cast(range(table.first + len(table.thresholds) + 1))


def measure(m: Module, design: Design, word: Any, is_valid: Value, is_first: Value) -> Value:
    """Adds up the magnitudes of a frame's words. Gives its gain on the clock after the last."""
    total, table = register(range(127 * design.code.n + 1)), gains(design)
    sizes = [llr.magnitude for llr in word]
    while len(sizes) > 1:
        sizes = [a + b for a, b in zip(sizes[::2], sizes[1::2], strict=True)]
    with m.If(is_valid):
        m.d.sync += total.eq(Mux(is_first, 0, total) + sizes[0])
    number: Any = Const(table.first)
    for above, threshold in enumerate(table.thresholds, table.first + 1):
        number = Mux(_reaches(total, threshold), above, number)
    return number


def _reaches(value: Value, constant: int) -> Value:
    """value >= constant, as plain gates: a constant with few ones then takes a LUT or two."""
    reached: Any = Const(1)
    for place, bit in enumerate(value):
        reached = bit & reached if constant >> place & 1 else bit | reached
    return reached


def multiplied(magnitude: Value, number: Value) -> Value:
    """The first stage: times 3, or times 2."""
    return Cat(0, magnitude) + Mux(number[0], 0, magnitude)


def shifted(design: Design, product: Value, number: Value) -> Value:
    """The second stage: the power of two, rounding and saturation."""
    lift, bits = gains(design).lift + 1, design.channel_bits - 1  # with a bit below the point
    halves = (product << lift if lift >= 0 else product >> -lift) >> number[1:]
    halves = Cat(halves, Const(0, bits + 1))
    level = halves[1 : bits + 1]
    return Mux(halves[bits + 1 :].any() | level.all(), design.channel_limit, level + halves[0])[
        :bits
    ]
