"""An 8N1 UART. A phase accumulator times the bits, so any clock makes any baud rate."""

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out


def _bit_timer(m: Module, clocks_per_bit: float) -> tuple[Signal, Signal, int]:
    """Returns a pulse for each bit, the phase behind it, and the phase's step (within 0.1%)."""
    phase, tick = Signal(int(clocks_per_bit).bit_length() + 9), Signal()
    step = round((1 << len(phase)) / clocks_per_bit)
    m.d.sync += Cat(phase, tick).eq(phase + step)
    return tick, phase, step


class UartReceiver(wiring.Component):
    rx: In(1, init=1)
    byte: Out(stream.Signature(8, always_ready=True))

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        line, was_high = Signal(init=1), Signal()
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)
        tick, phase, step = _bit_timer(m, self._clocks_per_bit)
        left = Signal(range(11))  # bits still to sample, the start and the stop bit among them
        m.d.sync += [was_high.eq(line), self.byte.valid.eq(0)]
        with m.If(left == 0):
            # Half a bit, less the two clocks by which seeing the edge and the tick lag.
            m.d.sync += [phase.eq((1 << len(phase) - 1) + 2 * step), tick.eq(0)]
            with m.If(was_high & ~line):
                m.d.sync += left.eq(10)
        with m.Elif(tick):
            m.d.sync += left.eq(left - 1)
            with m.If(left == 1):
                m.d.sync += self.byte.valid.eq(line)
            with m.Elif((left == 10) & line):  # a glitch, not a start bit
                m.d.sync += left.eq(0)
            with m.Else():
                m.d.sync += self.byte.payload.eq(Cat(self.byte.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    byte: In(stream.Signature(8))
    tx: Out(1, init=1)

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tick, _, _ = _bit_timer(m, self._clocks_per_bit)
        waiting = Signal(9)  # the data bits, then the stop bit; zero once that is on the line
        m.d.comb += self.byte.ready.eq(tick & (waiting == 0))
        with m.If(self.byte.ready & self.byte.valid):
            m.d.sync += Cat(self.tx, waiting).eq(Cat(0, self.byte.payload, 1))
        with m.Elif(tick & (waiting != 0)):
            m.d.sync += Cat(self.tx, waiting).eq(waiting)
        return m
