"""Fano control: the threshold, the path metric, and the moves."""

from enum import IntEnum
from functools import partial

from amaranth import Const, Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK_LEVEL
from . import data_bits, layouts
from .codes import code_bits, per_code
from .detour import Detour
from .layouts import less, register
from .stack import Stack


class State(IntEnum):
    """Bit 0 is set in FORWARD alone, and so needs no decoding."""

    IDLE = 0
    FORWARD = 1
    BACK = 2
    DISCARD = 4  # clears the bits of a frame that has no answer
    DONE = 6


class Search(wiring.Component):
    """Fano's search: one stride a clock, forward or back, with the names of the Python model.

    A frame is taken from `start`, whose payload says that it is malformed. The datapath is
    `running` ahead while the search moves forward. Otherwise it is to stand at the stride `depth`,
    whose state was read at `below` on the clock before; when `idle`, at the start of a frame.
    `take_second` and `split` are as the stack gives them. An `overdue` search has one more cycle.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        depth = range(max(layouts.stack_depth(design), 2))
        fields = layouts.result(design, False).members
        outcome = {name: shape for name, shape in fields.items() if name not in ("tag", "code")}
        super().__init__(
            {
                "code": In(code_bits(design)),
                "start": In(stream.Signature(1)),
                "outcome": Out(stream.Signature(data.StructLayout(outcome))),
                "branch": In(layouts.branch(design)),
                "overdue": In(1),
                "idle": Out(1),
                "running": Out(1),
                "take_second": Out(1),
                "split": Out(BLOCK_LEVEL),
                "depth": Out(depth),
                "below": Out(depth),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, branch, depth = self._design, self.branch, self.depth
        in_steps, own = (partial(x, design, self.code) for x in (layouts.in_steps, per_code))
        has_riders, step = layouts.has_riders(design), layouts.own_step(design, self.code)
        m.submodules.stack = stack = Stack(design)
        m.submodules.detour = detour = Detour(design)
        metric = register(layouts.metric(design))
        threshold = register(layouts.steps(design))
        state = Signal(State)
        outcome = Signal.like(self.outcome.payload, reset_less=True)
        last_cycle = register(1)
        turned = register(1)
        lowered = register(1)
        looking = Signal()
        passes = Signal()
        ahead = Signal.like(metric)  # after the head

        beyond, again, is_stacked = ahead, Const(0), 1
        is_last = depth == own(lambda x: len(x.nodes) - 1)
        if has_riders:
            beyond, again = metric + branch.whole_gain, branch.again
            is_stacked, is_last = branch.has_data | branch.riders.any(), branch.is_last
        m.d.comb += [
            looking.eq(self.running & branch.valid),
            ahead.eq(metric + branch.gain),
            # The threshold falls until there is a way forward or back: to the detour at most.
            passes.eq(
                ~less(in_steps(ahead), threshold) | ~less(in_steps(ahead), detour.value) | again
            ),
        ]

        def count_cycle() -> None:
            m.d.sync += outcome.cycles.eq(outcome.cycles + 1)
            with m.If(last_cycle):
                m.d.sync += state.eq(State.DISCARD)

        # The stack's answer comes late, so it is acted on while the pipeline refills.
        m.d.sync += [turned.eq(state == State.BACK), lowered.eq(stack.lowers)]
        m.d.sync += last_cycle.eq(
            (outcome.cycles == own(lambda x: x.max_cycles - 2)) | self.overdue
        )

        with m.Switch(state):
            with m.Case(State.IDLE):
                m.d.sync += [metric.eq(0), threshold.eq(0), last_cycle.eq(0)]
                m.d.sync += [
                    outcome.cycles.eq(0),
                    outcome.gave_up.eq(0),
                    outcome.cut.eq(0),
                    outcome.crc_failed.eq(0),
                ]
                m.d.sync += outcome.malformed.eq(self.start.payload)
                with m.If(self.start.valid):
                    m.d.sync += state.eq(Mux(self.start.payload, State.DISCARD, State.FORWARD))

            with m.Case(State.FORWARD):
                with m.If(turned):
                    m.d.sync += [
                        depth.eq(depth + 1),
                        threshold.eq(threshold - Mux(lowered, step, 0)),
                    ]
                with m.Elif(looking):
                    m.d.sync += metric.eq(beyond)  # if it is blocked, moving back restores that
                    with m.If(passes):
                        m.d.sync += depth.eq(Mux(is_stacked, depth + 1, depth))
                        first_visit = in_steps(metric) == threshold
                        with m.If((first_visit | ~less(threshold, in_steps(ahead))) & ~again):
                            m.d.sync += threshold.eq(in_steps(beyond))
                    with m.Else():
                        m.d.sync += [depth.eq(self.below), state.eq(State.BACK)]
                        with m.If(less(detour.value, threshold)):
                            m.d.sync += threshold.eq(detour.value)
                count_cycle()
                with m.If(looking & passes & is_last):
                    m.d.sync += state.eq(State.DONE)

            with m.Case(State.BACK):
                m.d.sync += [metric.eq(stack.behind.metric), depth.eq(self.below)]
                with m.If(stack.turns):
                    m.d.sync += state.eq(State.FORWARD)
                count_cycle()

            with m.Case(State.DISCARD):
                m.d.sync += [state.eq(State.DONE), outcome.gave_up.eq(~outcome.malformed)]
                m.d.sync += outcome.crc_failed.eq(1)  # its bits are zeros, which pass many a CRC
                m.d.sync += outcome.cut.eq(
                    ~outcome.malformed & (outcome.cycles != own(lambda x: x.max_cycles))
                )

            with m.Default():
                m.d.sync += depth.eq(0)
                with m.If(self.outcome.ready):
                    m.d.sync += state.eq(State.IDLE)

        for unit in stack, detour:
            m.d.comb += [unit.code.eq(self.code), unit.branch.eq(branch), unit.looking.eq(looking)]
            m.d.comb += [unit.metric.eq(metric), unit.ahead.eq(ahead)]
        m.d.comb += [
            detour.restoring.eq(~self.running),
            detour.restored.eq(Mux(self.idle, layouts.never(design), stack.behind.detour)),
            stack.depth.eq(depth),
            stack.below.eq(self.below),
            stack.detour.eq(detour.value),
            stack.other.eq(detour.other),
            stack.threshold.eq(threshold),
            self.idle.eq(state == State.IDLE),
            self.running.eq(state[0]),
            self.below.eq(depth - 1),
            self.take_second.eq(stack.second & ~self.idle),
            self.split.eq(Mux(self.idle, 0, stack.split)),
            self.start.ready.eq(self.idle),
            self.outcome.valid.eq(state == State.DONE),
            self.outcome.payload.eq(outcome),
        ]
        if has_riders:
            data_bits.put_in_place(m, design, self.code, outcome.bits, branch, looking)
        else:
            blocked = looking & ~passes & branch.has_data
            retracts = Mux(state == State.BACK, stack.behind.has_data, blocked)
            data_bits.shift_in(m, design, self.code, outcome.bits, branch, looking, retracts)
        is_mixed = len({each.code.k for each in design.designs}) > 1  # a longer code leaves bits
        with m.If((state == State.DISCARD) | self.idle & is_mixed):
            m.d.sync += outcome.bits.eq(0)
        return m
