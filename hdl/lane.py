"""One f/g processing element."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import layouts
from .layouts import wire


def _carries(m: Module, name: str, generate: Value, propagate: Value) -> Value:
    """The carry into each bit, and out of the last, as plain gates.

    At these widths, getting into and out of a carry chain takes longer than the logic itself.
    """
    width, span = len(generate), 1
    while span < width:  # a parallel prefix: each round doubles the bits that a carry has crossed
        generate = wire(m, f"{name}_from_{span}_bits", generate)
        generate |= propagate & generate.shift_left(span)[:width]
        propagate &= propagate.shift_left(span)[:width]
        span *= 2
    return wire(m, name, Cat(Const(0, 1), generate))


class Lane(wiring.Component):
    """Combinational f(a, b) or g(a, b, partial_sum).

    g saturates, unless the lane grows it by a bit. `conflict` is the penalty that g's two inputs
    cost whichever way its bit is decided: the smaller magnitude if they disagree. `is_zero` says
    so of `out`, sooner than its bits could.
    """

    def __init__(self, bits: int, *, grow: bool = False) -> None:
        self._grow = grow
        self.module_name = f"lane_{bits}_bits" + "_growing" * grow
        super().__init__(
            {
                "a": In(layouts.llr(bits)),
                "b": In(layouts.llr(bits)),
                "is_g": In(1),
                "partial_sum": In(1),
                "out": Out(layouts.llr(bits + grow)),
                "is_zero": Out(1),
                "conflict": Out(bits - 1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        a, b = self.a.magnitude, self.b.magnitude
        a_negative = wire(m, "a_term_negative", self.a.negative ^ (self.is_g & self.partial_sum))
        disagree = Signal()
        b_larger = Signal()
        least = Signal.like(a)
        differ = Signal.like(a)
        # The borrows of a - b and of b - a, and the carries of a + b.
        below = _carries(m, "below", ~a & b, ~differ)
        above = _carries(m, "above", a & ~b, ~differ)
        carry = _carries(m, "carry", a & b, differ)
        distance = wire(m, "distance", differ ^ Mux(b_larger, above[:-1], below[:-1]))
        total = Cat(differ ^ carry[:-1], carry[-1])
        if not self._grow:
            total = total[:-1] | carry[-1].replicate(len(a))
        total = wire(m, "total", total)
        g_is_zero = Mux(disagree, ~differ.any(), ~(a | b).any())
        m.d.comb += [
            differ.eq(a ^ b),
            disagree.eq(a_negative ^ self.b.negative),
            b_larger.eq(below[-1]),
            least.eq(Mux(b_larger, a, b)),
            self.out.magnitude.eq(Mux(self.is_g, Mux(disagree, distance, total), least)),
            self.out.negative.eq(
                Mux(self.is_g, Mux(b_larger, self.b.negative, a_negative), disagree)
            ),
            self.is_zero.eq(Mux(self.is_g, g_is_zero, ~a.any() | ~b.any())),
            self.conflict.eq(Mux(disagree, least, 0)),
        ]
        return m


def lane(
    m: Module, name: str, a: Any, b: Any, *, is_g: Any, partial_sum: Any = 0, grow: bool = False
) -> Lane:
    """Add a lane to the module `m`. Lanes with the same operands share their arithmetic."""
    m.submodules[name] = new = Lane(len(a.as_value()), grow=grow)
    m.d.comb += [new.a.eq(a), new.b.eq(b), new.is_g.eq(is_g), new.partial_sum.eq(partial_sum)]
    return new
