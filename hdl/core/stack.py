"""The stack of the steps on the path, and the test that backtracking makes at each of them."""

from amaranth import Module, Mux
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden.tables import Tables
from ..primitives import less, ram
from . import formats
from .moves import moves_of


class Stack(wiring.Component):
    """Stores each step that the search tries, and tells at which step backtracking ends.

    A branch is *open* if it has not been tried, and its metric reaches the threshold. A step's
    *detour* is the highest threshold at which a branch further back is open.

    Ports:
        code: the number of the frame's code.
        branch, looking: the step ahead, and whether the search tries it on this clock.
        depth: the place at which that step is stored.
        metric, detour: the path metric and the detour before the step.
        ahead: the path metric after the step's first node.
        other: the highest threshold at which the rejected branch of that node is open.
        below: the place to read.
        behind: the entry that was read.
        threshold: the search's threshold.
        resumes: the search goes forward again from `behind`.
        lowers: it does so with a lower threshold, as no open branch lies here or further back.
        second: the step's first node then takes its second branch.
        split: the offset of the step's last trailing bit with an open branch, or 0.

    Latency: 1 clock from `below` to the outputs.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves = moves_of(tables)
        metric, threshold = formats.path_metric_shape(tables), formats.threshold_shape(tables)
        self._entry = data.StructLayout(
            {
                "metric": metric,
                "detour": threshold,
                # The highest thresholds at which the untried branches of the step are open.
                "untried": threshold,
                "trailing_untried": data.ArrayLayout(threshold, moves.trailing_bits),
                moves.stack_flag: 1,  # `is_second` with trailing bits, and otherwise `has_data`
            }
        )
        super().__init__(
            {
                "code": In(tables.code_bits),
                "branch": In(moves.branch),
                "looking": In(1),
                "depth": In(moves.depth_shape),
                "below": In(moves.depth_shape),
                "metric": In(metric),
                "ahead": In(metric),
                "detour": In(threshold),
                "other": In(threshold),
                "threshold": In(threshold),
                "behind": Out(self._entry),
                "resumes": Out(1),
                "lowers": Out(1),
                "second": Out(1),
                "split": Out(moves.offset_bits),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, moves, branch, behind = self._tables, self._moves, self.branch, self.behind
        no_branch = formats.lowest_threshold(tables)
        push, pop = ram(m, "visits", self._entry, moves.stack_depth)
        is_first_open = ~less(behind.untried, self.threshold)
        m.d.comb += [
            push.addr.eq(self.depth),
            push.en.eq(self.looking),
            push.data.metric.eq(self.metric),
            push.data.detour.eq(self.detour),
            push.data.untried.eq(Mux(branch.is_second, no_branch, self.other)),
            push.data[moves.stack_flag].eq(branch[moves.stack_flag]),
            pop.addr.eq(self.below),
            behind.eq(pop.data),
            self.second.eq(is_first_open),
        ]
        is_any_open = is_first_open
        for i in range(moves.trailing_bits):
            other_metric = self.ahead + branch.trailing_other_metrics[i]
            untried = formats.in_deltas(tables, self.code, other_metric)
            m.d.comb += push.data.trailing_untried[i].eq(
                Mux(branch.trailing[i], untried, no_branch)
            )
            is_trailing_open = ~less(behind.trailing_untried[i], self.threshold)
            with m.If(is_trailing_open):  # the first node then keeps the branch that it had
                m.d.comb += [self.split.eq(i + 1), self.second.eq(behind.is_second)]
            is_any_open |= is_trailing_open
        is_dead_end = less(behind.detour, self.threshold)
        m.d.comb += self.resumes.eq(is_any_open | is_dead_end)
        m.d.comb += self.lowers.eq(is_dead_end & ~is_any_open)
        return m
