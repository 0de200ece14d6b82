"""The control of the Fano search: the threshold, the path metric, and the moves."""

from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.tables import Tables
from .. import layouts
from ..codes import per_code
from ..primitives import less, register
from . import formats
from .crc_tries import CrcTries
from .detour import Detour
from .loader import header_layout
from .moves import moves_of
from .moves.base import Path
from .stack import Stack


class State(IntEnum):
    """The states of the search. Bit 0 is set in FORWARD alone, and so needs no decoding."""

    IDLE = 0
    FORWARD = 1
    BACK = 2
    DISCARD = 4  # clears the bits of a frame that has no answer
    DONE = 6


class _Signals(NamedTuple):
    """The signals that the state machine shares with the rest of the search."""

    state: Signal
    outcome: Any
    metric: Signal
    threshold: Signal
    looking: Signal
    """Whether a branch is judged on this clock."""
    ahead: Signal
    """The path metric after the first node of that branch."""
    passes: Signal
    """Whether that branch is taken."""


class Search(wiring.Component):
    """Runs Fano's search, one step forward or back in each clock, exactly as the model does.

    The textbook algorithm often backtracks in vain, lowers the threshold and returns. This search
    knows the *detour*, the highest threshold at which backtracking reaches another branch, and
    lowers a higher threshold on the spot.

    Ports:
        start: a stream of the frames' headers. A malformed or dropped frame is not searched.
        code: the number of the frame's code.
        outcome: a stream of the frames' bits, flags and cycle counts.
        branch: the step that the datapath has taken.
        overdue: the frame's deadline has passed, so the search has one more cycle.
        aborted: high for one clock after a search was aborted for that reason.
        idle: no frame is being searched. The datapath is to wait at the start of a frame.
        running: the search moves forward, and the datapath is to run ahead of it.
        depth: the number of steps on the stack, where the datapath waits unless it is running.
        below: the depth of the step whose saved registers the datapath needs on the next clock.
        take_second: the datapath is to resume with the other branch of that step's first node.
        split: the offset of the trailing bit at which it is to take the other branch instead, or 0.

    Attributes:
        mask: a port for the mask on the frame's CRC. Only a search that tries several paths needs
            it. Such a search takes 2 more clocks at the end of each path, for the CRC.

    Latency: 1 clock from `start` to `running`, and 1 from the last branch to `outcome`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._moves = moves = moves_of(tables)
        outcome = dict(layouts.result(tables, checked=False).members)
        del outcome["tag"], outcome["code"], outcome["mask"]
        super().__init__(
            {
                "code": In(tables.code_bits),
                "mask": In(tables.mask_bits),
                "start": In(stream.Signature(header_layout(tables))),
                "outcome": Out(stream.Signature(data.StructLayout(outcome))),
                "branch": In(moves.branch),
                "overdue": In(1),
                "aborted": Out(1 if tables.drops_frames else 0),
                "idle": Out(1),
                "running": Out(1),
                "take_second": Out(1),
                "split": Out(moves.offset_bits),
                "depth": Out(moves.depth_shape),
                "below": Out(moves.depth_shape),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        m.submodules.stack = stack = Stack(tables)
        m.submodules.detour = detour = Detour(tables)
        state = Signal(State)
        outcome = register(self.outcome.payload.shape())
        metric = register(formats.path_metric_shape(tables))
        threshold = register(formats.threshold_shape(tables))
        looking = Signal()
        ahead = Signal.like(metric)
        passes = Signal()
        signals = _Signals(state, outcome, metric, threshold, looking, ahead, passes)

        # A later assignment overrides an earlier one. So a timeout overrides a move, and reaching
        # the end of the path overrides a timeout.
        tries = self._add_crc_tries(m, outcome) if layouts.tries_paths(tables) else None
        finishes = self._move(m, signals, stack, detour.value, tries)
        self._begin_and_end(m, signals, finishes)
        self._keep_data_bits(m, signals, stack)
        self._connect(m, signals, stack, detour)
        return m

    def _move(
        self, m: Module, signals: _Signals, stack: Stack, detour: Value, tries: CrcTries | None
    ) -> Value:
        """Make the moves of Fano's algorithm. Return whether the path is the answer."""
        state, _, metric, threshold, looking, ahead, passes = signals
        branch, depth = self.branch, self.depth
        in_deltas = partial(formats.in_deltas, self._tables, self.code)
        step = self._moves.look(self.code, branch, depth, metric, ahead)
        # The threshold falls until there is a way forward or back, so to the detour at most. A step
        # that is retaken, up to the bit at which the search resumes, is on the path already.
        reaches_threshold = ~less(in_deltas(ahead), threshold)
        reaches_detour = ~less(in_deltas(ahead), detour)
        m.d.comb += [
            looking.eq(self.running & branch.valid),
            ahead.eq(metric + branch.metric),
            passes.eq(reaches_threshold | reaches_detour | step.is_retaken),
        ]
        # The stack's answer comes late, so it is acted on while the pipeline refills.
        resumed = register(1)
        lowered = register(1)
        m.d.sync += [resumed.eq(state == State.BACK), lowered.eq(stack.lowers)]

        def backtrack() -> None:
            m.d.sync += [depth.eq(self.below), state.eq(State.BACK)]
            with m.If(less(detour, threshold)):
                m.d.sync += threshold.eq(detour)

        # A first visit tightens the threshold. So does lowering it just far enough.
        is_first_visit = (in_deltas(metric) == threshold) | ~less(threshold, in_deltas(ahead))
        with m.If(self.running & resumed):
            delta = formats.delta_of(self._tables, self.code)  # 1, unless codes differ in delta
            m.d.sync += [depth.eq(depth + 1), threshold.eq(threshold - Mux(lowered, delta, 0))]
        with m.Elif(looking):
            m.d.sync += metric.eq(step.metric_after)  # if the look fails, backtracking restores it
            with m.If(passes):
                m.d.sync += depth.eq(Mux(self._moves.is_stacked(branch), depth + 1, depth))
                with m.If(is_first_visit & ~step.is_retaken):
                    m.d.sync += threshold.eq(in_deltas(step.metric_after))
            with m.Else():
                backtrack()
        with m.Elif(state == State.BACK):
            m.d.sync += [metric.eq(stack.behind.metric), depth.eq(self.below)]
            with m.If(stack.resumes):
                m.d.sync += state.eq(State.FORWARD)

        completes = looking & passes & step.is_last
        if tries is None:
            return completes
        # The program has no step after the last. With this gate, the proofs need not know that.
        m.d.comb += looking.eq(self.running & branch.valid & ~tries.checking)
        m.d.comb += [tries.completes.eq(completes), tries.is_first_visit.eq(is_first_visit)]
        with m.If(tries.rejects):  # a path that fails its CRC is blocked at its end
            backtrack()
        return tries.accepts

    def _add_crc_tries(self, m: Module, outcome: Any) -> CrcTries:
        """Add the unit that checks each complete path, and let it flag the `outcome`."""
        m.submodules.tries = tries = CrcTries(self._tables)
        m.d.comb += [
            tries.code.eq(self.code),
            tries.mask.eq(self.mask),
            tries.idle.eq(self.idle),
            tries.running.eq(self.running),
            tries.bits.eq(outcome.bits),
        ]
        with m.If(self.running):
            m.d.sync += outcome.crc_failed.eq(tries.failed)
        return tries

    def _begin_and_end(self, m: Module, signals: _Signals, finishes: Value) -> None:
        """Start each frame, count its cycles, and end it with an answer or with a flag."""
        state, outcome = signals.state, signals.outcome
        max_cycles = per_code(self._tables, self.code, lambda code: code.max_cycles)
        # `last_cycle` is a register, and the count is that of the cycles before the present one.
        two_before_limit = per_code(self._tables, self.code, lambda code: code.max_cycles - 2)
        last_cycle = register(1)
        m.d.sync += self.aborted.eq(0)
        m.d.sync += last_cycle.eq((outcome.cycles == two_before_limit) | self.overdue)

        with m.Switch(state):
            with m.Case(State.IDLE):
                header = self.start.payload
                m.d.sync += [
                    signals.metric.eq(0),
                    signals.threshold.eq(0),
                    last_cycle.eq(0),
                    outcome.cycles.eq(0),
                    outcome.gave_up.eq(0),
                    outcome.cut.eq(0),
                    outcome.crc_failed.eq(0),
                    outcome.malformed.eq(header.malformed),
                ]
                with m.If(self.start.valid):
                    is_skipped = header.malformed | header.dropped.any()  # may have no bits
                    m.d.sync += state.eq(Mux(is_skipped, State.DISCARD, State.FORWARD))

            with m.Case(State.FORWARD, State.BACK):
                m.d.sync += outcome.cycles.eq(outcome.cycles + 1)
                with m.If(finishes):
                    m.d.sync += state.eq(State.DONE)
                with m.Elif(last_cycle):
                    m.d.sync += state.eq(State.DISCARD)

            with m.Case(State.DISCARD):
                is_cut = ~outcome.malformed & (outcome.cycles != max_cycles)
                m.d.sync += [
                    state.eq(State.DONE),
                    outcome.gave_up.eq(~outcome.malformed),
                    # Zeros pass many a CRC. For a code without one, the CRC check ignores this.
                    outcome.crc_failed.eq(1),
                    outcome.cut.eq(is_cut),
                    self.aborted.eq(is_cut & outcome.cycles.any()),  # a dropped frame has 0 cycles
                ]

            with m.Default():  # DONE
                m.d.sync += self.depth.eq(0)
                with m.If(self.outcome.ready):
                    m.d.sync += state.eq(State.IDLE)

    def _keep_data_bits(self, m: Module, signals: _Signals, stack: Stack) -> None:
        path = Path(
            code=self.code,
            branch=self.branch,
            looking=signals.looking,
            is_blocked=signals.looking & ~signals.passes,
            is_backtracking=signals.state == State.BACK,
            behind=stack.behind,
        )
        self._moves.keep_data_bits(m, path, signals.outcome.bits)
        clears = signals.state == State.DISCARD
        if len({code.k for code in self._tables.codes}) > 1:  # a longer code leaves bits behind
            clears |= self.idle
        with m.If(clears):
            m.d.sync += signals.outcome.bits.eq(0)

    def _connect(self, m: Module, signals: _Signals, stack: Stack, detour: Detour) -> None:
        for unit in stack, detour:
            m.d.comb += [
                unit.code.eq(self.code),
                unit.branch.eq(self.branch),
                unit.looking.eq(signals.looking),
                unit.metric.eq(signals.metric),
                unit.ahead.eq(signals.ahead),
            ]
        at_root = formats.lowest_threshold(self._tables)
        m.d.comb += [
            detour.restoring.eq(~self.running),
            detour.restored.eq(Mux(self.idle, at_root, stack.behind.detour)),
            stack.depth.eq(self.depth),
            stack.below.eq(self.below),
            stack.detour.eq(detour.value),
            stack.other.eq(detour.other),
            stack.threshold.eq(signals.threshold),
            self.idle.eq(signals.state == State.IDLE),
            self.running.eq(signals.state[0]),
            self.below.eq(self.depth - 1),
            self.take_second.eq(stack.second & ~self.idle),
            self.split.eq(Mux(self.idle, 0, stack.split)),
            self.start.ready.eq(self.idle),
            self.outcome.valid.eq(signals.state == State.DONE),
            self.outcome.payload.eq(signals.outcome),
        ]
