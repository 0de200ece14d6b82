"""Serves the host's requests with the decoder and the tester."""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...golden.code_set import AnyDesign
from ...hdl.axi import user_bits
from ...hdl.codes import code_bits, fills_the_tree, per_code, span
from ...hdl.engine import engine
from ...hdl.layouts import log2
from ..protocol import REPLY, Request, check_linkable, llr_bytes
from .packets import PacketByte
from .tester import Tester


@dataclass
class _Reply:
    kind: Request
    sequence: Value
    payload: Value
    due: Value
    sent: Value


class Server(wiring.Component):
    """Turns whole, checked requests into replies. A running test answers each `heartbeat`."""

    requests: In(stream.Signature(8))
    replies: Out(stream.Signature(PacketByte))
    heartbeat: In(1)
    gave_up: Out(1)

    def __init__(self, design: AnyDesign, greeting: bytes, tester: bool) -> None:
        check_linkable(design)
        self._design, self._greeting, self._has_tester = design, greeting, tester
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        design, request = self._design, self.requests
        m.submodules.decoder = decoder = engine(design)
        beats, results = decoder.beats, decoder.results
        m.d.comb += self.gave_up.eq(results.valid & results.payload.gave_up)

        kind, sequence = Signal(2, reset_less=True), Signal(16, reset_less=True)
        code = Signal(code_bits(design), reset_less=True)
        count = Signal(log2(span(design)))
        llrs = Signal(8 * design.llrs_per_beat, reset_less=True)
        greeting_due, greeted = Signal(), Signal()
        testing, tested = Signal(), Signal()
        m.d.comb += beats.payload.eq(Cat(llrs, count == 0, sequence, code))
        with m.FSM():
            for state, field, following in (
                ("kind", Cat(kind, code), "sequence low"),
                ("sequence low", sequence[:8], "sequence high"),
                ("sequence high", sequence[8:], "dispatch"),
            ):
                with m.State(state), m.If(request.valid):
                    m.d.comb += request.ready.eq(1)
                    m.d.sync += field.eq(request.payload)
                    m.next = following
            with m.State("dispatch"):
                with m.If(kind == Request.HELLO):
                    m.next = "greet"
                with m.Elif(kind == Request.DECODE):
                    m.next = "llr"
                with m.Else():
                    m.d.sync += testing.eq(1)
                    m.next = "test"
            with m.State("test"), m.If(tested):
                m.d.sync += testing.eq(0)
                m.next = "kind"
            with m.State("greet"):
                m.d.comb += greeting_due.eq(1)
                with m.If(greeted):
                    m.next = "kind"
            with m.State("llr"), m.If(request.valid):
                m.d.comb += request.ready.eq(1)
                m.d.sync += [llrs.eq(Cat(llrs[8:], request.payload)), count.eq(count + 1)]
                if not fills_the_tree(design):
                    with m.If(count == per_code(design, code, lambda x: llr_bytes(x) - 1)):
                        m.d.sync += count.eq(0)
                with m.If(count[: log2(design.llrs_per_beat)].all()):
                    m.next = "beat"
            with m.State("beat"):
                m.d.comb += beats.valid.eq(1)
                with m.If(beats.ready & beats.payload.last):
                    m.next = "kind"
                with m.Elif(beats.ready):
                    m.next = "llr"

        greeting = Const(int.from_bytes(self._greeting, "little"), 8 * len(self._greeting))
        padding = Const(0, -design.payload_bits % 8)
        decoded = Cat(user_bits(design, results.payload), results.payload.bits, padding)
        decoded_due = results.valid & ~testing
        replies = [
            _Reply(Request.HELLO, sequence, greeting, greeting_due, greeted),
            _Reply(Request.DECODE, results.payload.tag, decoded, decoded_due, results.ready),
        ]
        if self._has_tester:
            tester = Tester(design)
            m.submodules.tester = ResetInserter(~testing)(tester)
            m.d.comb += tester.code.eq(code)
            beating, beaten = Signal(), Signal()
            with m.If(beaten):
                m.d.sync += beating.eq(0)
            with m.Elif(self.heartbeat & testing & ~tester.finished):
                m.d.sync += beating.eq(1)
            done = testing & tester.finished & ~beating
            replies.append(_Reply(Request.TEST, sequence, Cat(), beating, beaten))
            replies.append(_Reply(Request.TEST, sequence, tester.counters, done, tested))
        self._send(m, *replies)
        if self._has_tester:
            with m.If(testing):  # the tester takes over the request's payload and the decoder
                wiring.connect(m, wiring.flipped(request), tester.setup)
                wiring.connect(m, tester.beats, beats)
                m.d.comb += [
                    results.ready.eq(tester.results.ready),
                    tester.results.valid.eq(results.valid),
                ]
            m.d.comb += tester.results.payload.eq(results.payload)
        return m

    def _send(self, m: Module, *replies: _Reply) -> None:
        """Send whichever reply is due. The protocol never lets two be due at once."""
        design_id, out = Const(int(self._design.id, 16), 32), self.replies
        packets = [Cat(Const(r.kind | REPLY, 8), r.sequence, design_id, r.payload) for r in replies]
        position = Signal(range(max(map(len, packets)) // 8))
        taken = Signal()
        # A byte lasts dozens of clocks on the wire, so there is time to register the selection.
        m.d.sync += [out.valid.eq(0), taken.eq(out.valid & out.ready)]
        for packet, reply in zip(packets, replies, strict=True):
            m.d.comb += reply.sent.eq(reply.due & taken & out.payload.last)
            with m.If(reply.due):
                m.d.sync += [
                    out.valid.eq(~(out.valid & out.ready) & ~taken),
                    out.payload.last.eq(position == len(packet) // 8 - 1),
                ]
                with m.Switch(position):
                    for number in range(len(packet) // 8):
                        with m.Case(number):
                            m.d.sync += out.payload.byte.eq(packet.word_select(number, 8))
        with m.If(taken):
            m.d.sync += position.eq(position + 1)
            with m.If(out.payload.last):
                m.d.sync += position.eq(0)
