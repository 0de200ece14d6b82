"""The data bits that follow a node in its block, decided in the same clock."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK, BLOCK_LEVEL
from . import layouts
from .codes import code_bits, per_code
from .lane import lane
from .layouts import RIDERS, choose, less, register


class Riders(wiring.Component):
    """Gives the carrier bits of the executing stride, and a clock later the riders' gains.

    The bits are `v_if[late]`, where `late` is the one that is decided last.

    A block is two pairs of bits. `pair` has the LLRs for the head's pair. If that is the first, the
    bits of the second can only be riders. They then agree with the signs of two g operations, so
    their decisions need no magnitude.

    `earned` is the sum of the riders' biases. `gains` are as in a `branch`, and as low as can be
    where there is no rider.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design, bits = design, design.llr_bits
        earned = range(len(RIDERS) * layouts.most_bias(design) + 1)
        super().__init__(
            {
                "code": In(code_bits(design)),
                "executing": In(layouts.step(design)),
                "second": In(1),
                "llrs": In(layouts.llrs(bits, BLOCK)),
                "u": In(BLOCK),
                "pair": In(layouts.llrs(bits + 1, 2)),
                "pair_is_zero": In(2),
                "late": Out(1),
                "v_if": Out(data.ArrayLayout(BLOCK, 2)),
                "gains": Out(data.ArrayLayout(layouts.gain(design), len(RIDERS))),
                "earned": Out(earned),
            }
        )

    def _tap(self, delay: int) -> Any:
        return per_code(self._design, self.code, lambda each: each.code.taps >> delay & 1)

    def _u(self, v: list[Any], offset: int) -> Value:
        """The convolution's output at `offset`, after the carrier bits `v`."""
        added = (bit & self._tap(offset - i) for i, bit in enumerate(v[: offset + 1]))
        return reduce(xor, added, self.u[offset])

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        step, (a, b) = self.executing, self.pair
        offset = step.index[:BLOCK_LEVEL]
        in_second, rides = offset[1], Cat(0, step.riders)
        u_first, u_other = (
            Mux(in_second, self.u[2], self.u[0]),
            Mux(in_second, self.u[3], self.u[1]),
        )

        # The head's pair: f decides its first bit, and g the other.
        other = self.late
        first = Signal()
        against = (a.negative ^ b.negative ^ u_first) & ~self.pair_is_zero.any()
        m.d.comb += first.eq(step.has_data & ~offset[0] & (against ^ self.second))
        g = lane(m, "other", a, b, is_g=1, partial_sum=u_first ^ first, grow=True)
        against = (g.out.negative ^ u_other ^ first & self._tap(1)) & ~g.is_zero
        is_free = Mux(offset[0], step.has_data, Mux(in_second, rides[3], rides[1]))
        m.d.comb += other.eq(is_free & (against ^ self.second & offset[0]))

        (v0, later0), (v1, later1) = (self._second_pair(m, first, guess, rides) for guess in (0, 1))
        for guess, v in enumerate((v0, v1)):
            m.d.comb += self.v_if[guess].eq(
                Mux(in_second, Cat(0, 0, first, guess), Cat(first, guess, v))
            )

        margin = register(len(g.out.magnitude))
        was_in_second = register(1)
        later = register(data.ArrayLayout(len(a.magnitude), 2))
        m.d.sync += [margin.eq(g.out.magnitude), was_in_second.eq(in_second)]
        m.d.sync += later.eq(choose(other, later0, later1))
        least = Mux(less(*later), later[0], later[1])
        self._gains(m, [margin, least, Mux(was_in_second, margin, later[0] + later[1])])
        return m

    def _gains(self, m: Module, margins: list[Value]) -> None:
        """A rider's other branch is reached through it, so it counts for no more than that."""
        step, before = self.executing, Const(0)
        rode = register(len(RIDERS))
        m.d.sync += rode.eq(step.riders)
        for i, (margin, gain) in enumerate(zip(margins, self.gains, strict=True)):
            after = Signal(self.earned.shape(), name=f"earned_by{i}", reset_less=True)
            m.d.sync += after.eq(
                sum(Mux(step.riders[j], step.rider_bias[j], 0) for j in range(i + 1))
            )
            counts_for = Mux(less(after - before, margin), after - margin, before)
            m.d.comb += gain.eq(Mux(rode[i], counts_for, -(1 << len(gain) - 1)))
            before = after
        m.d.comb += self.earned.eq(before)

    def _second_pair(
        self, m: Module, first: Value, guess: int, rides: Value
    ) -> tuple[Value, Value]:
        """Its two carrier bits, and the magnitudes of its two LLRs."""
        v = [first, Const(guess, 1)]
        sums = self._u(v, 0) ^ self._u(v, 1), self._u(v, 1)
        a, b = (
            lane(
                m,
                f"if{guess}_{j}",
                self.llrs[j],
                self.llrs[j + 2],
                is_g=1,
                partial_sum=sums[j],
                grow=True,
            )
            for j in range(2)
        )
        differ = a.out.negative ^ b.out.negative
        v.append(rides[2] & (differ ^ self._u(v, 2)) & ~a.is_zero & ~b.is_zero)
        negative = Mux(b.is_zero, a.out.negative ^ self._u(v, 2), b.out.negative)
        v.append(rides[3] & (negative ^ self._u(v, 3)) & ~(a.is_zero & b.is_zero))
        return Cat(v[2:]), Cat(a.out.magnitude, b.out.magnitude)
