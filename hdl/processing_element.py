"""The processing element, which computes one f or g."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .llrs import llr_layout
from .primitives import wire


def _carries(m: Module, name: str, generate: Value, propagate: Value) -> Value:
    """Return the carry into each bit, and out of the last bit, as plain gates.

    At these widths, getting into and out of a carry chain takes longer than the logic itself.
    """
    width = len(generate)
    reach = 1
    while reach < width:  # a parallel prefix: each round doubles the bits that a carry has crossed
        generate = wire(m, f"{name}_from_{reach}_bits", generate)
        generate |= propagate & generate.shift_left(reach)[:width]
        propagate &= propagate.shift_left(reach)[:width]
        reach *= 2
    return wire(m, name, Cat(Const(0, 1), generate))


class ProcessingElement(wiring.Component):
    """Computes f(a, b) or g(a, b, partial_sum) on LLRs in sign and magnitude.

    The result of g saturates, unless the element is built to grow it by one bit.

    Ports:
        a, b: the operands.
        is_g: selects g in place of f.
        partial_sum: with g, selects b - a in place of b + a.
        out: the result.
        is_zero: whether `out` is zero. It settles sooner than the bits of `out`.
        conflict: the penalty that the two terms of g cost however its bit is decided: the smaller
            magnitude if their signs disagree, and otherwise 0.

    Latency: none.
    """

    def __init__(self, bits: int, *, grow: bool = False) -> None:
        self._grow = grow
        self.module_name = f"element_{bits}_bits_growing" if grow else f"element_{bits}_bits"
        super().__init__(
            {
                "a": In(llr_layout(bits)),
                "b": In(llr_layout(bits)),
                "is_g": In(1),
                "partial_sum": In(1),
                "out": Out(llr_layout(bits + 1 if grow else bits)),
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
        below = _carries(m, "below", ~a & b, ~differ)  # the borrows of a - b
        above = _carries(m, "above", a & ~b, ~differ)  # the borrows of b - a
        carry = _carries(m, "carry", a & b, differ)  # the carries of a + b
        distance = wire(m, "distance", differ ^ Mux(b_larger, above[:-1], below[:-1]))
        low_sum, overflow = differ ^ carry[:-1], carry[-1]
        if self._grow:
            total = wire(m, "total", Cat(low_sum, overflow))
        else:
            total = wire(m, "total", low_sum | overflow.replicate(len(a)))

        g_magnitude = Mux(disagree, distance, total)
        g_negative = Mux(b_larger, self.b.negative, a_negative)
        g_is_zero = Mux(disagree, ~differ.any(), ~(a | b).any())
        m.d.comb += [
            differ.eq(a ^ b),
            disagree.eq(a_negative ^ self.b.negative),
            b_larger.eq(below[-1]),
            least.eq(Mux(b_larger, a, b)),
            self.out.magnitude.eq(Mux(self.is_g, g_magnitude, least)),
            self.out.negative.eq(Mux(self.is_g, g_negative, disagree)),
            self.is_zero.eq(Mux(self.is_g, g_is_zero, ~a.any() | ~b.any())),
            self.conflict.eq(Mux(disagree, least, 0)),
        ]
        return m


def add_element(
    m: Module, name: str, a: Any, b: Any, *, is_g: Any, partial_sum: Any = 0, grow: bool = False
) -> ProcessingElement:
    """Add a processing element to the module `m`, and connect its inputs.

    Synthesis lets elements with the same operands share their arithmetic.
    """
    m.submodules[name] = element = ProcessingElement(len(a.as_value()), grow=grow)
    m.d.comb += [
        element.a.eq(a),
        element.b.eq(b),
        element.is_g.eq(is_g),
        element.partial_sum.eq(partial_sum),
    ]
    return element


def add_f(m: Module, name: str, a: Any, b: Any) -> Value:
    """Return f(a, b) from logic that suits a chain of f operations.

    Each bit of the smaller magnitude depends only on the bits above it. So the next f can start on
    the high bits before the low ones have settled.
    """
    only_a = wire(m, f"{name}_only_a", a.magnitude & ~b.magnitude)
    only_b = wire(m, f"{name}_only_b", b.magnitude & ~a.magnitude)
    a_is_smaller: Value = Const(0)
    b_is_smaller: Value = Const(0)
    least: list[Value] = []
    for bit in reversed(range(len(a.magnitude))):
        least.insert(0, (a.magnitude[bit] | b_is_smaller) & (b.magnitude[bit] | a_is_smaller))
        a_is_smaller, b_is_smaller = (
            wire(m, f"{name}_a_less_at{bit}", a_is_smaller | (~b_is_smaller & only_b[bit])),
            wire(m, f"{name}_b_less_at{bit}", b_is_smaller | (~a_is_smaller & only_a[bit])),
        )
    return Cat(*least, a.negative ^ b.negative)
