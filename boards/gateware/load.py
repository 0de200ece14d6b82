"""Holds the parts that a board needs around a decoder with a buffer, and so with deadlines."""

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.sources.chip import MAX_TEST_FRAMES
from ...hdl.primitives import ram, register, transfers


class DeadlineGuard(wiring.Component):
    """Holds frames back so that no search reaches its deadline, however long the results wait.

    A search is aborted when `buffer` later frames have arrived. So the guard lets in at most
    `buffer` frames, and then none until all of them are answered. That needs no knowledge of which
    frame is the oldest, and so works for results in any order.

    Ports:
        arrives: pulses with a frame's last beat.
        answered: pulses once for each frame, after its result has left the decoder.
        is_open: high while the decoder may be sent beats.

    Latency: `is_open` falls in the clock after an arrival, and rises 2 clocks after an answer.
    """

    arrives: In(1)
    answered: In(1)
    is_open: Out(1, init=1)

    def __init__(self, buffer: int) -> None:
        self._buffer = buffer
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        unanswered = Signal(range(self._buffer + 1))
        admitted = Signal(range(self._buffer + 1))  # since the decoder was last empty
        m.d.sync += unanswered.eq(unanswered + self.arrives - self.answered)
        with m.If(self.arrives):
            m.d.sync += [admitted.eq(admitted + 1), self.is_open.eq(admitted != self._buffer - 1)]
        with m.Elif(unanswered == 0):
            m.d.sync += [admitted.eq(0), self.is_open.eq(1)]
        return m


class Pacer(wiring.Component):
    """Passes on a frame every `period` clocks, each with its beats in consecutive clocks.

    Args:
        beat_layout: the payload of the two streams.
        buffer: the design's buffer.
        period_bits: the width of `period`.

    Ports:
        period: the clocks from frame to frame. With 0, frames wait so that no search is aborted.
        source: the frames. The source must always have a beat ready, once it has begun.
        paced: the same frames, for the decoder.
        answered: pulses once for each frame, after its result has left the decoder.

    Latency: none. `period` must be steady from the clock before the first beat.
    """

    def __init__(self, beat_layout: ShapeLike, buffer: int, period_bits: int) -> None:
        self._buffer = buffer
        super().__init__(
            {
                "period": In(period_bits),
                "source": In(stream.Signature(beat_layout)),
                "paced": Out(stream.Signature(beat_layout)),
                "answered": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.guard = guard = DeadlineGuard(self._buffer)
        has_period = register(1)
        is_due = Signal(init=1)  # high from the start of a frame's period to the frame's last beat
        is_open = Mux(has_period, is_due, guard.is_open)
        ends_frame = transfers(self.paced) & self.paced.payload.last
        m.d.comb += [
            self.paced.payload.eq(self.source.payload),
            self.paced.valid.eq(self.source.valid & is_open),
            self.source.ready.eq(self.paced.ready & is_open),
            guard.arrives.eq(ends_frame),
            guard.answered.eq(self.answered),
        ]

        # The first period begins with the source's first beat. Its clocks count from 1.
        clock_in_period = Signal(len(self.period), init=1)
        m.d.sync += has_period.eq(self.period.any())
        with m.If(self.source.valid):
            m.d.sync += clock_in_period.eq(clock_in_period + 1)
        with m.If(ends_frame):
            m.d.sync += is_due.eq(0)
        with m.If(self.source.valid & (clock_in_period == self.period)):
            m.d.sync += [clock_in_period.eq(1), is_due.eq(1)]
        return m


class ResultFifo(wiring.Component):
    """Takes a result on every clock, as a decoder under load needs of its sink.

    Args:
        shape: the payload of the two streams.
        depth: a power of two, and more than the results that can be waiting.

    Ports:
        pushed: the results. Its `ready` is always high.
        popped: the same results, in that order, at most one in every 2 clocks.

    Latency: 2 clocks.
    """

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._shape = shape
        self._depth = depth
        ports = stream.Signature(shape)
        super().__init__({"pushed": In(ports), "popped": Out(ports)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        write, read = ram(m, "results", self._shape, self._depth, block=False)
        write_address = Signal(log2(self._depth))
        read_address = Signal(log2(self._depth))
        m.d.comb += [
            self.pushed.ready.eq(1),
            write.en.eq(self.pushed.valid),
            write.addr.eq(write_address),
            write.data.eq(self.pushed.payload),
            read.addr.eq(read_address),
            self.popped.payload.eq(read.data),
        ]
        m.d.sync += [
            write_address.eq(write_address + self.pushed.valid),
            read_address.eq(read_address + transfers(self.popped)),
            # After a transfer the memory needs a clock to show the next word.
            self.popped.valid.eq((read_address != write_address) & ~transfers(self.popped)),
        ]
        return m


class BurstCounter(wiring.Component):
    """Sums the squares of the frame errors in each group of frames, which shows how they cluster.

    A result may overtake others, but never a whole group. So two groups at most are open, an even
    and an odd one.

    Args:
        group_frames: the frames of a group, a power of two.

    Ports:
        valid: pulses once for each frame.
        frame_number: the number of that frame.
        failed: whether that frame is in error.
        errors_squared: the sum so far, with the open groups in it.

    Latency: 1 clock.
    """

    def __init__(self, group_frames: int) -> None:
        self._group_frames = group_frames
        super().__init__(
            {
                "valid": In(1),
                "frame_number": In(range(MAX_TEST_FRAMES)),
                "failed": In(1),
                "errors_squared": Out(range(MAX_TEST_FRAMES * group_frames + 1)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        group_bits = log2(self._group_frames)
        frame_parity = (self.frame_number >> group_bits)[0]
        errors_by_parity = []
        for parity in (0, 1):
            frames = Signal(group_bits, name=f"frames{parity}")
            errors = Signal(group_bits, name=f"errors{parity}")
            with m.If(self.valid & (frame_parity == parity)):
                m.d.sync += [frames.eq(frames + 1), errors.eq(errors + self.failed)]
                with m.If(frames.all()):  # the group is complete
                    m.d.sync += errors.eq(0)
            errors_by_parity.append(errors)

        earlier_errors = Mux(frame_parity, errors_by_parity[1], errors_by_parity[0])
        with m.If(self.valid & self.failed):  # (e + 1)^2 is e^2 + 2 e + 1
            m.d.sync += self.errors_squared.eq(self.errors_squared + ((earlier_errors << 1) | 1))
        return m
