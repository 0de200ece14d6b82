"""Serves the host's requests with the decoder and the tester."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import log2
from ...golden.code_set import AnyDesign
from ...golden.compiler import compile_design
from ...hdl.codes import per_code
from ...hdl.framing import beat_count_bits
from ...hdl.primitives import register, transfers
from ...hdl.rate_matching import fills_the_tree
from ..protocol import (
    DESIGN_ID_BITS,
    REQUEST_BITS,
    SEQUENCE_BITS,
    Request,
    reply_kind,
)
from .decoder_port import decoder_signature, decoder_streams
from .load import DeadlineGuard
from .packets import PacketByte
from .tester import Tester


class _Reply(NamedTuple):
    """Holds one reply that the server can send, and the handshake that sends it."""

    request: Request
    sequence: Value
    payload: Value
    due: Value  # high until the reply has been sent
    sent: Value  # pulses after the reply's last byte


class _CurrentRequest(NamedTuple):
    """Holds the header of the request that is being served, and the state of serving it."""

    sequence: Signal
    code: Signal
    mask: Signal
    hello_due: Signal  # high while a HELLO waits for its reply
    hello_sent: Signal
    testing: Signal  # high while a TEST waits for its final reply
    counters_sent: Signal


class Server(wiring.Component):
    """Turns whole, checked requests into replies.

    Args:
        design: the decoder's design.
        hello_payload: the payload of the reply to a HELLO request.
        tester: whether to include the tester.

    Ports:
        requests: the bytes of the requests, without their CRC.
        replies: the bytes of the replies, without their CRC.
        decoder: leads to the exported decoder.
        heartbeat: a pulse here makes a running test send an empty reply.
        timed_out: high while the decoder shows the result of a frame that timed out.

    Latency: a reply's first byte is valid 1 clock after the decoder or the tester has finished.
    """

    def __init__(self, design: AnyDesign, hello_payload: bytes, tester: bool) -> None:
        self._design = design
        self._tables = compile_design(design)
        self._hello_payload = hello_payload
        self._has_tester = tester
        super().__init__(
            {
                "requests": In(stream.Signature(8)),
                "replies": Out(stream.Signature(PacketByte)),
                "decoder": In(decoder_signature(design)),
                "heartbeat": In(1),
                "timed_out": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        restart = Signal()  # only a test of a design with a buffer overrides the 0
        m.d.comb += restart.eq(0)
        decoder = decoder_streams(m, self._design, self.decoder, restart)
        results = decoder.results
        m.d.comb += self.timed_out.eq(results.valid & results.payload.gave_up)

        may_send = Signal()  # only a design with a buffer overrides the 1
        m.d.comb += may_send.eq(1)
        current = self._read_requests(m, decoder.beats, may_send)
        if self._design.buffer:
            # A result waits for the serial line, while more requests are at hand. Without the
            # guard, those requests would abort the searches before them.
            m.submodules.guard = guard = DeadlineGuard(self._design.buffer)
            ends_frame = transfers(decoder.beats) & decoder.beats.payload.last
            m.d.comb += [
                guard.arrives.eq(ends_frame & ~current.testing),
                guard.answered.eq(transfers(results) & ~current.testing),
                may_send.eq(guard.is_open),
            ]
        replies = [self._hello_reply(current), self._decode_reply(current, results)]
        if not self._has_tester:
            self._send_replies(m, replies)
            return m

        tester = Tester(self._design)
        m.submodules.tester = ResetInserter(~current.testing)(tester)
        m.d.comb += [tester.code.eq(current.code), tester.mask.eq(current.mask)]
        m.d.comb += tester.results.payload.eq(results.payload)
        self._send_replies(m, replies + self._test_replies(m, current, tester))
        if self._design.buffer:
            # What a buffer drops depends on earlier frames, so a test starts from reset. It ends
            # with frames in the decoder, which a second reset clears away.
            m.d.comb += restart.eq((current.testing & ~tester.running) | current.counters_sent)
        # The tester takes over the request's payload and the decoder. These statements override
        # earlier ones, and so must come last.
        with m.If(current.testing):
            wiring.connect(m, wiring.flipped(self.requests), tester.setup)
            wiring.connect(m, tester.beats, decoder.beats)
            m.d.comb += [
                results.ready.eq(tester.results.ready),
                tester.results.valid.eq(results.valid),
            ]
        return m

    def _read_requests(
        self, m: Module, beats: stream.Interface, may_send: Value
    ) -> _CurrentRequest:
        """Read each request's header, and send the LLRs of a DECODE request to `beats`.

        A beat is offered only while `may_send` is high.
        """
        design = self._design
        requests = self.requests
        request = register(REQUEST_BITS)
        code = register(self._tables.code_bits)
        mask = register(self._tables.mask_bits)
        sequence = register(SEQUENCE_BITS)
        hello_due = Signal()
        hello_sent = Signal()
        testing = Signal()
        counters_sent = Signal()

        llrs = register(8 * design.llrs_per_beat)
        # This count wraps to 0 with the frame's last LLR.
        llr_count = Signal(beat_count_bits(self._tables) + log2(design.llrs_per_beat))
        m.d.comb += [
            beats.payload.llrs.eq(llrs),
            beats.payload.last.eq(llr_count == 0),
            beats.payload.tag.eq(sequence),
            beats.payload.code.eq(code),
            beats.payload.mask.eq(mask),
        ]

        def read_header_byte(field: Value, next_state: str) -> None:
            with m.If(requests.valid):
                m.d.comb += requests.ready.eq(1)
                m.d.sync += field.eq(requests.payload)
                m.next = next_state

        with m.FSM():
            with m.State("kind"):
                read_header_byte(Cat(request, code), "sequence low")
            with m.State("sequence low"):
                read_header_byte(sequence[:8], "sequence high")
            with m.State("sequence high"):
                read_header_byte(sequence[8:], "dispatch")
                if len(mask):
                    with m.If(requests.valid & (request != Request.HELLO)):
                        m.next = "mask low"
            if len(mask):
                with m.State("mask low"):
                    read_header_byte(mask[:8], "mask high")
                with m.State("mask high"):
                    read_header_byte(mask[8:], "dispatch")
            with m.State("dispatch"):
                with m.If(request == Request.HELLO):
                    m.next = "hello"
                with m.Elif(request == Request.DECODE):
                    m.next = "read llr"
                with m.Else():
                    m.d.sync += testing.eq(1)
                    m.next = "test"
            with m.State("test"), m.If(counters_sent):
                m.d.sync += testing.eq(0)
                m.next = "kind"
            with m.State("hello"):
                m.d.comb += hello_due.eq(1)
                with m.If(hello_sent):
                    m.next = "kind"
            with m.State("read llr"), m.If(requests.valid):
                m.d.comb += requests.ready.eq(1)
                m.d.sync += [llrs.eq(Cat(llrs[8:], requests.payload)), llr_count.eq(llr_count + 1)]
                # A frame of another length than the tree's may end before the count wraps.
                if not fills_the_tree(self._tables):
                    last_llr = per_code(
                        self._tables, code, lambda each: each.beats * design.llrs_per_beat - 1
                    )
                    with m.If(llr_count == last_llr):
                        m.d.sync += llr_count.eq(0)
                # The count's low bits are the LLR's place within its beat.
                completes_beat = llr_count[: log2(design.llrs_per_beat)].all()
                with m.If(completes_beat):
                    m.next = "send beat"
            with m.State("send beat"), m.If(may_send):
                m.d.comb += beats.valid.eq(1)
                with m.If(beats.ready & beats.payload.last):
                    m.next = "kind"
                with m.Elif(beats.ready):
                    m.next = "read llr"
        return _CurrentRequest(sequence, code, mask, hello_due, hello_sent, testing, counters_sent)

    def _hello_reply(self, current: _CurrentRequest) -> _Reply:
        return _Reply(
            Request.HELLO,
            current.sequence,
            payload=Cat(Const(byte, 8) for byte in self._hello_payload),
            due=current.hello_due,
            sent=current.hello_sent,
        )

    def _decode_reply(self, current: _CurrentRequest, results: stream.Interface) -> _Reply:
        result = results.payload
        padding_to_bytes = Const(0, -self._design.payload_bits % 8)
        return _Reply(
            Request.DECODE,
            sequence=result.tag,
            payload=Cat(self.decoder.m_axis_tuser, result.bits, padding_to_bytes),
            due=results.valid & ~current.testing,
            sent=results.ready,
        )

    def _test_replies(self, m: Module, current: _CurrentRequest, tester: Tester) -> list[_Reply]:
        """Return the empty reply of a running test, and the final reply with the counters."""
        heartbeat_due = Signal()
        heartbeat_sent = Signal()
        with m.If(heartbeat_sent):
            m.d.sync += heartbeat_due.eq(0)
        with m.Elif(self.heartbeat & current.testing & ~tester.finished):
            m.d.sync += heartbeat_due.eq(1)
        heartbeat = _Reply(
            Request.TEST, current.sequence, payload=Cat(), due=heartbeat_due, sent=heartbeat_sent
        )
        final = _Reply(
            Request.TEST,
            current.sequence,
            payload=tester.counters,
            due=current.testing & tester.finished & ~heartbeat_due,
            sent=current.counters_sent,
        )
        return [heartbeat, final]

    def _send_replies(self, m: Module, replies: list[_Reply]) -> None:
        """Send whichever reply is due, byte by byte. The protocol never lets two be due at once."""
        out = self.replies
        design_id = Const(int(self._design.id, 16), DESIGN_ID_BITS)
        packets = [
            Cat(Const(reply_kind(reply.request), 8), reply.sequence, design_id, reply.payload)
            for reply in replies
        ]
        byte_index = Signal(range(max(len(packet) for packet in packets) // 8))

        # A byte lasts dozens of clocks on the wire, so there is time to register its selection.
        # `valid` stays low for two clocks after a transfer, until the next byte is selected.
        transfer = out.valid & out.ready
        transferred = Signal()
        m.d.sync += [out.valid.eq(0), transferred.eq(transfer)]
        for packet, reply in zip(packets, replies, strict=True):
            packet_bytes = len(packet) // 8
            m.d.comb += reply.sent.eq(reply.due & transferred & out.payload.last)
            with m.If(reply.due):
                m.d.sync += [
                    out.valid.eq(~transfer & ~transferred),
                    out.payload.last.eq(byte_index == packet_bytes - 1),
                ]
                with m.Switch(byte_index):
                    for i in range(packet_bytes):
                        with m.Case(i):
                            m.d.sync += out.payload.byte.eq(packet.word_select(i, 8))
        with m.If(transferred):
            m.d.sync += byte_index.eq(byte_index + 1)
            with m.If(out.payload.last):
                m.d.sync += byte_index.eq(0)
