"""Implements the board's side of the framing: flags, escapes, the CRC and the request buffer."""

from collections.abc import Mapping
from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import crc, data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ..protocol import CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG, Request, request_bytes

PacketByte = data.StructLayout({"byte": 8, "last": 1})
"""Holds one byte of a packet, and whether that byte is the packet's last."""


def _crc32() -> crc.Processor:
    """Return a component that computes zlib's CRC-32, a byte at a time."""
    return crc.catalog.CRC32_ISO_HDLC(data_width=8).create()


class _Unescaped(NamedTuple):
    byte: Signal
    valid: Signal  # pulses when `byte` is the next byte of a packet
    flag: Signal  # pulses for a flag, which ends the packet


class _PacketCheck(NamedTuple):
    intact: Signal  # the bytes since the last flag are a whole request, with the right CRC
    is_hello: Signal


class PacketReceiver(wiring.Component):
    """Buffers requests in a FIFO, and passes on those with the right kind, length and CRC.

    A HELLO request empties the FIFO of all requests before it.

    Args:
        payload_sizes: the payload size in bytes for each kind of request that is accepted.
        buffer_bytes: the size of the FIFO, a power of two.
        ram_style: the `ram_style` attribute of the FIFO's memory.

    Ports:
        received: the bytes from the UART, which must be at least 4 clocks apart.
        requests: the bytes of the accepted requests, without their CRC.
        restart: pulses when a HELLO is accepted.
        dropped: pulses when a packet is not accepted.

    Latency: with an empty FIFO, a request's first byte is valid 4 clocks after its closing flag.
    """

    received: In(stream.Signature(8, always_ready=True))
    requests: Out(stream.Signature(8))
    restart: Out(1)
    dropped: Out(1)

    def __init__(self, payload_sizes: Mapping[int, int], buffer_bytes: int, ram_style: str) -> None:
        self._lengths = {kind: request_bytes(size) for kind, size in payload_sizes.items()}
        self._buffer_bytes = buffer_bytes
        self._ram_style = ram_style
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        incoming = self._unescape(m)
        full = Signal()
        check = self._check_packet(m, incoming, full)

        # Accepted requests lie from `read_pointer` to `accepted_end`. The packet that is still
        # arriving lies from there to `write_pointer`.
        write_pointer = Signal(range(self._buffer_bytes))
        accepted_end = Signal(range(self._buffer_bytes))
        read_pointer = Signal(range(self._buffer_bytes))
        storing = Signal()
        m.d.comb += storing.eq(incoming.valid & ~full)
        m.d.sync += full.eq((write_pointer + 1)[: len(write_pointer)] == read_pointer)
        with m.If(incoming.valid):
            m.d.sync += write_pointer.eq(write_pointer + storing)

        # One address for reading and writing lets the UP5K use its large single-port RAM.
        m.submodules.buffer = buffer = memory.Memory(
            shape=8, depth=self._buffer_bytes, init=[], attrs={"ram_style": self._ram_style}
        )
        write_port = buffer.write_port()
        read_port = buffer.read_port()
        address = Signal.like(write_port.addr)
        m.d.comb += [
            address.eq(Mux(storing, write_pointer, read_pointer)),
            write_port.addr.eq(address),
            write_port.data.eq(incoming.byte),
            write_port.en.eq(storing),
            read_port.addr.eq(address),
            read_port.en.eq(~storing),
        ]

        fetched = Signal()  # the read port shows the byte at `read_pointer`
        has_accepted_bytes = read_pointer != accepted_end
        # A byte is fetched when no write needs the address, and the byte before it has left both
        # the read port and the output register.
        m.d.sync += fetched.eq(has_accepted_bytes & ~storing & ~fetched & ~self.requests.valid)
        with m.If(fetched):
            m.d.sync += [
                self.requests.payload.eq(read_port.data),
                self.requests.valid.eq(1),
                read_pointer.eq(read_pointer + 1),
            ]
        with m.Elif(self.requests.ready):
            m.d.sync += self.requests.valid.eq(0)

        m.d.sync += self.restart.eq(0)
        with m.If(incoming.flag):
            m.d.sync += write_pointer.eq(accepted_end)  # drops the packet, unless it is intact
            with m.If(check.intact):
                # The CRC was stored like any other byte, and is now dropped.
                packet_end = write_pointer - CRC_BYTES
                m.d.sync += [write_pointer.eq(packet_end), accepted_end.eq(packet_end)]
                with m.If(check.is_hello):
                    m.d.sync += [
                        read_pointer.eq(accepted_end),  # skips to the HELLO itself
                        fetched.eq(0),
                        self.requests.valid.eq(0),
                        self.restart.eq(1),
                    ]
        return m

    def _unescape(self, m: Module) -> _Unescaped:
        """Separate the flags from the packets' bytes, and undo the escapes. This takes 1 clock."""
        raw = self.received.payload
        unescaped = Signal(8)
        is_packet_byte = Signal()
        is_flag = Signal()
        follows_escape = Signal()
        m.d.sync += [is_packet_byte.eq(0), is_flag.eq(0)]
        with m.If(self.received.valid):
            m.d.sync += [
                unescaped.eq(raw ^ Mux(follows_escape, ESCAPE_MASK, 0)),
                follows_escape.eq(raw == ESCAPE),
                is_packet_byte.eq((raw != FLAG) & (raw != ESCAPE)),
                is_flag.eq(raw == FLAG),
            ]
        return _Unescaped(unescaped, is_packet_byte, is_flag)

    def _check_packet(self, m: Module, incoming: _Unescaped, full: Signal) -> _PacketCheck:
        """Check the kind, the length and the CRC of the arriving packet, and drive `dropped`."""
        m.submodules.crc = checksum = _crc32()
        m.d.comb += [
            checksum.data.eq(incoming.byte),
            checksum.valid.eq(incoming.valid),
            checksum.start.eq(incoming.flag),
        ]

        in_packet = Signal()
        is_hello = Signal()
        bytes_left = Signal(range(max(self._lengths.values())))
        invalid = Signal()  # the packet is of an unknown kind, is too long, or found the FIFO full
        with m.If(incoming.valid):
            m.d.sync += [
                in_packet.eq(1),
                bytes_left.eq(bytes_left - 1),
                invalid.eq(invalid | full | (bytes_left == 0)),
            ]
            with m.If(~in_packet):  # the first byte is the kind, which tells the length
                m.d.sync += [invalid.eq(1), is_hello.eq(incoming.byte == Request.HELLO)]
                for kind, length in self._lengths.items():
                    with m.If(incoming.byte == kind):
                        m.d.sync += [invalid.eq(full), bytes_left.eq(length - 1)]
        with m.If(incoming.flag):
            m.d.sync += in_packet.eq(0)

        intact = Signal()
        m.d.sync += [
            intact.eq(in_packet & ~invalid & (bytes_left == 0) & checksum.match_detected),
            self.dropped.eq(incoming.flag & in_packet & ~intact),
        ]
        return _PacketCheck(intact, is_hello)


class PacketSender(wiring.Component):
    """Frames each reply: adds its CRC, escapes its bytes, and puts a flag before and after it.

    Ports:
        replies: the bytes of the replies. A byte must stay valid until it is taken.
        framed: the bytes for the UART.

    Latency: the opening flag is valid 1 clock after a reply's first byte is.
    """

    replies: In(stream.Signature(PacketByte))
    framed: Out(stream.Signature(8))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        # One byte at a time waits here for the UART. If it needs an escape, that is sent first.
        pending_byte = Signal(8)
        is_pending = Signal()
        is_flag = Signal()
        escape_sent = Signal()
        is_special = (pending_byte == FLAG) | (pending_byte == ESCAPE)
        needs_escape = ~is_flag & ~escape_sent & is_special
        masked_byte = pending_byte ^ Mux(escape_sent, ESCAPE_MASK, 0)
        m.d.comb += [
            self.framed.valid.eq(is_pending),
            self.framed.payload.eq(Mux(needs_escape, ESCAPE, masked_byte)),
        ]
        with m.If(self.framed.valid & self.framed.ready):
            m.d.sync += [escape_sent.eq(needs_escape), is_pending.eq(needs_escape)]

        def send(byte: Value | int, flag: bool = False) -> None:
            m.d.sync += [pending_byte.eq(byte), is_flag.eq(flag), is_pending.eq(1)]

        m.submodules.crc = checksum = _crc32()
        m.d.comb += checksum.data.eq(pending_byte)
        m.d.sync += checksum.valid.eq(0)
        crc_index = Signal(range(CRC_BYTES))
        with m.If(~is_pending), m.FSM():
            with m.State("opening flag"), m.If(self.replies.valid):
                send(FLAG, flag=True)
                m.d.comb += checksum.start.eq(1)
                m.next = "body"
            with m.State("body"), m.If(self.replies.valid):
                send(self.replies.payload.byte)
                m.d.comb += self.replies.ready.eq(1)
                m.d.sync += checksum.valid.eq(1)
                with m.If(self.replies.payload.last):
                    m.next = "crc"
            with m.State("crc"):
                send(checksum.crc.word_select(crc_index, 8))
                m.d.sync += crc_index.eq(crc_index + 1)
                with m.If(crc_index == CRC_BYTES - 1):
                    m.next = "closing flag"
            with m.State("closing flag"):
                send(FLAG, flag=True)
                m.next = "opening flag"
        return m
