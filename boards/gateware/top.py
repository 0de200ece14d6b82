"""Everything on a board but its clock and its pins."""

from amaranth import Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign
from .. import protocol
from .packets import PacketReceiver, PacketSender
from .server import Server
from .uart import UartReceiver, UartTransmitter


class BoardTop(wiring.Component):
    """The decoder and the tester behind the serial link.

    `alive` blinks about once a second. `active` shows traffic, and `error` a damaged request or
    a frame given up on; each stays lit long enough to be seen.
    """

    rx: In(1, init=1)
    tx: Out(1, init=1)
    alive: Out(1)
    active: Out(1)
    error: Out(1)

    def __init__(
        self,
        design: AnyDesign,
        *,
        clock_hz: float,
        baud: int,
        tester: bool = True,
        buffer_bytes: int = 1 << 14,
        buffer_style: str = "block",
    ) -> None:
        self._design, self._clock_hz, self._baud = design, clock_hz, baud
        self._payloads = protocol.payload_bytes(design, tester)
        self._tester = tester
        two_requests = 2 * protocol.stored_bytes(max(self._payloads.values()))
        self._buffer_bytes = max(buffer_bytes, 1 << (two_requests + 16).bit_length())
        self._buffer_style = buffer_style
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        code, clocks_per_bit = self._design.designs[0].code, self._clock_hz / self._baud
        # The host is not told of one byte that the ring cannot use, nor of the room for a HELLO.
        credit = self._buffer_bytes - 1 - protocol.stored_bytes(0)
        greeting = protocol.GREETING.pack(
            protocol.version_of(self._design),
            self._tester,
            credit,
            round(self._clock_hz / 1e3),
            code.n,
            code.k,
        )
        m.submodules.uart_rx = uart_rx = UartReceiver(clocks_per_bit)
        m.submodules.uart_tx = uart_tx = UartTransmitter(clocks_per_bit)
        m.submodules.receiver = receiver = PacketReceiver(
            self._payloads, self._buffer_bytes, self._buffer_style
        )
        server, sender = Server(self._design, greeting, self._tester), PacketSender()
        m.submodules.server = ResetInserter(receiver.restart)(server)
        m.submodules.sender = ResetInserter(receiver.restart)(sender)
        wiring.connect(m, uart_rx.byte, receiver.received)
        wiring.connect(m, receiver.requests, server.requests)
        wiring.connect(m, server.replies, sender.replies)
        wiring.connect(m, sender.sent, uart_tx.byte)
        m.d.comb += [uart_rx.rx.eq(self.rx), self.tx.eq(uart_tx.tx)]

        time = Signal(int(self._clock_hz).bit_length())
        m.d.sync += time.eq(time + 1)
        m.d.comb += self.alive.eq(time[-1])
        slow_tick, before = Signal(), Signal.like(time)
        m.d.sync += [
            before.eq(time),
            slow_tick.eq(before[-4] != time[-4]),
            server.heartbeat.eq(before[-6] != time[-6]),
        ]

        def stretch(led: Signal, event: Value) -> None:
            recent = Signal()
            with m.If(event):
                m.d.sync += [recent.eq(1), led.eq(1)]
            with m.Elif(slow_tick):
                m.d.sync += [recent.eq(0), led.eq(recent)]

        stretch(self.active, uart_rx.byte.valid | sender.sent.valid)
        stretch(self.error, receiver.dropped | server.gave_up)
        return m
