"""The highest threshold at which moving back reaches another branch."""

from functools import partial, reduce

from amaranth import Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from . import layouts
from .codes import code_bits
from .layouts import less, register


def _most(a: Value, b: Value) -> Value:
    return Mux(less(a, b), b, a)


class Detour(wiring.Component):
    """Keeps `value` for the path at `metric`: it follows each look, or is set to `restored`.

    `ahead` is the metric after the branch's head. `other` is what its other branch counts for.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        metric, steps = layouts.metric(design), layouts.steps(design)
        super().__init__(
            {
                "code": In(code_bits(design)),
                "branch": In(layouts.branch(design)),
                "looking": In(1),
                "metric": In(metric),
                "ahead": In(metric),
                "restoring": In(1),
                "restored": In(steps),
                "value": Out(steps),
                "other": Out(steps),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, branch, detour = self._design, self.branch, self.value
        in_steps, never = partial(layouts.in_steps, design, self.code), layouts.never(design)
        has_riders = layouts.has_riders(design)
        # The riders' share comes too late to be merged with the head's in the same clock.
        of_head = register(detour.shape())
        of_riders = register(detour.shape())
        m.d.comb += detour.eq(_most(of_head, of_riders) if has_riders else of_head)

        # The other branch is reached through this node, so it counts for no more than that.
        loss = Mux(branch.other_gain[-1], branch.other_gain, 0)
        m.d.comb += self.other.eq(Mux(branch.has_data, in_steps(self.metric + loss), never))
        # The way back from a rider leads through the metric after the head as well.
        falls = branch.riders.any() & branch.gain[-1] if has_riders else 0
        through = in_steps(Mux(falls, self.ahead, self.metric))
        is_capped = less(through, detour) | falls & branch.is_second

        with m.If(self.restoring):
            m.d.sync += [of_head.eq(self.restored), of_riders.eq(never)]
        with m.Elif(self.looking):
            m.d.sync += of_head.eq(Mux(is_capped, through, _most(self.other, detour)))
            if has_riders:
                best = in_steps(self.ahead + reduce(_most, branch.rider_gains))
                m.d.sync += of_riders.eq(Mux(branch.riders.any(), best, never))
        return m
