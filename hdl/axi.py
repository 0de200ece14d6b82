"""The exported modules: AXI4-Stream names, clock and reset around the decoder and the encoder."""

from amaranth import Cat, ClockDomain, Const, DomainRenamer, Module, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError
from ..golden.code_set import AnyDesign, expect_design, longest
from .codes import code_bits, names_no_code
from .encoder import Encoder
from .engine import engine
from .layouts import CYCLE_BITS, TAG_BITS, register

MIN_LENGTH, MAX_LENGTH = 8, 1024


def check_buildable(design: AnyDesign) -> None:
    for n in (each.code.n for each in expect_design(design).designs):
        if not MIN_LENGTH <= n <= MAX_LENGTH:
            raise InputError(
                f"the core takes N from {MIN_LENGTH} to {MAX_LENGTH}, not {n}; "
                "only the model goes beyond that"
            )


def _members(in_bits: int, out_bits: int) -> dict[str, wiring.Member]:
    return {
        "aclk": In(1),
        "aresetn": In(1),
        "s_axis_tdata": In(-(-in_bits // 8) * 8),
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tlast": In(1),
        "s_axis_tid": In(TAG_BITS),
        "m_axis_tdata": Out(-(-out_bits // 8) * 8),
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tlast": Out(1),
        "m_axis_tid": Out(TAG_BITS),
    }


def _code_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    bits = code_bits(design)
    return {"s_axis_tdest": In(bits), "m_axis_tdest": Out(bits)} if bits else {}


def decoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    ports = _members(8 * design.llrs_per_beat, design.payload_bits) | {"m_axis_tuser": Out(32)}
    return ports | _code_ports(design)


def encoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    flag = {"m_axis_tuser": Out(1)} if code_bits(design) else {}
    return _members(design.payload_bits, longest(design)) | flag | _code_ports(design)


def user_bits(design: AnyDesign, result: data.View) -> Value:
    """The 32 bits of `m_axis_tuser`."""
    padding = Const(0, CYCLE_BITS - len(result.cycles))
    flags = result.gave_up, result.malformed, result.crc_failed.any(), result.cut.any()
    return Cat(*flags, names_no_code(design, result.code), Const(0, 3), result.cycles, padding)


def _wrap(top: wiring.Component, sink: stream.Interface, source: stream.Interface) -> Module:
    """A module with the clock domain and the handshakes of `top`."""
    m = Module()
    m.domains.axi = domain = ClockDomain(local=True)
    m.d.comb += [
        domain.clk.eq(top.aclk),
        domain.rst.eq(~top.aresetn),
        sink.valid.eq(top.s_axis_tvalid),
        top.s_axis_tready.eq(sink.ready & top.aresetn),  # a sender may wake before we do
        top.m_axis_tvalid.eq(source.valid),
        source.ready.eq(top.m_axis_tready),
    ]
    return m


class PacDecoder(wiring.Component):
    """The decoder of a `design`, with the ports of docs/core.md."""

    def __init__(self, design: AnyDesign) -> None:
        check_buildable(design)
        self._design = design
        super().__init__(decoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        core = engine(self._design)
        m = _wrap(self, core.beats, core.results)
        m.submodules.core = DomainRenamer("axi")(core)
        result = core.results.payload
        m.d.comb += [
            core.beats.payload.eq(Cat(self.s_axis_tdata, self.s_axis_tlast, self.s_axis_tid)),
            self.m_axis_tdata.eq(result.bits),
            self.m_axis_tlast.eq(1),
            self.m_axis_tid.eq(result.tag),
            self.m_axis_tuser.eq(user_bits(self._design, result)),
        ]
        if code_bits(self._design):
            m.d.comb += core.beats.payload.code.eq(self.s_axis_tdest)
            m.d.comb += self.m_axis_tdest.eq(result.code)
        return m


class PacEncoder(wiring.Component):
    """The encoder of a `design`: a beat of data in, one of code bits out, with tag and `tlast`."""

    def __init__(self, design: AnyDesign) -> None:
        check_buildable(design)
        self._design = design
        super().__init__(encoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        encoder = Encoder(self._design)
        m = _wrap(self, encoder.data, encoder.codewords)
        m.submodules.encoder = DomainRenamer("axi")(encoder)
        sideband = register(TAG_BITS + 1)
        with m.If(encoder.data.ready):
            m.d.axi += sideband.eq(Cat(self.s_axis_tid, self.s_axis_tlast))
        m.d.comb += [
            encoder.data.payload.eq(self.s_axis_tdata),
            self.m_axis_tdata.eq(encoder.codewords.payload),
            Cat(self.m_axis_tid, self.m_axis_tlast).eq(sideband),
        ]
        if code_bits(self._design):
            code = register(len(encoder.code))
            with m.If(encoder.data.ready):
                m.d.axi += code.eq(self.s_axis_tdest)
            m.d.comb += [encoder.code.eq(self.s_axis_tdest), self.m_axis_tdest.eq(code)]
            m.d.comb += self.m_axis_tuser.eq(names_no_code(self._design, code))
        return m
