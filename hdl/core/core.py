"""Joins the components of one decoder core."""

from amaranth import Const, Module, Mux, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring

from ...golden.tables import Tables
from .. import layouts
from ..primitives import less, ram, register, transfers
from .branch_metric import BranchMetric
from .dropped_frames import DroppedFrames
from .llr_tree import LlrTree
from .loader import FrameLoader
from .moves import moves_of
from .moves.base import Kind
from .partial_sums import PartialSums
from .search import Search
from .sequencer import Sequencer


class Core(wiring.Component):
    """Decodes one frame at a time, and loads the next frame meanwhile.

    Ports:
        beats: the frames. A beat is taken on every clock unless a whole frame is waiting.
        results: the results in the order of their frames, with their CRCs unchecked.
        number, arrived: the numbers of the frame at `beats` and of the next frame to arrive at the
            queue. A search is overdue once more than `buffer` frames lie between them.
        aborted: high for one clock after an overdue search was aborted, if frames are dropped.

    Latency: the cycles of the search and 2 clocks more, from a frame's last beat to its result.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(layouts.numbered_ports(tables, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        m.submodules.loader = loader = FrameLoader(tables)
        m.submodules.sequencer = sequencer = Sequencer(tables)
        m.submodules.tree = tree = LlrTree(tables)
        m.submodules.sums = sums = PartialSums(tables)
        m.submodules.metric = metric = BranchMetric(tables)
        m.submodules.search = search = Search(tables)

        for unit in tree, sums:
            m.d.comb += unit.addressing.eq(sequencer.addressing)
            m.d.comb += unit.executing.eq(sequencer.executing)
        m.d.comb += [
            sequencer.running.eq(search.running),
            sequencer.split.eq(search.split),
            loader.index.eq(tree.channel_index),
            tree.channel_a.eq(loader.a),
            tree.channel_b.eq(loader.b),
            tree.partial_sums.eq(sums.out),
            sums.block_word.eq(metric.block_word),
            sums.word_before.eq(metric.word_before),
            metric.executing.eq(sequencer.executing),
            metric.a.eq(tree.a),
            metric.b.eq(tree.b),
            metric.results.eq(tree.out),
            metric.running.eq(search.running),
            metric.take_second.eq(search.take_second),
            search.branch.eq(metric.branch),
        ]
        if tables.unrolled:
            m.d.comb += metric.addressing.eq(sequencer.addressing)
            m.d.comb += sums.subtree_word.eq(metric.subtree_word)
        frames = loader.frame
        if tables.drops_frames and tables.cores == 1:
            m.submodules.dropped = dropped = DroppedFrames(tables)
            wiring.connect(m, loader.frame, dropped.loaded)
            frames = dropped.frame
        wiring.connect(m, frames, search.start)
        header = frames.payload
        self._checkpoints(m, sequencer, metric, search, header.code)
        if tables.buffer:
            m.d.comb += search.overdue.eq(self._is_overdue(m, search.idle))

        tag = register(layouts.tag_bits(tables))
        code = register(tables.code_bits)
        mask = register(tables.mask_bits)
        with m.If(search.idle):
            m.d.sync += [tag.eq(header.tag), code.eq(header.code), mask.eq(header.mask)]
        m.d.comb += search.mask.eq(mask)
        for unit in tree, metric, search:
            m.d.comb += unit.code.eq(code)

        wiring.connect(m, wiring.flipped(self.beats), loader.beats)
        m.d.comb += [
            self.aborted.eq(search.aborted),
            self.results.valid.eq(search.outcome.valid),
            self.results.payload.eq(search.outcome.payload),
            self.results.payload.tag.eq(tag),
            self.results.payload.code.eq(code),
            self.results.payload.mask.eq(mask),
            search.outcome.ready.eq(self.results.ready),
        ]
        return m

    def _is_overdue(self, m: Module, is_idle: Value) -> Value:
        """Return whether `buffer` frames have arrived after the frame that is being searched."""
        loaded = register(len(self.number))  # the number of the frame in the loader
        searched = register(len(self.number))
        with m.If(transfers(self.beats)):
            m.d.sync += loaded.eq(self.number)
        with m.If(is_idle):
            m.d.sync += searched.eq(loaded)
        age = (self.arrived - searched)[: len(searched)]
        return less(Const(self._tables.buffer), age)

    def _checkpoints(
        self,
        m: Module,
        sequencer: Sequencer,
        metric: BranchMetric,
        search: Search,
        next_code: Value,
    ) -> None:
        """Save the datapath's registers before each step, and restore them on the way back.

        While the search is idle, the datapath is set to the start of a frame of `next_code`.
        """
        moves, instruction = moves_of(self._tables), sequencer.executing
        checkpoint = data.StructLayout(
            {
                "address": sequencer.address_shape,
                "first": moves.offset_bits,  # the offset at which this part of a step begins
                "state": metric.state_layout,
            }
        )
        save, load = ram(m, "checkpoints", checkpoint, moves.stack_depth)
        save_depth = register(moves.depth_shape)  # runs ahead of the search's depth
        m.d.comb += [
            save.addr.eq(save_depth),
            save.data.address.eq(sequencer.address),
            save.data.first.eq(instruction.index),
            save.data.state.eq(metric.state),
            save.en.eq(search.running & (instruction.kind == Kind.NODE)),
            load.addr.eq(search.below),
            sequencer.restart.eq(Mux(search.idle, sequencer.entry(next_code), load.data.address)),
            sequencer.first.eq(Mux(search.idle, 0, load.data.first)),
            metric.restored.llrs.eq(load.data.state.llrs),
            metric.restored.u.eq(Mux(search.idle, 0, load.data.state.u)),
            metric.restored.word.eq(Mux(search.idle, 0, load.data.state.word)),
            metric.restored.parity.eq(Mux(search.idle, 0, load.data.state.parity)),
        ]
        if self._tables.unrolled:
            saved, restored = load.data.state.subtree, metric.restored.subtree
            m.d.comb += restored.eq(saved)
            m.d.comb += restored.words.eq(Mux(search.idle, 0, saved.words))
        is_kept = save.en & moves.is_stacked(instruction)
        m.d.sync += save_depth.eq(Mux(search.running, save_depth + is_kept, search.depth))
