"""Joins all logic on a board, apart from its clock, its pins and the exported decoder."""

from amaranth import Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import next_power_of_two
from ...golden.code_set import AnyDesign
from .. import protocol
from .decoder_port import decoder_signature
from .packets import PacketReceiver, PacketSender
from .server import Server
from .uart import UartReceiver, UartTransmitter

# The request buffer holds two of the longest request and this much more, which covers the room
# that the host is not given as credit.
_BUFFER_MARGIN_BYTES = 17

# A free-running counter wraps every 1 to 2 seconds. These bits of it, counted from the top, toggle
# 16 and 64 times in that period.
_LED_TICK_BIT = -4
_HEARTBEAT_BIT = -6


class BoardTop(wiring.Component):
    """Puts the decoder and the error-rate tester behind the serial link.

    Args:
        design: the decoder's design.
        clock_hz: the frequency of the clock.
        baud: the rate of the serial link.
        tester: whether to include the tester.
        buffer_bytes: the least size of the request buffer, a power of two.
        buffer_style: the `ram_style` attribute of the request buffer.

    Ports:
        rx: the serial line from the host.
        tx: the serial line to the host.
        decoder: leads to the exported decoder, which must run on the same clock.
        alive: blinks about once a second.
        active: shows traffic, for long enough to be seen on an LED.
        error: shows a dropped request or a frame that timed out, for long enough to be seen.

    Latency: it depends on the request. Work on a request begins after its closing flag.
    """

    def __init__(
        self,
        design: AnyDesign,
        *,
        clock_hz: float,
        baud: int,
        tester: bool = True,
        buffer_bytes: int = 16_384,
        buffer_style: str = "block",
    ) -> None:
        self._design = design
        self._clock_hz = clock_hz
        self._baud = baud
        self._has_tester = tester
        self._payload_sizes = protocol.payload_sizes(design, tester)
        longest_request = protocol.request_bytes(max(self._payload_sizes.values()))
        needed_bytes = next_power_of_two(2 * longest_request + _BUFFER_MARGIN_BYTES)
        self._buffer_bytes = max(buffer_bytes, needed_bytes)
        self._buffer_style = buffer_style
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "decoder": In(decoder_signature(design)),
                "alive": Out(1),
                "active": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        clocks_per_bit = self._clock_hz / self._baud
        m.submodules.uart_rx = uart_rx = UartReceiver(clocks_per_bit)
        m.submodules.uart_tx = uart_tx = UartTransmitter(clocks_per_bit)
        m.submodules.receiver = receiver = PacketReceiver(
            self._payload_sizes, self._buffer_bytes, self._buffer_style
        )
        server = Server(self._design, self._hello_payload(), self._has_tester)
        sender = PacketSender()
        m.submodules.server = ResetInserter(receiver.restart)(server)
        m.submodules.sender = ResetInserter(receiver.restart)(sender)

        m.d.comb += uart_rx.rx.eq(self.rx)
        wiring.connect(m, uart_rx.byte, receiver.received)
        wiring.connect(m, receiver.requests, server.requests)
        wiring.connect(m, server.decoder, wiring.flipped(self.decoder))
        wiring.connect(m, server.replies, sender.replies)
        wiring.connect(m, sender.framed, uart_tx.byte)
        m.d.comb += self.tx.eq(uart_tx.tx)

        timer = Signal(int(self._clock_hz).bit_length())
        previous_timer = Signal.like(timer)
        led_tick = Signal()
        m.d.sync += [
            timer.eq(timer + 1),
            previous_timer.eq(timer),
            led_tick.eq(previous_timer[_LED_TICK_BIT] != timer[_LED_TICK_BIT]),
            server.heartbeat.eq(previous_timer[_HEARTBEAT_BIT] != timer[_HEARTBEAT_BIT]),
        ]
        m.d.comb += self.alive.eq(timer[-1])
        _stretch_pulse(m, uart_rx.byte.valid | sender.framed.valid, self.active, led_tick)
        _stretch_pulse(m, receiver.dropped | server.timed_out, self.error, led_tick)
        return m

    def _hello_payload(self) -> bytes:
        """Return the payload of the board's reply to a HELLO request."""
        first_code = self._design.designs[0].code
        # The FIFO cannot use its last byte, and there must always be room for a HELLO.
        credit = self._buffer_bytes - 1 - protocol.request_bytes(0)
        hello = protocol.HelloReply(
            version=protocol.protocol_version(self._design),
            has_tester=self._has_tester,
            credit=credit,
            clock_khz=round(self._clock_hz / 1e3),
            n=first_code.n,
            k=first_code.k,
        )
        return protocol.HELLO_REPLY.pack(*hello)


def _stretch_pulse(m: Module, pulse: Value, led: Signal, tick: Signal) -> None:
    """Light `led` from a `pulse` until the second `tick` after that pulse."""
    pulsed_since_tick = Signal()
    with m.If(pulse):
        m.d.sync += [pulsed_since_tick.eq(1), led.eq(1)]
    with m.Elif(tick):
        m.d.sync += [pulsed_since_tick.eq(0), led.eq(pulsed_since_tick)]
