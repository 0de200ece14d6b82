"""Implements an 8N1 UART. A phase accumulator times the bits, so any clock makes any baud rate."""

from typing import NamedTuple

from amaranth import Cat, Module, Signal
from amaranth.build import Platform
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

_CHARACTER_BITS = 10  # a start bit, 8 data bits and a stop bit
_EXTRA_PHASE_BITS = 9  # keep the rate within 0.1% after the increment is rounded
_RECEIVER_LAG = 2  # clocks: one to see the start bit's edge, and one for the registered tick


class _BitTimer(NamedTuple):
    tick: Signal  # pulses once for each bit, after `phase` has overflowed
    phase: Signal
    increment: int  # what each clock adds to `phase`


def _add_bit_timer(m: Module, clocks_per_bit: float) -> _BitTimer:
    phase = Signal(int(clocks_per_bit).bit_length() + _EXTRA_PHASE_BITS)
    tick = Signal()
    increment = round(2 ** len(phase) / clocks_per_bit)
    m.d.sync += Cat(phase, tick).eq(phase + increment)
    return _BitTimer(tick, phase, increment)


class UartReceiver(wiring.Component):
    """Receives bytes, and samples each bit in its middle. A byte with no stop bit is dropped.

    Ports:
        rx: the serial line, which may be asynchronous.
        byte: the received bytes. Each is valid for one clock.

    Latency: a byte is valid about 3 clocks after the middle of its stop bit.
    """

    rx: In(1, init=1)
    byte: Out(stream.Signature(8, always_ready=True))

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = cdc.FFSynchronizer(self.rx, line, init=1)
        was_high = Signal()
        m.d.sync += was_high.eq(line)

        timer = _add_bit_timer(m, self._clocks_per_bit)
        half_bit = 2 ** (len(timer.phase) - 1)
        bits_left = Signal(range(_CHARACTER_BITS + 1))
        m.d.sync += self.byte.valid.eq(0)
        with m.If(bits_left == 0):
            # While idle, hold the timer so that its first tick is in the start bit's middle.
            m.d.sync += [
                timer.phase.eq(half_bit + _RECEIVER_LAG * timer.increment),
                timer.tick.eq(0),
            ]
            with m.If(was_high & ~line):
                m.d.sync += bits_left.eq(_CHARACTER_BITS)
        with m.Elif(timer.tick):
            m.d.sync += bits_left.eq(bits_left - 1)
            with m.If(bits_left == 1):  # the stop bit
                m.d.sync += self.byte.valid.eq(line)
            with m.Elif((bits_left == _CHARACTER_BITS) & line):  # a glitch, not a start bit
                m.d.sync += bits_left.eq(0)
            with m.Else():
                m.d.sync += self.byte.payload.eq(Cat(self.byte.payload[1:], line))
        return m


class UartTransmitter(wiring.Component):
    """Transmits bytes, with no gap between them.

    Ports:
        byte: the bytes to send. A byte is taken only at the boundary between two bits.
        tx: the serial line.

    Latency: the start bit begins 1 clock after its byte is taken.
    """

    byte: In(stream.Signature(8))
    tx: Out(1, init=1)

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        timer = _add_bit_timer(m, self._clocks_per_bit)
        # The data bits and the stop bit wait here. This is zero once the stop bit is on the line.
        unsent = Signal(_CHARACTER_BITS - 1)
        m.d.comb += self.byte.ready.eq(timer.tick & (unsent == 0))
        with m.If(self.byte.ready & self.byte.valid):
            m.d.sync += [self.tx.eq(0), unsent.eq(Cat(self.byte.payload, 1))]
        with m.Elif(timer.tick & (unsent != 0)):
            m.d.sync += [self.tx.eq(unsent[0]), unsent.eq(unsent[1:])]
        return m
