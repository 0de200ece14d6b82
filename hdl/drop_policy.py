"""Decides which frames an overloaded decoder drops. golden/deadline.py has the same rule."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..golden.tables import Tables
from ..golden.timing import DISCARD_CLOCKS
from .codes import per_code
from .primitives import larger, less, ram, register


def forecast_layout(tables: Tables) -> data.StructLayout:
    """Return the layout of a frame's forecast, which has no bits unless frames are dropped.

    The `deadline` is the last clock on which the frame's search is expected to be allowed to run.
    """
    if not tables.longest_gap:
        return data.StructLayout({"deadline": 0, "valid": 0})
    # A deadline lies at most `buffer` gaps ahead, and a frame waits for less than a gap for each
    # frame before it. Five more gaps cover the frames in a core and the time that a frame needs.
    # The count of clocks must not wrap around within that time.
    reach = (tables.buffer + tables.queue_slots + 5) * tables.longest_gap
    return data.StructLayout({"deadline": reach.bit_length(), "valid": 1})


class DropPolicy(wiring.Component):
    """Forecasts each frame's deadline, and drops a frame that no search could finish in time.

    A search is aborted when `buffer` later frames have arrived. The forecast is that these take as
    long as the last `buffer` frames did, which is exact if frames come at a steady rate. Dropping
    begins when a search is aborted, and ends when a frame has twice the time that it needs.

    Ports:
        arrived: changes its value on the clock after each frame's last beat into the queue.
        arriving: the forecast for the frame that arrived last, for the queue to store.
        aborted: a search has been aborted at its deadline.
        ready, taking, last, code: the handshake and the beat from the queue to the cores.
        leaving: the forecast for the frame that this beat belongs to.
        dropped: that frame is dropped. This is known from its second beat on.
        truncate: the second beat of a dropped frame is being taken, so the queue may skip the rest.

    Latency: 1 clock from a change of `arrived` to `arriving`.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(
            {
                "arrived": In(1),
                "arriving": Out(forecast_layout(tables)),
                "aborted": In(1),
                "ready": In(1),
                "taking": In(1),
                "last": In(1),
                "code": In(tables.code_bits),
                "leaving": In(forecast_layout(tables)),
                "dropped": Out(1),
                "truncate": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        now = Signal.like(self.leaving.deadline)
        m.d.sync += now.eq(now + 1)
        self._forecast(m, now)
        self._decide(m, now)
        return m

    def _forecast(self, m: Module, now: Value) -> None:
        """Drive `arriving` from the clocks of the last `buffer` arrivals."""
        tables = self._tables
        arrived_before = Signal()
        m.d.sync += arrived_before.eq(self.arrived)
        has_arrived = self.arrived ^ arrived_before

        oldest = Signal(range(max(tables.buffer, 2)))
        write, read = ram(m, "arrival_clocks", len(now), tables.buffer, block=False)
        m.d.comb += [
            read.addr.eq(oldest),
            write.addr.eq(oldest),
            write.data.eq(now),
            write.en.eq(has_arrived),
        ]

        # A long pause, like the time before the first frame, says nothing about the rate.
        quiet = Signal(range(tables.longest_gap + 1), init=tables.longest_gap)
        is_long_pause = quiet[-1]  # `longest_gap` is a power of two
        short_gaps = Signal(range(max(tables.buffer, 2)))  # in a row, up to `buffer` - 1
        has_history = short_gaps == tables.buffer - 1
        m.d.sync += quiet.eq(quiet + ~is_long_pause)
        # The aborting frame is expected at now + (now - the clock `buffer` arrivals ago). `now` is
        # one clock late, and a search runs for two clocks after that frame, so one more is added.
        twice_now_plus_one = Cat(1, now)
        with m.If(has_arrived):
            m.d.sync += [
                oldest.eq(Mux(oldest == tables.buffer - 1, 0, oldest + 1)),
                quiet.eq(0),
                short_gaps.eq(Mux(is_long_pause, 0, short_gaps + ~has_history)),
                self.arriving.valid.eq(has_history & ~is_long_pause),
                self.arriving.deadline.eq(twice_now_plus_one - read.data),
            ]

    def _decide(self, m: Module, now: Value) -> None:
        """At each frame's first beat, compare the time that it has with the time that it needs."""
        within_frame = Signal()
        is_second_beat = Signal()
        begins = self.taking & ~within_frame
        with m.If(self.taking):
            m.d.sync += [within_frame.eq(~self.last), is_second_beat.eq(begins & ~self.last)]

        min_cycles = per_code(self._tables, self.code, lambda code: code.schedule.cycles)
        least_time = self._clocks_until_search(m, min_cycles) + min_cycles
        needed = register(len(least_time))
        remaining = register(len(needed) + 1)
        # A deadline that has passed wraps around to one that is far off. The forecast was then
        # wrong, so the frame gets its chance.
        until_deadline = (self.leaving.deadline - now)[: len(now)]
        is_near = Signal()  # the frame has a forecast, and `remaining` is wide enough for it
        is_overloaded = Signal()
        has_aborted = Signal()  # since the last frame began
        # When a frame begins, these registers still describe the frame before it.
        was_tight = is_near & less(remaining, needed << 1)
        m.d.sync += has_aborted.eq(self.aborted | (has_aborted & ~begins))
        with m.If(begins):
            m.d.sync += [
                needed.eq(least_time),
                remaining.eq(until_deadline),
                is_near.eq(self.leaving.valid & ~until_deadline[len(remaining) :].any()),
                is_overloaded.eq(has_aborted | (is_overloaded & was_tight)),
            ]
        is_hopeless = is_near & less(remaining, needed)
        m.d.comb += self.dropped.eq(within_frame & is_overloaded & is_hopeless)
        m.d.comb += self.truncate.eq(self.dropped & is_second_beat & self.taking)

    def _clocks_until_search(self, m: Module, min_cycles: Any) -> Value:
        """Return the fewest clocks from a first beat on this clock to the start of its search."""
        tables = self._tables
        beats = Value.cast(per_code(tables, self.code, lambda code: code.beats))
        if tables.cores > 1:  # the beats go to a core that is idle, through one register
            return beats + 1

        # A single core loads a frame while it searches the frame before.
        slowest = max(code.schedule.cycles for code in tables.codes)
        busy = Signal(range(slowest + 2 + DISCARD_CLOCKS))  # the fewest clocks until it is idle
        loaded_clocks = register(len(busy))  # what `busy` will be once the loaded frame starts
        is_loaded_searched = Signal()  # the frame in the loader is to be searched, not dropped
        ends = self.taking & self.last
        with m.If(ends):
            m.d.sync += [loaded_clocks.eq(min_cycles + 1), is_loaded_searched.eq(~self.dropped)]
        # The loader is not ready while it holds a frame, until that frame's search starts.
        with m.If(~self.ready & is_loaded_searched):
            m.d.sync += busy.eq(loaded_clocks)
        with m.Else():
            m.d.sync += busy.eq(busy - busy.any() + Mux(ends & self.dropped, DISCARD_CLOCKS, 0))
        return larger(busy, beats)
