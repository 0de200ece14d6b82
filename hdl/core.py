"""One decoder: the components, joined."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK_LEVEL
from . import layouts
from .branch_metric import BranchMetric
from .codes import code_bits
from .layouts import Kind, register
from .llr_tree import LlrTree
from .loader import FrameLoader
from .partial_sums import PartialSums
from .search import Search
from .sequencer import Sequencer


class Core(wiring.Component):
    """Decodes frames in order, each in its search cycles and two clocks more."""

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        super().__init__(layouts.inner_ports(design, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design = self._design
        m.submodules.loader = loader = FrameLoader(design)
        m.submodules.sequencer = sequencer = Sequencer(design)
        m.submodules.tree = tree = LlrTree(design)
        m.submodules.sums = sums = PartialSums(design)
        m.submodules.metric = metric = BranchMetric(design)
        m.submodules.search = search = Search(design)

        for unit in tree, sums:
            m.d.comb += unit.addressing.eq(sequencer.addressing)
            m.d.comb += unit.executing.eq(sequencer.executing)
        m.d.comb += [
            sequencer.running.eq(search.running),
            loader.index.eq(tree.channel_index),
            tree.channel_a.eq(loader.a),
            tree.channel_b.eq(loader.b),
            tree.partial_sums.eq(sums.out),
            sums.block_word.eq(metric.block_word),
            sums.word_before.eq(metric.word_before),
            metric.a.eq(tree.a),
            metric.b.eq(tree.b),
            sequencer.split.eq(search.split),
            metric.executing.eq(sequencer.executing),
            metric.lanes.eq(tree.out),
            metric.running.eq(search.running),
            metric.take_second.eq(search.take_second),
            search.branch.eq(metric.branch),
        ]
        self._checkpoints(m, sequencer, metric, search, loader.frame.payload.code)

        wiring.connect(m, wiring.flipped(self.beats), loader.beats)
        tag = register(layouts.TAG_BITS)
        code = register(code_bits(design))
        m.d.comb += [unit.code.eq(code) for unit in (tree, metric, search)]
        with m.If(search.idle):
            m.d.sync += [tag.eq(loader.frame.payload.tag), code.eq(loader.frame.payload.code)]
        if design.buffer:
            loaded = register(len(self.number))
            searched = register(len(self.number))
            with m.If(self.beats.valid & self.beats.ready):
                m.d.sync += loaded.eq(self.number)
            with m.If(search.idle):
                m.d.sync += searched.eq(loaded)
            age = (self.arrived - searched)[: len(searched)]
            m.d.comb += search.overdue.eq(layouts.less(Const(design.buffer), age))
        m.d.comb += [
            search.start.valid.eq(loader.frame.valid),
            search.start.payload.eq(loader.frame.payload.malformed),
            loader.frame.ready.eq(search.start.ready),
            self.results.valid.eq(search.outcome.valid),
            self.results.payload.eq(search.outcome.payload),
            self.results.payload.tag.eq(tag),
            self.results.payload.code.eq(code),
            search.outcome.ready.eq(self.results.ready),
        ]
        return m

    def _checkpoints(
        self,
        m: Module,
        sequencer: Sequencer,
        metric: BranchMetric,
        search: Search,
        next_code: Value,
    ) -> None:
        """Save the datapath's registers at each stride, and restore them on the way back."""
        design, step = self._design, sequencer.executing
        has_riders = layouts.has_riders(design)
        place = {"address": sequencer.address_shape, "first": BLOCK_LEVEL * has_riders}
        layout = data.StructLayout(place | {"state": metric.state_layout})
        save, load = layouts.ram(m, "checkpoints", layout, layouts.stack_depth(design))
        node = Signal.like(search.depth, reset_less=True)  # runs ahead of the search's depth
        m.d.comb += [
            save.addr.eq(node),
            save.data.address.eq(sequencer.address),
            save.data.first.eq(step.index),
            save.data.state.eq(metric.state),
            save.en.eq(search.running & (step.kind == Kind.NODE)),
            load.addr.eq(search.below),
            sequencer.restart.eq(Mux(search.idle, sequencer.entry(next_code), load.data.address)),
            sequencer.first.eq(Mux(search.idle, 0, load.data.first)),
            metric.restored.llrs.eq(load.data.state.llrs),
            metric.restored.u.eq(Mux(search.idle, 0, load.data.state.u)),
            metric.restored.word.eq(Mux(search.idle, 0, load.data.state.word)),
        ]
        is_stacked = save.en & (step.has_data | step.riders.any() if has_riders else 1)
        m.d.sync += node.eq(Mux(search.running, node + is_stacked, search.depth))
