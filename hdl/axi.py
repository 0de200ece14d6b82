"""The exported modules: the decoder and the encoder behind AXI4-Stream ports, clock and reset."""

from amaranth import Cat, ClockDomain, Const, DomainRenamer, Module, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError, expect
from ..common.integers import ceil_div
from ..golden.code_set import AnyDesign, expect_design
from ..golden.compiler import compile_design
from ..golden.tables import Tables
from .beats import FLAG_BITS, Flag
from .codes import names_no_code
from .encoder import Encoder
from .engine import engine
from .layouts import CYCLE_BITS, TAG_BITS
from .primitives import register
from .skid_buffer import SkidBuffer

MIN_LENGTH, MAX_LENGTH = 8, 1024


def check_buildable(design: AnyDesign) -> None:
    """Refuse a design with a length that only the model takes."""
    lengths = [each.code.n for each in expect_design(design).designs]
    refused = [n for n in lengths if not MIN_LENGTH <= n <= MAX_LENGTH]
    if refused:
        raise InputError(
            f"the core takes N from {MIN_LENGTH} to {MAX_LENGTH}, not {refused[0]}; "
            "only the model goes beyond that"
        )


def _axi_ports(
    tables: Tables, in_bits: int, out_bits: int, user_bits: int
) -> dict[str, wiring.Member]:
    """Return the ports of a module whose `tdata` carry this many bits, padded to whole bytes."""
    ports = {
        "aclk": In(1),
        "aresetn": In(1),
        "s_axis_tdata": In(8 * ceil_div(in_bits, 8)),
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tlast": In(1),
        "s_axis_tid": In(TAG_BITS),
        "m_axis_tdata": Out(8 * ceil_div(out_bits, 8)),
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tlast": Out(1),
        "m_axis_tid": Out(TAG_BITS),
    }
    if user_bits:
        ports["m_axis_tuser"] = Out(user_bits)
    if tables.code_bits:
        ports["s_axis_tdest"] = In(tables.code_bits)
        ports["m_axis_tdest"] = Out(tables.code_bits)
    return ports


def decoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    """Return the ports of the exported decoder."""
    tables = compile_design(design)
    return _axi_ports(tables, 8 * tables.llrs_per_beat, tables.payload_bits, FLAG_BITS + CYCLE_BITS)


def encoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    """Return the ports of the exported encoder. Its `tuser` flags a number that names no code."""
    tables = compile_design(design)
    return _axi_ports(tables, tables.payload_bits, tables.longest.n, 1 if tables.code_bits else 0)


def user_bits(tables: Tables, result: data.View) -> Value:
    """Return the 32 bits of `m_axis_tuser` for a `result`."""
    flags = {
        Flag.GAVE_UP: result.gave_up,
        Flag.MALFORMED: result.malformed,
        Flag.CRC_FAILED: result.crc_failed.any(),  # this field has no bits without a CRC
        Flag.CUT: result.cut.any(),  # this field has no bits without a buffer
        Flag.NO_SUCH_CODE: names_no_code(tables, result.code),
        Flag.INVERTED: Const(0, 1),
    }
    unused_flags = Const(0, FLAG_BITS - len(Flag))
    cycles = Cat(result.cycles, Const(0, CYCLE_BITS - len(result.cycles)))
    return Cat(*(flags[flag] for flag in Flag), unused_flags, cycles)


def _shell(top: wiring.Component, sink: stream.Interface, source: stream.Interface) -> Module:
    """Return a module with the clock domain `axi`, and the handshakes of `top` connected."""
    m = Module()
    m.domains.axi = domain = ClockDomain(local=True)
    m.d.comb += [
        domain.clk.eq(top.aclk),
        domain.rst.eq(~top.aresetn),
        sink.valid.eq(top.s_axis_tvalid),
        # The registers see a reset only at its first clock edge. These gates keep both streams
        # idle throughout, for a neighbour whose own reset begins later or ends earlier.
        top.s_axis_tready.eq(sink.ready & top.aresetn),
        top.m_axis_tvalid.eq(source.valid & top.aresetn),
        source.ready.eq(top.m_axis_tready),
    ]
    return m


class PacDecoder(wiring.Component):
    """The decoder of a `design`. docs/core.md describes its ports in full.

    Ports:
        aclk, aresetn: the clock, and a synchronous reset that is active low.
        s_axis: frames of LLRs, one byte each. `tlast` ends a frame, and `tid` is its tag.
        m_axis: one beat for each frame, with its payload, its tag, and its flags and cycle count
            in `tuser`.

    Latency: the cycles of the search, and a fixed number of clocks that the datasheet gives.
    """

    def __init__(self, design: AnyDesign) -> None:
        check_buildable(design)
        self._tables = compile_design(design)
        super().__init__(decoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        core = engine(self._tables)
        m = _shell(self, core.beats, core.results)
        m.submodules.core = DomainRenamer("axi")(core)
        beat, result = core.beats.payload, core.results.payload
        m.d.comb += [
            beat.llrs.eq(self.s_axis_tdata),
            beat.last.eq(self.s_axis_tlast),
            beat.tag.eq(self.s_axis_tid),
            self.m_axis_tdata.eq(result.bits),
            self.m_axis_tlast.eq(1),
            self.m_axis_tid.eq(result.tag),
            self.m_axis_tuser.eq(user_bits(self._tables, result)),
        ]
        if self._tables.code_bits:
            m.d.comb += beat.code.eq(self.s_axis_tdest)
            m.d.comb += self.m_axis_tdest.eq(result.code)
        return m


class PacEncoder(wiring.Component):
    """The encoder of a `design`. docs/core.md describes its ports in full.

    By default `s_axis_tready` follows `m_axis_tready` through gates alone. With `registered_ready`,
    a skid buffer at the input breaks that path.

    Ports:
        aclk, aresetn: the clock, and a synchronous reset that is active low.
        s_axis: one beat for each payload.
        m_axis: one beat for each codeword, with the `tid` and `tlast` of its payload.

    Latency: 1 clock.
    """

    def __init__(self, design: AnyDesign, *, registered_ready: bool = False) -> None:
        check_buildable(design)
        self._tables = compile_design(design)
        self._has_skid_buffer = expect("registered_ready", registered_ready, bool)
        super().__init__(encoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        tables = self._tables
        encoder = Encoder(tables)
        layout = data.StructLayout(
            {"bits": tables.payload_bits, "tag": TAG_BITS, "last": 1, "code": tables.code_bits}
        )
        offered = stream.Signature(layout).create()
        m = _shell(self, offered, encoder.codewords)
        m.submodules.encoder = DomainRenamer("axi")(encoder)
        m.d.comb += [
            offered.payload.bits.eq(self.s_axis_tdata),
            offered.payload.tag.eq(self.s_axis_tid),
            offered.payload.last.eq(self.s_axis_tlast),
        ]
        beats = offered
        if self._has_skid_buffer:
            skid = SkidBuffer(layout)
            m.submodules.skid = DomainRenamer("axi")(skid)
            wiring.connect(m, offered, skid.beats)
            beats = skid.out

        beat = beats.payload
        tag = register(TAG_BITS)
        last = register(1)
        code = register(tables.code_bits)
        with m.If(encoder.data.ready):
            m.d.axi += [tag.eq(beat.tag), last.eq(beat.last), code.eq(beat.code)]
        m.d.comb += [
            encoder.data.payload.eq(beat.bits),
            encoder.code.eq(beat.code),
            encoder.data.valid.eq(beats.valid),
            beats.ready.eq(encoder.data.ready),
            self.m_axis_tdata.eq(encoder.codewords.payload),
            self.m_axis_tid.eq(tag),
            self.m_axis_tlast.eq(last),
        ]
        if tables.code_bits:
            m.d.comb += [
                offered.payload.code.eq(self.s_axis_tdest),
                self.m_axis_tdest.eq(code),
                self.m_axis_tuser.eq(names_no_code(tables, code)),
            ]
        return m
