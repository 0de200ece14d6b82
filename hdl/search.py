"""Fano control: the threshold, the path metric, and the stack that moving back reads."""

from enum import IntEnum

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.design import Design
from . import layouts
from .layouts import log2, register


class State(IntEnum):
    """Bit 0 is set in FORWARD alone, and so needs no decoding."""

    IDLE = 0
    FORWARD = 1
    BACK = 2
    DISCARD = 4  # clears the bits of a frame that has no answer
    DONE = 6


def _least(a: Value, b: Value) -> Value:
    return Mux(a < b, a, b)


class Search(wiring.Component):
    """One move a clock, with the names of the model's `_search`.

    A frame is taken from `start`, whose payload says that it is malformed. The datapath is
    `running` ahead while the search moves forward. Otherwise it is to stand at the node `depth`,
    whose state was read at `below` on the clock before; when `idle`, at the start of a frame.
    Thresholds and detours count in steps of delta.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._nodes = len(design.nodes)
        depth = range(max(self._nodes, 2))
        outcome = {name: field.shape for name, field in layouts.result(design) if name != "tag"}
        super().__init__(
            {
                "start": In(stream.Signature(1)),
                "outcome": Out(stream.Signature(data.StructLayout(outcome))),
                "branch": In(layouts.branch(design)),
                "idle": Out(1),
                "running": Out(1),
                "take_second": Out(1),
                "depth": Out(depth),
                "below": Out(depth),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, branch, depth = self._design, self.branch, self.depth
        fraction = log2(design.delta)
        metric = register(Shape.cast(design.metric_range))
        steps = signed(len(metric) - fraction)
        never = -(1 << (steps.width - 1))  # below every threshold
        threshold = register(steps)
        detour = register(steps)
        state = Signal(State)
        outcome = Signal.like(self.outcome.payload, reset_less=True)

        def in_steps(value: Value) -> Value:
            return value[fraction : len(metric)].as_signed()

        visit = {"metric": metric.shape(), "detour": steps, "open_branch": steps, "has_data": 1}
        push, stack = layouts.ram(m, "stack", data.StructLayout(visit), self._nodes)
        behind = stack.data

        looking = Signal()
        passes = Signal()
        turns = Signal()
        ahead = Signal.like(metric)
        other = Signal(steps)
        lowest = Signal(steps)
        other_loss = Mux(branch.other_gain < 0, branch.other_gain, 0)
        m.d.comb += [
            self.idle.eq(state == State.IDLE),
            self.running.eq(state[0]),
            self.below.eq(depth - 1),
            looking.eq(self.running & branch.valid),
            ahead.eq(metric + branch.gain),
            # The other branch is reached through this node, so it counts for no more than that.
            other.eq(Mux(branch.has_data, in_steps(metric + other_loss), never)),
            # The threshold falls until there is a way forward or back: to the detour at most.
            lowest.eq(_least(threshold, detour)),
            passes.eq(in_steps(ahead) >= lowest),
            self.take_second.eq((state == State.BACK) & (behind.open_branch >= threshold)),
            turns.eq(self.take_second | (behind.detour < threshold)),
            stack.addr.eq(self.below),
            push.addr.eq(depth),
            push.en.eq(looking),
            push.data.metric.eq(metric),
            push.data.detour.eq(detour),
            push.data.open_branch.eq(Mux(branch.is_second, never, other)),
            push.data.has_data.eq(branch.has_data),
            self.start.ready.eq(self.idle),
            self.outcome.valid.eq(state == State.DONE),
            self.outcome.payload.eq(outcome),
        ]

        last_cycle = register(1)
        # The regression and the proofs watch these by name. Naming a net adds no logic.
        for watched in state, depth, metric, threshold, looking, last_cycle:
            watched.attrs["keep"] = 1
        m.d.sync += last_cycle.eq(outcome.cycles == design.max_cycles - 2)

        def count_cycle() -> None:
            m.d.sync += outcome.cycles.eq(outcome.cycles + 1)
            with m.If(last_cycle):
                m.d.sync += state.eq(State.DISCARD)

        with m.Switch(state):
            with m.Case(State.IDLE):
                m.d.sync += [metric.eq(0), threshold.eq(0), detour.eq(never), last_cycle.eq(0)]
                m.d.sync += [outcome.cycles.eq(0), outcome.gave_up.eq(0)]
                m.d.sync += outcome.malformed.eq(self.start.payload)
                with m.If(self.start.valid):
                    m.d.sync += state.eq(Mux(self.start.payload, State.DISCARD, State.FORWARD))

            with m.Case(State.FORWARD):
                with m.If(looking):
                    # Moving back restores these two, so they need not wait for the comparison.
                    reachable = _least(in_steps(metric), detour)
                    m.d.sync += metric.eq(ahead)
                    m.d.sync += detour.eq(Mux(other > reachable, other, reachable))
                    with m.If(passes):
                        m.d.sync += depth.eq(depth + 1)
                        first_visit = in_steps(metric) == threshold
                        with m.If(first_visit | (in_steps(ahead) < threshold)):
                            m.d.sync += threshold.eq(in_steps(ahead))
                    with m.Else():
                        m.d.sync += [depth.eq(self.below), threshold.eq(lowest)]
                        m.d.sync += state.eq(State.BACK)
                count_cycle()
                with m.If(looking & passes & (depth == self._nodes - 1)):
                    m.d.sync += state.eq(State.DONE)

            with m.Case(State.BACK):
                m.d.sync += [metric.eq(behind.metric), detour.eq(behind.detour)]
                with m.If(turns):
                    m.d.sync += state.eq(State.FORWARD)
                    with m.If(~self.take_second):
                        m.d.sync += threshold.eq(threshold - 1)
                with m.Else():
                    m.d.sync += depth.eq(self.below)
                count_cycle()

            with m.Case(State.DISCARD):
                m.d.sync += [state.eq(State.DONE), outcome.gave_up.eq(~outcome.malformed)]

            with m.Default():
                m.d.sync += depth.eq(0)
                with m.If(self.outcome.ready):
                    m.d.sync += state.eq(State.IDLE)

        # Every look shifts its data bit in. The bit of a blocked look, and of each node that
        # the search moves back over, is shifted out a clock later.
        bits, retract = outcome.bits, register(1)
        blocked = looking & ~passes
        m.d.sync += retract.eq(Mux(state == State.BACK, behind.has_data, blocked & branch.has_data))
        with m.If(state == State.DISCARD):
            m.d.sync += bits.eq(0)
        with m.Elif(retract):
            m.d.sync += bits.eq(bits << 1)
        with m.Elif(looking & branch.has_data):
            m.d.sync += bits.eq(Cat(bits[1:], branch.bit))
        return m
