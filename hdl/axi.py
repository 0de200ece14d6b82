"""The exported modules: the decoder and the encoder behind AXI4-Stream ports, clock and reset."""

from typing import TypeVar

from amaranth import Cat, ClockDomain, Const, DomainRenamer, Module, Value
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.errors import InputError, expect, option
from ..common.integers import ceil_div, next_power_of_two
from ..golden.code_set import AnyDesign, expect_design
from ..golden.compiler import compile_design
from ..golden.design import refuse_segmented
from ..golden.link.timing import history_depth, payload_bytes
from ..golden.tables import Tables
from ..golden.timing import late_clocks, min_spacing
from . import layouts
from .beats import FLAG_BITS, Flag
from .codes import names_no_code
from .encoder import Encoder
from .engine import engine
from .fifo import Fifo
from .layouts import CYCLE_BITS, START_BITS, STREAM_TAG, TAG_BITS
from .link.byte_ports import PayloadGatherer, Serializer
from .link.derandomizer import Derandomizer
from .link.false_starts import FalseStartFilter
from .link.synchronizer import Synchronizer
from .primitives import register
from .skid_buffer import SkidBuffer

MIN_LENGTH, MAX_LENGTH = 8, 1024

_Part = TypeVar("_Part", bound=wiring.Component)


def check_buildable(design: AnyDesign) -> None:
    """Refuse a design that only the model takes."""
    for each in expect_design(design).designs:
        refuse_segmented(each, "the hardware")
        code = each.code
        name, length = "N", code.n
        if not code.matcher.is_one_run:  # only what rate recovery passes on has to fit the core
            name, length = "a mother length", code.mother_length
        if not MIN_LENGTH <= length <= MAX_LENGTH:
            raise InputError(
                f"the core takes {name} from {MIN_LENGTH} to {MAX_LENGTH}, not {length}; "
                "only the model goes beyond that"
            )
    if design.ports == "bytes" and design.buffer:
        _check_bytes_keep_up(design)


def _check_bytes_keep_up(design: AnyDesign) -> None:
    """Refuse a byte port behind which a buffer could not keep its spacing and its deadline."""
    both = f"{option('ports', 'bytes')} with a {option('buffer')}"
    if not design.keeps_order:
        raise InputError(
            f"{both} needs {option('in_order')} with several {option('cores')} or "
            f"{option('front_end')}: a result could miss its deadline behind those of later frames"
        )
    clocks = payload_bytes(design.payload_bits)
    if clocks > min_spacing(design):
        raise InputError(
            f"{both} needs {clocks} clocks for a payload, and this core takes a frame every "
            f"{min_spacing(design)}: lower {option('llrs_per_beat')}"
        )


def result_fifo_depth(design: AnyDesign) -> int:
    """Return how many results can wait for the byte port, or 0 if the design has no such FIFO.

    A buffer's deadlines count on each result being taken at once. So the FIFO holds as many as can
    be inside the decoder, and the one that is being sent.
    """
    if design.ports != "bytes" or not design.buffer:
        return 0
    overdue = ceil_div(late_clocks(design), min_spacing(design))
    return next_power_of_two(design.buffer + overdue)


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
    if tables.mask_bits:
        ports["s_axis_tuser"] = In(tables.mask_bits)
    return ports


def decoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    """Return the ports of the exported decoder."""
    tables = compile_design(design)
    out_bits = 8 if tables.has_byte_ports else tables.payload_bits
    ports = _axi_ports(tables, 8 * tables.llrs_per_beat, out_bits, FLAG_BITS + CYCLE_BITS)
    if tables.sync:
        del ports["s_axis_tlast"], ports["s_axis_tid"]
        ports["m_axis_tid"] = Out(START_BITS)
    return ports


def encoder_ports(design: AnyDesign) -> dict[str, wiring.Member]:
    """Return the ports of the exported encoder. Its `tuser` flags a number that names no code."""
    tables = compile_design(design)
    in_bits, out_bits = tables.payload_bits, tables.sync_bits + tables.longest.n
    if tables.has_byte_ports:
        in_bits, out_bits = 8, tables.symbols_per_beat
    return _axi_ports(tables, in_bits, out_bits, 1 if tables.code_bits else 0)


def user_bits(tables: Tables, result: data.View) -> Value:
    """Return the 32 bits of `m_axis_tuser` for a `result`."""
    flags = {
        Flag.GAVE_UP: result.gave_up,
        Flag.MALFORMED: result.malformed,
        Flag.CRC_FAILED: result.crc_failed.any(),  # this field has no bits without a CRC
        Flag.CUT: result.cut.any(),  # this field has no bits without a buffer
        Flag.NO_SUCH_CODE: names_no_code(tables, result.code),
        Flag.INVERTED: STREAM_TAG(result.tag).inverted if tables.sync else Const(0, 1),
    }
    unused_flags = Const(0, FLAG_BITS - len(Flag))
    cycles = Cat(result.cycles, Const(0, CYCLE_BITS - len(result.cycles)))
    return Cat(*(flags[flag] for flag in Flag), unused_flags, cycles)


def _add(m: Module, name: str, part: _Part) -> _Part:
    """Add a `part` to a top module, in the clock domain of its ports, and return the part."""
    m.submodules[name] = DomainRenamer("axi")(part)
    return part


def _connect_ports(
    m: Module, top: wiring.Component, sink: stream.Interface, source: stream.Interface
) -> None:
    """Give the module `m` the clock domain `axi`, and connect the handshakes of `top`."""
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


def _serialize(
    m: Module, top: wiring.Component, serializer: Serializer, words: stream.Interface
) -> stream.Interface:
    """Drive `tdata` and `tlast` of `top` from a `serializer` of `words`, and return its beats."""
    _add(m, "serializer", serializer)
    m.d.comb += [
        serializer.words.valid.eq(words.valid),
        words.ready.eq(serializer.words.ready),
        top.m_axis_tdata.eq(serializer.beats.payload),
        top.m_axis_tlast.eq(serializer.last),
    ]
    return serializer.beats


class PacDecoder(wiring.Component):
    """The decoder of a `design`. docs/core.md describes its ports in full.

    Ports:
        aclk, aresetn: the clock, and a synchronous reset that is active low.
        s_axis: frames of LLRs, one byte each. `tlast` ends a frame, and `tid` is its tag. If a
            CRC is masked, `tuser` is the frame's mask.
        m_axis: one beat for each frame, with its payload, its tag, and its flags and cycle count
            in `tuser`.

    With a sync word, `s_axis` is an unframed stream, and `m_axis_tid` is a frame's start in it.
    With byte ports, `m_axis` has a beat for each byte of the payload.

    Latency: the cycles of the search, and a fixed number of clocks that the datasheet gives.
    """

    def __init__(self, design: AnyDesign) -> None:
        check_buildable(design)
        self._tables = compile_design(design)
        self._fifo_depth = result_fifo_depth(design)
        super().__init__(decoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        core = _add(m, "core", engine(tables))
        sink = self._add_input_parts(m, core.beats)
        source = self._add_output_parts(m, core.results)
        result = source.payload
        if tables.has_byte_ports:
            serializer = Serializer(tables, lambda code: code.payload_bits, beat_bits=8)
            m.d.comb += [serializer.words.payload.eq(result.bits), serializer.code.eq(result.code)]
            source = _serialize(m, self, serializer, source)
        _connect_ports(m, self, sink, source)

        if tables.sync:
            m.d.comb += sink.payload.eq(self.s_axis_tdata)
        else:
            m.d.comb += [
                sink.payload.llrs.eq(self.s_axis_tdata),
                sink.payload.last.eq(self.s_axis_tlast),
                sink.payload.tag.eq(self.s_axis_tid),
            ]
        if not tables.has_byte_ports:
            m.d.comb += [self.m_axis_tdata.eq(result.bits), self.m_axis_tlast.eq(1)]
        m.d.comb += self.m_axis_tid.eq(STREAM_TAG(result.tag).start if tables.sync else result.tag)
        m.d.comb += self.m_axis_tuser.eq(user_bits(tables, result))
        if tables.code_bits:
            m.d.comb += sink.payload.code.eq(self.s_axis_tdest)
            m.d.comb += self.m_axis_tdest.eq(result.code)
        if tables.mask_bits:
            m.d.comb += sink.payload.mask.eq(self.s_axis_tuser)
        return m

    def _add_input_parts(self, m: Module, beats: stream.Interface) -> stream.Interface:
        """Add the parts ahead of the core's `beats`, and return the stream into the first."""
        tables = self._tables
        if tables.randomizer:
            derandomizer = _add(m, "derandomizer", Derandomizer(tables))
            wiring.connect(m, derandomizer.out, beats)
            beats = derandomizer.beats
        if tables.sync:
            depth = history_depth(tables.longest.n)
            synchronizer = _add(m, "synchronizer", Synchronizer(tables, depth))
            wiring.connect(m, synchronizer.frames, beats)
            return synchronizer.values
        return beats

    def _add_output_parts(self, m: Module, results: stream.Interface) -> stream.Interface:
        """Add the parts behind the core's `results`, and return the results out of the last."""
        tables = self._tables
        if tables.sync:
            false_starts = _add(m, "false_starts", FalseStartFilter(tables))
            wiring.connect(m, results, false_starts.results)
            results = false_starts.out
        if self._fifo_depth:
            waiting = _add(m, "waiting", Fifo(layouts.result(tables), self._fifo_depth))
            wiring.connect(m, results, waiting.beats)
            results = waiting.out
        return results


class PacEncoder(wiring.Component):
    """The encoder of a `design`. docs/core.md describes its ports in full.

    By default `s_axis_tready` follows `m_axis_tready` through gates alone. With `registered_ready`,
    a skid buffer at the input breaks that path.

    Ports:
        aclk, aresetn: the clock, and a synchronous reset that is active low.
        s_axis: one beat for each payload. If a CRC is masked, `tuser` is the mask.
        m_axis: one beat for each codeword, with the `tid` and `tlast` of its payload.

    A sync word goes before each codeword. With byte ports, a payload comes in bytes, a frame
    leaves in beats of `symbols_per_beat` bits, and `tlast` marks the last of them.

    Latency: 1 clock, or 2 with byte ports.
    """

    def __init__(self, design: AnyDesign, *, registered_ready: bool = False) -> None:
        check_buildable(design)
        self._tables = compile_design(design)
        self._has_skid_buffer = expect("registered_ready", registered_ready, bool)
        super().__init__(encoder_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        encoder = _add(m, "encoder", Encoder(tables))
        layout = layouts.payload(tables, 8 if tables.has_byte_ports else tables.payload_bits)
        offered = stream.Signature(layout).create()
        code = register(tables.code_bits)
        sent = encoder.codewords
        if tables.has_byte_ports:
            serializer = Serializer(
                tables, lambda each: tables.sync_bits + each.n, tables.symbols_per_beat
            )
            m.d.comb += [serializer.words.payload.eq(sent.payload), serializer.code.eq(code)]
            sent = _serialize(m, self, serializer, sent)
        _connect_ports(m, self, offered, sent)
        m.d.comb += [
            offered.payload.bits.eq(self.s_axis_tdata),
            offered.payload.tag.eq(self.s_axis_tid),
            offered.payload.last.eq(self.s_axis_tlast),
        ]
        beats = offered
        if self._has_skid_buffer:
            skid = _add(m, "skid", SkidBuffer(layout))
            wiring.connect(m, beats, skid.beats)
            beats = skid.out
        if tables.has_byte_ports:
            gatherer = _add(m, "gatherer", PayloadGatherer(tables))
            wiring.connect(m, beats, gatherer.beats)
            beats = gatherer.payloads

        beat = beats.payload
        tag = register(TAG_BITS)
        last = register(1)
        with m.If(encoder.data.ready):
            m.d.axi += [tag.eq(beat.tag), last.eq(beat.last), code.eq(beat.code)]
        m.d.comb += [
            encoder.data.payload.eq(beat.bits),
            encoder.code.eq(beat.code),
            encoder.mask.eq(beat.mask),
            encoder.data.valid.eq(beats.valid),
            beats.ready.eq(encoder.data.ready),
        ]
        if not tables.has_byte_ports:
            m.d.comb += self.m_axis_tdata.eq(encoder.codewords.payload)
        m.d.comb += self.m_axis_tid.eq(tag)
        if not tables.has_byte_ports:
            m.d.comb += self.m_axis_tlast.eq(last)
        if tables.code_bits:
            m.d.comb += [
                offered.payload.code.eq(self.s_axis_tdest),
                self.m_axis_tdest.eq(code),
                self.m_axis_tuser.eq(names_no_code(tables, code)),
            ]
        if tables.mask_bits:
            m.d.comb += offered.payload.mask.eq(self.s_axis_tuser)
        return m
