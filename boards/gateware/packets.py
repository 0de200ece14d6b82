"""The board's side of the framing: flags, escapes, the CRC and the request buffer."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.build import Platform
from amaranth.lib import crc, data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import CRC_BYTES, ESCAPE, ESCAPED, FLAG, Request, stored_bytes

PacketByte = data.StructLayout({"byte": 8, "last": 1})


def _crc32() -> Any:
    return crc.catalog.CRC32_ISO_HDLC(data_width=8).create()


class PacketReceiver(wiring.Component):
    """Buffers requests, and passes on only those with the right CRC and length, without the CRC.

    `dropped` pulses for any other. A HELLO empties the buffer of all before it, and pulses
    `restart`. `received` bytes must be at least four clocks apart.
    """

    received: In(stream.Signature(8, always_ready=True))
    requests: Out(stream.Signature(8))
    restart: Out(1)
    dropped: Out(1)

    def __init__(self, payloads: Mapping[int, int], size: int, ram_style: str) -> None:
        self._lengths = {kind: stored_bytes(payload) for kind, payload in payloads.items()}
        self._size, self._ram_style = size, ram_style
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        byte, escaped = Signal(8), Signal()
        arrived, ended = Signal(), Signal()
        m.d.sync += [arrived.eq(0), ended.eq(0)]
        with m.If(self.received.valid):
            raw = self.received.payload
            m.d.sync += [
                byte.eq(raw ^ Mux(escaped, ESCAPED, 0)),
                escaped.eq(raw == ESCAPE),
                arrived.eq((raw != FLAG) & (raw != ESCAPE)),
                ended.eq(raw == FLAG),
            ]

        # The packet that is arriving lies between `accepted` and `head`.
        head, accepted, tail = (Signal(range(self._size), name=n) for n in ("head", "end", "tail"))
        missing = Signal(range(max(self._lengths.values())))
        begun, spoilt, is_hello = Signal(), Signal(), Signal()
        full, intact, store = Signal(), Signal(), Signal()
        m.submodules.crc = check = _crc32()
        m.d.comb += [check.data.eq(byte), check.valid.eq(arrived), check.start.eq(ended)]
        m.d.comb += store.eq(arrived & ~full)
        m.d.sync += [
            full.eq((head + 1)[:-1] == tail),
            intact.eq(begun & ~spoilt & (missing == 0) & check.match_detected),
            self.restart.eq(0),
            self.dropped.eq(ended & begun & ~intact),
        ]
        with m.If(arrived):
            m.d.sync += [begun.eq(1), head.eq(head + store), missing.eq(missing - 1)]
            m.d.sync += spoilt.eq(spoilt | full | (missing == 0))
            with m.If(~begun):
                m.d.sync += [spoilt.eq(1), is_hello.eq(byte == Request.HELLO)]
                for kind, length in self._lengths.items():
                    with m.If(byte == kind):
                        m.d.sync += [spoilt.eq(full), missing.eq(length - 1)]

        # One address for reading and writing lets the UP5K use its large single-port RAM.
        m.submodules.buffer = buffer = memory.Memory(
            shape=8, depth=self._size, init=[], attrs={"ram_style": self._ram_style}
        )
        write, read = buffer.write_port(), buffer.read_port()
        address = Signal.like(write.addr)
        fetching = Signal()
        m.d.comb += address.eq(Mux(store, head, tail))
        m.d.comb += [write.addr.eq(address), write.data.eq(byte), write.en.eq(store)]
        m.d.comb += [read.addr.eq(address), read.en.eq(~store)]
        m.d.sync += fetching.eq((tail != accepted) & ~store & ~fetching & ~self.requests.valid)
        with m.If(fetching):
            m.d.sync += [self.requests.payload.eq(read.data), self.requests.valid.eq(1)]
            m.d.sync += tail.eq(tail + 1)
        with m.Elif(self.requests.ready):
            m.d.sync += self.requests.valid.eq(0)

        with m.If(ended):
            m.d.sync += [begun.eq(0), head.eq(accepted)]
            with m.If(intact):
                m.d.sync += [head.eq(head - CRC_BYTES), accepted.eq(head - CRC_BYTES)]
                with m.If(is_hello):
                    m.d.sync += [tail.eq(accepted), fetching.eq(0), self.requests.valid.eq(0)]
                    m.d.sync += self.restart.eq(1)
        return m


class PacketSender(wiring.Component):
    """Frames each packet of `replies`, whose bytes must stay valid until they are taken."""

    replies: In(stream.Signature(PacketByte))
    sent: Out(stream.Signature(8))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.crc = check = _crc32()
        byte, held, is_flag, escaped = Signal(8), Signal(), Signal(), Signal()
        needs_escape = ~is_flag & ~escaped & ((byte == FLAG) | (byte == ESCAPE))
        m.d.comb += [
            self.sent.valid.eq(held),
            self.sent.payload.eq(Mux(needs_escape, ESCAPE, byte ^ Mux(escaped, ESCAPED, 0))),
            check.data.eq(byte),
        ]
        with m.If(self.sent.valid & self.sent.ready):
            m.d.sync += [escaped.eq(needs_escape), held.eq(needs_escape)]

        def send(value: Any, flag: bool = False) -> None:
            m.d.sync += [byte.eq(value), is_flag.eq(flag), held.eq(1)]

        crc_byte = Signal(range(CRC_BYTES))
        m.d.sync += check.valid.eq(0)
        with m.If(~held), m.FSM():
            with m.State("open"), m.If(self.replies.valid):
                send(FLAG, flag=True)
                m.d.comb += check.start.eq(1)
                m.next = "body"
            with m.State("body"), m.If(self.replies.valid):
                send(self.replies.payload.byte)
                m.d.comb += self.replies.ready.eq(1)
                m.d.sync += check.valid.eq(1)
                with m.If(self.replies.payload.last):
                    m.next = "crc"
            with m.State("crc"):
                send(check.crc.word_select(crc_byte, 8))
                m.d.sync += crc_byte.eq(crc_byte + 1)
                with m.If(crc_byte == CRC_BYTES - 1):
                    m.next = "close"
            with m.State("close"):
                send(FLAG, flag=True)
                m.next = "open"
        return m
