"""Tracks the detour: the highest threshold at which backtracking reaches another branch."""

from functools import partial

from amaranth import Module, Mux
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.tables import Tables
from ..primitives import is_negative, larger, less, register
from . import formats
from .moves import moves_of
from .moves.base import DetourUpdate


class Detour(wiring.Component):
    """Keeps the detour of the current path. Each step makes it min(metric, max(detour, other)).

    Ports:
        code: the number of the frame's code.
        branch, looking: the step ahead, and whether the search tries it on this clock.
        metric: the path metric before the step.
        ahead: the path metric after the step's first node.
        restoring, restored: load the detour from `restored`, after backtracking.
        value: the detour, in deltas.
        other: the highest threshold at which the search could take the first node's other branch.

    Latency: 1 clock from `looking` to `value`, and none to `other`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves_of(tables)
        metric, threshold = formats.path_metric_shape(tables), formats.threshold_shape(tables)
        super().__init__(
            {
                "code": In(tables.code_bits),
                "branch": In(self._moves.branch),
                "looking": In(1),
                "metric": In(metric),
                "ahead": In(metric),
                "restoring": In(1),
                "restored": In(threshold),
                "value": Out(threshold),
                "other": Out(threshold),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        branch = self.branch
        in_deltas = partial(formats.in_deltas, self._tables, self.code)
        of_first_nodes = register(self.value.shape())
        update = DetourUpdate(
            self.code, branch, self.looking, self.restoring, self.metric, self.ahead, of_first_nodes
        )
        terms = self._moves.detour_terms(m, update)
        m.d.comb += self.value.eq(terms.detour)

        # To take the other branch, the threshold must admit both that branch and the node itself.
        loss = Mux(is_negative(branch.other_metric), branch.other_metric, 0)
        no_branch = formats.lowest_threshold(self._tables)
        m.d.comb += self.other.eq(Mux(branch.has_data, in_deltas(self.metric + loss), no_branch))

        dip = in_deltas(terms.dip)
        is_capped = less(dip, self.value) | terms.is_dip_binding
        with m.If(self.restoring):
            m.d.sync += of_first_nodes.eq(self.restored)
        with m.Elif(self.looking):
            m.d.sync += of_first_nodes.eq(Mux(is_capped, dip, larger(self.other, self.value)))
        return m
