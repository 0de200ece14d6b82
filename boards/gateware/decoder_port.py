"""Connects the board's logic to the exported decoder, which stays outside that logic.

The decoder on a board is the Verilog text that `generate` writes. So the board's logic has only a
port for it, and each top level puts an instance of that text at the port.
"""

from typing import NamedTuple

from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring

from ...golden.code_set import AnyDesign
from ...golden.compiler import compile_design
from ...hdl import layouts
from ...hdl.axi import decoder_ports
from ...hdl.beats import FLAG_BITS, Flag


class DecoderStreams(NamedTuple):
    """Holds the decoder's two AXI4-Streams, with the payloads of `hdl.layouts`."""

    beats: stream.Interface
    results: stream.Interface


def decoder_signature(design: AnyDesign) -> wiring.Signature:
    """Return the ports of the exported decoder but its clock, as the decoder sees them."""
    ports = decoder_ports(design)
    del ports["aclk"]
    return wiring.Signature(ports)


def decoder_streams(
    m: Module, design: AnyDesign, port: wiring.PureInterface, restart: Value
) -> DecoderStreams:
    """Drive the decoder's inputs at `port`, its reset included, and return its streams.

    The decoder is reset one clock after the registers of `m`, whatever resets those registers.
    It is also reset one clock after `restart` is high.
    """
    tables = compile_design(design)
    beats = stream.Signature(layouts.beat(tables)).flip().create(path=("beats",))
    results = stream.Signature(layouts.result(tables)).create(path=("results",))

    out_of_reset = Signal()
    m.d.sync += out_of_reset.eq(~restart)
    m.d.comb += port.aresetn.eq(out_of_reset)

    beat = beats.payload
    m.d.comb += [
        port.s_axis_tvalid.eq(beats.valid),
        beats.ready.eq(port.s_axis_tready),
        port.s_axis_tdata.eq(beat.llrs),
        port.s_axis_tlast.eq(beat.last),
        port.s_axis_tid.eq(beat.tag),
    ]

    def flag(which: Flag) -> Value:
        return (port.m_axis_tuser & which.value).any()

    result = results.payload
    m.d.comb += [
        results.valid.eq(port.m_axis_tvalid),
        port.m_axis_tready.eq(results.ready),
        result.bits.eq(port.m_axis_tdata),
        result.tag.eq(port.m_axis_tid),
        result.cycles.eq(port.m_axis_tuser[FLAG_BITS:]),
        result.gave_up.eq(flag(Flag.GAVE_UP)),
        result.malformed.eq(flag(Flag.MALFORMED)),
        result.crc_failed.eq(flag(Flag.CRC_FAILED)),
        result.cut.eq(flag(Flag.CUT)),
    ]
    if tables.code_bits:
        m.d.comb += [port.s_axis_tdest.eq(beat.code), result.code.eq(port.m_axis_tdest)]
    if tables.mask_bits:
        m.d.comb += port.s_axis_tuser.eq(beat.mask)
    return DecoderStreams(beats, results)
