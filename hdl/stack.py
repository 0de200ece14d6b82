"""The strides of the path, and what moving back finds at each."""

from amaranth import Module, Mux
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK_LEVEL
from . import layouts
from .codes import code_bits
from .layouts import less


class Stack(wiring.Component):
    """Writes each look at `depth`, and shows as `behind` what was at `below` on the clock before.

    The search `turns` there if a branch is open at the `threshold`, or else `lowers` that if the
    way further back is barred. `split` is the offset of the last open rider, or 0. `second` says
    that the head takes its second branch after the turn.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        metric, steps = layouts.metric(design), layouts.steps(design)
        depth = range(max(layouts.stack_depth(design), 2))
        riders = len(layouts.RIDERS) * layouts.has_riders(design)
        self._visit = data.StructLayout(
            {
                "metric": metric,
                "detour": steps,
                "open_head": steps,
                "open_riders": data.ArrayLayout(steps, riders),
                "is_second" if riders else "has_data": 1,
            }
        )
        super().__init__(
            {
                "code": In(code_bits(design)),
                "branch": In(layouts.branch(design)),
                "looking": In(1),
                "depth": In(depth),
                "below": In(depth),
                **dict.fromkeys(("metric", "ahead"), In(metric)),
                **dict.fromkeys(("detour", "other", "threshold"), In(steps)),
                "behind": Out(self._visit),
                "turns": Out(1),
                "lowers": Out(1),
                "second": Out(1),
                "split": Out(BLOCK_LEVEL),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, branch, behind = self._design, self.branch, self.behind
        never, flag = layouts.never(design), list(self._visit.members)[-1]
        push, pop = layouts.ram(m, "visits", self._visit, layouts.stack_depth(design))
        is_open = ~less(behind.open_head, self.threshold)
        m.d.comb += [
            push.addr.eq(self.depth),
            push.en.eq(self.looking),
            push.data.metric.eq(self.metric),
            push.data.detour.eq(self.detour),
            push.data.open_head.eq(Mux(branch.is_second, never, self.other)),
            push.data[flag].eq(branch[flag]),
            pop.addr.eq(self.below),
            behind.eq(pop.data),
            self.second.eq(is_open),
        ]
        for i, opening in enumerate(behind.open_riders):
            counts_for = layouts.in_steps(design, self.code, self.ahead + branch.rider_gains[i])
            m.d.comb += push.data.open_riders[i].eq(Mux(branch.riders[i], counts_for, never))
            with m.If(rider_is_open := ~less(opening, self.threshold)):
                m.d.comb += [self.split.eq(i + 1), self.second.eq(behind.is_second)]
            is_open |= rider_is_open
        is_barred = less(behind.detour, self.threshold)
        m.d.comb += [self.turns.eq(is_open | is_barred), self.lowers.eq(is_barred & ~is_open)]
        return m
