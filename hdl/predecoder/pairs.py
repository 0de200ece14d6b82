"""The pre-decoder's f and g, which share one comparison of their operands.

A core's processing element does either f or g. Here every pair of LLRs gets both, f first. So the
pair is sorted by magnitude once, which gives f, and waits for its g in that form. That g is then a
single addition or subtraction.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..llrs import llr_array, llr_layout
from ..primitives import wire
from .pipeline import Pipeline


def _pair_layout(bits: int) -> data.StructLayout:
    """Return the layout of two sorted LLRs a and b, of `bits` bits each."""
    return data.StructLayout(
        {"f": llr_layout(bits), "differ": bits - 1, "b_negative": 1, "b_larger": 1}
    )


class PairSorter(wiring.Component):
    """Compares the magnitudes of two LLRs.

    Ports:
        a, b: the LLRs.
        pair: f(a, b), the bits in which the magnitudes differ, the sign of b, and whether b has
            the larger magnitude.

    Latency: none.
    """

    def __init__(self, bits: int) -> None:
        self.module_name = f"pair_sorter_{bits}_bits"
        llr = llr_layout(bits)
        super().__init__({"a": In(llr), "b": In(llr), "pair": Out(_pair_layout(bits))})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        a, b, pair = self.a.magnitude, self.b.magnitude, self.pair
        differ = wire(m, "differ", a ^ b)
        b_larger: Value = Const(0)
        for place in range(len(a)):  # the highest bit that differs has the last word
            b_larger = Mux(differ[place], b[place], b_larger)
        b_larger = wire(m, "b_larger", b_larger)
        m.d.comb += [
            pair.f.magnitude.eq(Mux(b_larger, a, b)),
            pair.f.negative.eq(self.a.negative ^ self.b.negative),
            pair.differ.eq(differ),
            pair.b_negative.eq(self.b.negative),
            pair.b_larger.eq(b_larger),
        ]
        return m


class PairAdder(wiring.Component):
    """Computes g of a sorted pair. The result saturates, unless it is to `grow` by one bit.

    Ports:
        pair: the operands a and b.
        partial_sum: selects b - a in place of b + a.
        out: the result.
        conflict: the smaller magnitude if the signs of the two terms disagree, and otherwise 0.

    Latency: none.
    """

    def __init__(self, bits: int, grow: bool) -> None:
        self._grow = grow
        self.module_name = f"pair_adder_{bits}_bits" + ("_growing" if grow else "")
        super().__init__(
            {
                "pair": In(_pair_layout(bits)),
                "partial_sum": In(1),
                "out": Out(llr_layout(bits + 1 if grow else bits)),
                "conflict": Out(bits - 1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        pair, least = self.pair, self.pair.f.magnitude
        subtracts = wire(m, "subtracts", pair.f.negative ^ self.partial_sum)
        # A carry passes the places where the bits differ, and a borrow those where they agree.
        # At any other place, the smaller magnitude's bit is the new carry or borrow.
        carries: list[Value] = [Const(0, 1)]
        for place, differs in enumerate(pair.differ):
            carry = Mux(differs ^ subtracts, carries[-1], least[place])
            carries.append(wire(m, f"carry{place + 1}", carry))
        low_sum, overflow = pair.differ ^ Cat(carries[:-1]), carries[-1] & ~subtracts
        if self._grow:
            m.d.comb += self.out.magnitude.eq(Cat(low_sum, overflow))
        else:
            m.d.comb += self.out.magnitude.eq(low_sum | overflow.replicate(len(least)))
        m.d.comb += [
            self.out.negative.eq(pair.b_negative ^ (subtracts & ~pair.b_larger)),
            self.conflict.eq(Mux(subtracts, least, 0)),
        ]
        return m


def as_llrs(word: Value, count: int) -> data.View:
    """Return `word` as an array of `count` LLRs."""
    return data.View(llr_array(len(word) // count, count), word)


def signs_and_zeros(word: Value, count: int) -> Value:
    """Return the `count` LLRs of `word`, saturated to -1, 0 and 1."""
    return Cat(Cat(llr.magnitude.any(), llr.negative) for llr in as_llrs(word, count))


def sort_halves(pipeline: Pipeline, word: Value, count: int) -> Value:
    """Return the `count` sorted pairs that the two halves of `word` make."""
    m, llrs = pipeline.m, as_llrs(word, 2 * count)
    pairs = []
    for j in range(count):
        m.submodules[pipeline.name("sorter")] = sorter = PairSorter(len(word) // (2 * count))
        m.d.comb += [sorter.a.eq(llrs[j]), sorter.b.eq(llrs[j + count])]
        pairs.append(sorter.pair)
    return Cat(pairs)


def llr_bits_of(pairs: Value, count: int) -> int:
    """Return the width of the LLRs in `count` sorted `pairs`. A pair has one bit more than both."""
    return len(pairs) // count // 2


def f_of_pairs(pairs: Value, count: int) -> Value:
    """Return f of `count` sorted `pairs`, which takes no logic."""
    layout = data.ArrayLayout(_pair_layout(llr_bits_of(pairs, count)), count)
    return Cat(pair.f for pair in data.View(layout, pairs))


class Sums(NamedTuple):
    """The outputs of several instances of `PairAdder`."""

    llrs: Value
    conflicts: list[Signal]


def g_of_pairs(pipeline: Pipeline, pairs: Value, partial_sums: Value, grow: bool) -> Sums:
    """Return g of the sorted `pairs`. The results saturate, unless they `grow` by a bit."""
    m, count = pipeline.m, len(partial_sums)
    adders = []
    for j in range(count):
        m.submodules[pipeline.name("adder")] = adder = PairAdder(llr_bits_of(pairs, count), grow)
        m.d.comb += [
            adder.pair.eq(pairs.word_select(j, len(pairs) // count)),
            adder.partial_sum.eq(partial_sums[j]),
        ]
        adders.append(adder)
    return Sums(Cat(adder.out for adder in adders), [adder.conflict for adder in adders])
